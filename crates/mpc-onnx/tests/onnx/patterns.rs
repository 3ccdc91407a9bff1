//! Functions that are spelt out must plan as what they are, and their near misses must not.

use mpc_onnx::graph::{Array, Inputs, Options, Plan, run_local};
use mpc_onnx::{CLIENT, Model, graph};

use crate::run::{array, assert_near, evaluate, lower};
use crate::sketch::{self, FLOAT, INT64, Sketch, noise};

/// The plan of `y`, from an `x` that is on shares, and the values of `y` and of `reference`.
fn plan(nodes: &str, reference: &str) -> (graph::Result<Plan>, Vec<Array>) {
    let sketch = Sketch::new(17).input("input", FLOAT, "2 4").noise("w", &[4, 4], 1);
    let sketch = sketch.nodes("x = MatMul input w").nodes(nodes).nodes(reference);
    let input = [array(&[2, 4], &noise(8, 2))];
    let both = Model::from_bytes(sketch.clone().file("y reference")).unwrap();
    let (mut lowered, _) = lower(&Model::from_bytes(sketch.file("y")).unwrap(), &input).unwrap();
    lowered.range("input", -4.0..=4.0);
    (lowered.plan(Options::default()), evaluate(&both, &input))
}

fn has(plan: &Plan, operation: &str) -> bool {
    plan.steps().iter().any(|step| step.operation == operation)
}

const SQUARES: &str = "p = Pow d 2.0; v = ReduceMean p axes=[-1]; e = Add v 1.0e-5";
const CENTRED: &str = "m = ReduceMean x axes=[-1]; d = Sub x m";

#[test]
fn each_spelling_is_recognised() {
    let layer_norm = ("layer-norm", "reference = LayerNormalization x [1.0]");
    let rms_norm = ("rms-norm", "reference = RMSNormalization x [1.0]");
    let gelu = ("gelu", "reference = Gelu x");
    let gelu_tanh = ("gelu-tanh", "reference = Gelu x approximate=tanh");
    let erf = "a = Div x 1.4142135; b = Erf a; g = Add 1.0 b";
    let cases = [
        (format!("{CENTRED}; {SQUARES}; s = Sqrt e; y = Div d s"), layer_norm),
        (
            format!("{CENTRED}; {SQUARES}; s = Pow e -0.5; again = Sub x m; y = Mul s again"),
            layer_norm,
        ),
        (
            format!("d = Cast x to=1; {SQUARES}; s = Sqrt e; r = Reciprocal s; y = Mul x r"),
            rms_norm,
        ),
        (format!("d = Identity x; {SQUARES}; s = Sqrt e; r = Div 1.0 s; y = Mul x r"), rms_norm),
        (
            "n = ReduceL2 x axes=[1]; c = Clip n 1.0e-12; w2 = Expand c [2,4]; y = Div x w2".into(),
            ("rms-norm", "reference = LpNormalization x"),
        ),
        (format!("{erf}; h = Mul x g; y = Mul h 0.5"), gelu),
        (format!("{erf}; h = Mul 0.5 x; y = Mul h g"), gelu),
        (format!("{erf}; h = Mul g 0.5; y = Mul x h"), gelu),
        (
            "h = Mul x 0.5; a = Pow x 3.0; b = Mul a 0.044715; c = Add x b; d = Mul c 0.7978846;
             t = Tanh d; g = Add t 1.0; y = Mul h g"
                .into(),
            gelu_tanh,
        ),
        (
            "h = Mul x 0.5; a = Mul x 0.044715; b = Mul a x; c = Add b 1.0; k = Mul x 0.7978846;
             d = Mul k c; t = Tanh d; g = Add t 1.0; y = Mul h g"
                .into(),
            gelu_tanh,
        ),
        ("s = Sigmoid x; y = Mul s x".into(), ("silu", "reference = Swish x")),
        (
            "n = Neg x; e = Exp n; s = Add e 1.0; y = Reciprocal s".into(),
            ("sigmoid", "reference = Sigmoid x"),
        ),
    ];
    for (nodes, (operation, reference)) in cases {
        let (plan, values) = plan(&nodes, reference);
        assert!(has(&plan.unwrap(), operation), "{nodes}");
        assert_near(values[0].values(), values[1].values(), 1e-5, &nodes);
    }
}

