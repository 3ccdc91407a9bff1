//! A case or two of each family of operators, worked out by hand.

use mpc_onnx::Model;

use crate::run::{array, assert_near, assert_refused, evaluate, lower};
use crate::sketch::{FLOAT, Sketch};

const X: [f64; 6] = [1.0, -2.0, 3.0, 0.0, 5.0, -6.0];

fn model(opset: u64, nodes: &str) -> Model {
    Model::from_bytes(Sketch::new(opset).input("x", FLOAT, "2 3").nodes(nodes).file("y")).unwrap()
}

/// `nodes` take `x`, which is [`X`] in two rows, to `y`.
#[track_caller]
fn check(opset: u64, nodes: &str, shape: &[usize], expected: &[f64]) {
    let outputs = evaluate(&model(opset, nodes), &[array(&[2, 3], &X)]);
    assert_eq!(outputs[0].shape(), shape, "{nodes}");
    assert_near(outputs[0].values(), expected, 1e-4, nodes);
}

#[test]
fn value_by_value() {
    check(13, "y = Clip x _ 2.0", &[2, 3], &[1.0, -2.0, 2.0, 0.0, 2.0, -6.0]);
    check(13, "y = Clip x -0.37 2.61", &[2, 3], &[1.0, -0.37, 2.61, 0.0, 2.61, -0.37]);
    check(9, "y = Clip x min=0.0 max=4.0", &[2, 3], &[1.0, 0.0, 3.0, 0.0, 4.0, 0.0]);
    check(13, "y = PRelu x [0.1,0.2,0.5]", &[2, 3], &[1.0, -0.4, 3.0, 0.0, 5.0, -3.0]);
    check(14, "y = HardSwish x", &[2, 3], &[2.0 / 3.0, -1.0 / 3.0, 3.0, 0.0, 5.0, 0.0]);
    check(13, "b = Cast x to=9; y = Where b x 7.0", &[2, 3], &[1.0, -2.0, 3.0, 7.0, 5.0, -6.0]);
    check(14, "y = Trilu x 1", &[2, 3], &[0.0, -2.0, 3.0, 0.0, 0.0, -6.0]);
}

#[test]
fn constants_fold_by_the_rules_of_their_types() {
    check(13, "y = Div [7,-7,49] [2,2,49]", &[3], &[3.0, -3.0, 1.0]);
    check(13, "y = Mod [7,-7,6] 3", &[3], &[1.0, 2.0, 0.0]);
    check(13, "y = Cast [1.7,-1.7] to=7", &[2], &[1.0, -1.0]);
    check(15, "s = Shape x start=-1; n = Squeeze s; y = Range 10 n -3", &[3], &[10.0, 7.0, 4.0]);
    let shape = "a = Concat [1] [3,2,1] axis=0; b = Slice a [1] [3]; y = Reshape x b";
    check(13, shape, &[3, 2], &X);
}

#[test]
fn layouts() {
    check(13, "y = Slice x [-1] [-9e18] [1] [-2]", &[2, 2], &[3.0, 1.0, -6.0, 0.0]);
    check(9, "y = Slice x starts=[1] ends=[99]", &[1, 3], &X[3..]);
    check(18, "a y = Split x axis=1 num_outputs=2", &[2, 1], &[3.0, -6.0]);
    check(13, "y = Pad x [-1,2,0,0] mode=reflect", &[1, 5], &[-6.0, 5.0, 0.0, 5.0, -6.0]);
    check(13, "y = Reshape x [0,-1,1]", &[2, 3, 1], &X);
    check(13, "y = Tile x [2,1]", &[4, 3], &[X, X].concat());
    let doubled = [1.0, -0.5, -2.0, 0.5, 3.0, 0.0, 2.5, 5.0, -0.5, -6.0];
    let resize = "y = Resize x _ _ [2,5] mode=linear coordinate_transformation_mode=align_corners";
    check(13, resize, &[2, 5], &doubled);
}

#[test]
fn indices() {
    check(13, "y = Gather x [-1,0] axis=1", &[2, 2], &[3.0, 1.0, -6.0, 0.0]);
    check(13, "i = Reshape [2,0] [2,1]; y = GatherElements x i axis=1", &[2, 1], &[3.0, 0.0]);
    check(13, "i = Reshape [1,-1,0,1] [2,2]; y = GatherND x i", &[2], &[-6.0, -2.0]);
    check(13, "i = Reshape [1,2] [2,1]; y = GatherND x i batch_dims=1", &[2], &[-2.0, -6.0]);
    let scattered = [1.0, -2.0, 3.0, 9.5, 5.0, -6.0];
    check(13, "i = Reshape [1,0] [1,2]; y = ScatterND x i [9.5]", &[2, 3], &scattered);
}

