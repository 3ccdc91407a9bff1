//! Runs a model in the clear.

use mpc_onnx::graph::{Array, Inputs};
use mpc_onnx::{Lowered, Model, Query};

pub fn array(shape: &[usize], values: &[f64]) -> Array {
    Array::new(shape, values.to_vec()).unwrap()
}

/// The graph for the shapes of `values`, which are in the order of the model's inputs.
pub fn lower(model: &Model, values: &[Array]) -> mpc_onnx::Result<(Lowered, Inputs)> {
    let names = model.inputs().iter().map(|port| port.name.clone());
    let inputs: Inputs = names.zip(values.iter().cloned()).collect();
    let query =
        inputs.iter().fold(Query::default(), |query, (name, x)| query.shape(name, x.shape()));
    Ok((model.lower(&query)?, inputs))
}

pub fn evaluate(model: &Model, values: &[Array]) -> Vec<Array> {
    let (lowered, inputs) = lower(model, values).unwrap();
    let outputs: Vec<_> = lowered.outputs().map(|(_, tensor, _)| tensor).collect();
    lowered.graph().evaluate(&inputs, &outputs).unwrap()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{what}: {found:?} is not {expected:?}");
}

#[track_caller]
pub fn assert_refused<T>(outcome: mpc_onnx::Result<T>, words: &[&str]) {
    let message = outcome.err().expect("it should be refused").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} is not in: {message}");
}