#[test]
fn a_near_miss_keeps_its_meaning() {
    // Each reference is the same, with a step between that no pattern sees through.
    let cases = [
        ("a = Div x 1.5; b = Erf a; g = Add b 1.0; y = Mul x g", "Mul x o", "g"),
        ("a = Div x 1.4142135; b = Erf a; g = Add b 2.0; y = Mul x g", "Mul x o", "g"),
        ("a = Neg x; s = Sigmoid a; y = Mul x s", "Mul x o", "s"),
        (&format!("{CENTRED}; {SQUARES}; s = Sqrt e; y = Div x s"), "Div x o", "s"),
        (
            &format!("m = ReduceMean x axes=[0]; d = Sub x m; {SQUARES}; s = Sqrt e; y = Div d s"),
            "Div d o",
            "s",
        ),
    ];
    for (nodes, last, hidden) in cases {
        let (_, values) = plan(nodes, &format!("n = Neg {hidden}; o = Neg n; reference = {last}"));
        assert_near(values[0].values(), values[1].values(), 1e-9, nodes);
    }
}

fn on_shares(plan: &Plan, inputs: &Inputs) -> Array {
    let (theirs, none) = (Plan::decode(&plan.encode()).unwrap(), Inputs::new());
    let results = run_local(graph::Config::default(), async |party| {
        let (plan, inputs) = if party.role() == CLIENT { (&theirs, inputs) } else { (plan, &none) };
        plan.run(party, inputs).await?[0].reveal_to(party, CLIENT).await
    });
    let [None, Some(result)] = results.unwrap() else { panic!("the client alone gets a result") };
    result
}

#[test]
fn an_old_encoder_runs_with_no_range_given_and_ignores_its_padding() {
    let model = Model::from_bytes(sketch::encoder(1)).unwrap();
    let padded =
        [array(&[1, 5], &[3.0, 19.0, 7.0, 0.0, 11.0]), array(&[1, 5], &[1.0, 1.0, 1.0, 0.0, 0.0])];
    let (lowered, inputs) = lower(&model, &padded).unwrap();
    let plan = lowered.plan(Options::default().frac(16)).unwrap();
    assert!(plan.steps().iter().all(|step| !step.saturates));
    let ranges: Vec<_> = plan.inputs().into_iter().map(|input| input.range).collect();
    assert_eq!(ranges, [Some(0.0..=19.0), Some(0.0..=1.0)]);

    let bare = evaluate(&model, &[array(&[1, 3], &[3.0, 19.0, 7.0]), array(&[1, 3], &[1.0; 3])]);
    assert_near(&on_shares(&plan, &inputs).values()[..24], bare[0].values(), 0.005, "the encoder");
}

#[test]
fn a_new_mask_zeroes_a_row_and_pooling_counts_the_tokens() {
    let sketch = Sketch::new(20).input("ids", INT64, "2 3").input("attention_mask", INT64, "2 3");
    let sketch = sketch.floats("table", &[4], &[0.25, 0.25, -0.75, 1.5]).nodes(
        "x = Gather table ids; b = Cast attention_mask to=9; m = Where b 0.0 -3.4028235e38;
         s = Add x m; p = Softmax s; nan = IsNaN p; weights = Where nan 0.0 p;
         k = Cast attention_mask to=1; kept = Mul x k; total = ReduceSum kept [1];
         count = ReduceSum k [1]; some = Clip count 1.0e-9; mean = Div total some;
         y = Concat weights mean axis=1",
    );
    let values = [
        array(&[2, 3], &[0.0, 1.0, 3.0, 2.0, 2.0, 3.0]),
        array(&[2, 3], &[1.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
    ];
    let (lowered, inputs) = lower(&Model::from_bytes(sketch.file("y")).unwrap(), &values).unwrap();
    let result = on_shares(&lowered.plan(Options::default()).unwrap(), &inputs);
    assert_near(result.values(), &[0.5, 0.5, 0.0, 0.25, 0.0, 0.0, 0.0, 0.0], 0.002, "the masks");
}