#[test]
fn along_axes() {
    check(13, "y = ReduceSum x keepdims=0", &[], &[1.0]);
    check(18, "y = ReduceProd x [1]", &[2, 1], &[-6.0, 0.0]);
    check(11, "y = ReduceL1 x axes=[0] keepdims=0", &[3], &[1.0, 7.0, 9.0]);
    check(13, "r = Relu x; y = ArgMin r axis=1 keepdims=0 select_last_index=1", &[2], &[1.0, 2.0]);
    check(14, "y = CumSum x 1 exclusive=1 reverse=1", &[2, 3], &[1.0, 3.0, 0.0, -1.0, -6.0, 0.0]);
    // The same node is a softmax of columns since opset 13, and of everything before.
    let halves = "z = Mul x 0.0; y = Softmax z axis=0";
    check(13, halves, &[2, 3], &[0.5; 6]);
    check(11, halves, &[2, 3], &[1.0 / 6.0; 6]);
}

#[test]
fn products_and_windows() {
    check(
        13,
        "y = Gemm x x [1.5] transB=1 alpha=2.0 beta=2.0",
        &[2, 2],
        &[31.0, -53.0, -53.0, 125.0],
    );
    check(13, "y = Einsum x x equation=ik,jk->j", &[2], &[-14.0, 33.0]);
    let rows = "r = Reshape x [2,1,3]; k = Reshape [1.0,10.0] [1,1,2]";
    let conv = format!("{rows}; y = Conv r k [0.5] auto_pad=SAME_LOWER");
    check(13, &conv, &[2, 1, 3], &[10.5, -18.5, 28.5, 0.5, 50.5, -54.5]);
    let spread = format!("{rows}; y = ConvTranspose r k strides=[2] pads=[1,2]");
    check(13, &spread, &[2, 1, 3], &[10.0, -2.0, -20.0, 0.0, 5.0, 50.0]);
    let pool = format!("{rows}; y = MaxPool r kernel_shape=[2] strides=[2] ceil_mode=1");
    check(13, &pool, &[2, 1, 2], &[1.0, 3.0, 5.0, -6.0]);
    let mean = format!("{rows}; y = AveragePool r kernel_shape=[2] strides=[2] pads=[1,0]");
    check(13, &mean, &[2, 1, 2], &[1.0, 0.5, 0.0, -0.5]);
}

#[test]
fn normalisations() {
    let batch = "y = BatchNormalization x [2.,2.,2.] [1.,1.,1.] [1.,0.,3.] [4.,1.,9.] epsilon=0.0";
    check(15, batch, &[2, 3], &[1.0, -3.0, 1.0, 0.0, 11.0, -5.0]);
    check(
        17,
        "t = Transpose x; y = LayerNormalization t [1.,2.] epsilon=0.0",
        &[3, 2],
        &[1.0, -2.0, -1.0, 2.0, 1.0, -2.0],
    );
    check(
        13,
        "y = LpNormalization x p=1 axis=0",
        &[2, 3],
        &[1.0, -2.0 / 7.0, 1.0 / 3.0, 0.0, 5.0 / 7.0, -2.0 / 3.0],
    );
    let attend = "v = Reshape x [1,1,2,3]; z = Mul v 0.0; y = Attention z z v is_causal=1";
    check(23, attend, &[1, 1, 2, 3], &[1.0, -2.0, 3.0, 0.5, 1.5, -1.5]);
}

#[test]
fn classical_models() {
    check(
        9,
        "y = ml.Scaler x offset=[1.0] scale=[1.,2.,3.]",
        &[2, 3],
        &[0.0, -6.0, 6.0, -1.0, 8.0, -21.0],
    );
    check(
        9,
        "y = ml.LinearRegressor x coefficients=[1.,1.,1.] intercepts=[0.5]",
        &[2, 1],
        &[2.5, -0.5],
    );
    let classifier = "ml.LinearClassifier x coefficients=[0.,0.,0.,1.,0.,0.] intercepts=[0.5,0.] \
                      classlabels_ints=[7,4] post_transform=SOFTMAX";
    check(9, &format!("y p = {classifier}"), &[2], &[4.0, 7.0]);
    let probabilities = format!("l p = {classifier}; n = ml.Normalizer p norm=L1; y = ml.ZipMap n");
    check(9, &probabilities, &[2, 2], &[0.37754, 0.62246, 0.62246, 0.37754]);
}

#[test]
fn a_node_that_cannot_work_is_named() {
    let cases = [
        ("y = Reshape x [4,-1]", "[2, 3]"),
        ("y = Transpose x perm=[0,2]", "no axis 2"),
        ("y = Add x", "missing"),
        ("y = Slice x [0] [1] [0] [0]", "step is 0"),
        ("y = Conv x x", "spatial"),
        ("a y = Dropout x", "optional output"),
        ("y = Dropout x 0.5 1", "eval()"),
        ("y = Pad x [1,1,1,1] mode=mirror", "mirror"),
        ("y = GatherND x [0,3]", "outside"),
    ];
    for (nodes, cause) in cases {
        assert_refused(lower(&model(13, nodes), &[]), &["y", cause]);
    }
}
