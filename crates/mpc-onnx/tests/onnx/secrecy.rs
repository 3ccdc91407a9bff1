//! What a model learnt must not reach its plan.

use mpc_onnx::graph::Options;
use mpc_onnx::{Model, Query};

use crate::sketch::{FLOAT, Sketch};

fn encoded_plan(nodes: &str) -> Vec<u8> {
    let sketch = Sketch::new(17).input("x", FLOAT, "1 2").nodes(nodes);
    let mut lowered =
        Model::from_bytes(sketch.file("y")).unwrap().lower(&Query::default()).unwrap();
    lowered.range("x", -1.0..=1.0);
    lowered.plan(Options::default()).unwrap().encode()
}

#[test]
fn weights_with_the_same_bounds_give_the_same_plan() {
    let models = [
        ("y = Mul x @", ["0.7312", "0.7417"]),
        ("y = Add x [@]", ["0.7312", "0.7417"]),
        ("y = Clip x -0.5 @", ["0.7312", "0.7417"]),
        ("y = PRelu x [@]", ["5.0", "6.0"]),
        ("w = Reshape [0.4,0.3] [2,1]; y = Gemm x w [@]", ["5.0", "6.0"]),
        ("y = MatMul x [@]", ["5,6", "6,5"]),
        ("y = ml.LinearRegressor x coefficients=[0.4,0.3] intercepts=[@]", ["5.0", "6.0"]),
        ("y = ml.Scaler x offset=[@] scale=[@]", ["5.0", "5.1"]),
        ("s = Sigmoid x; g = Mul x s; y = Mul g @", ["0.7312", "0.7417"]),
        ("s = Mul x @; t = Sigmoid s; y = Mul x t", ["1.0007", "1.0107"]),
        ("w = Cast [@] to=1; y = MatMul x w", ["5,7", "7,5"]),
        ("y = MatMul x [0.3,@]", ["-2.5371e8", "-2.5471e8"]),
        ("y = Add x [0.3,@]", ["-2.5371e8", "-2.5471e8"]),
        ("s = Add x [@,-3.4e38]; y = Softmax s", ["0.7312", "0.7417"]),
    ];
    for (nodes, weights) in models {
        let [first, second] = weights.map(|weight| encoded_plan(&nodes.replace('@', weight)));
        assert!(first == second, "{nodes}");
    }
    // The comparison can fail: a plain number is part of the architecture.
    assert!(encoded_plan("y = Mul x 5.0") != encoded_plan("y = Mul x 6.0"));
}
