//! ONNX files: read, lowered for small shapes, and planned. A plan that is made must decode.

#![no_main]

use libfuzzer_sys::fuzz_target;
use mpc_onnx::graph::{Kind, Options, Plan};
use mpc_onnx::{Dimension, Model, Query};

fuzz_target!(|data: &[u8]| {
    let Ok(model) = Model::from_bytes(data.into()) else { return };
    let length = |dimension: &Dimension| match dimension {
        Dimension::Fixed(len) => *len,
        Dimension::Free(_) => 2,
    };
    let query = model.inputs().iter().fold(Query::default().limit(1 << 12), |query, port| {
        query.shape(&port.name, &port.dimensions.iter().flatten().map(length).collect::<Vec<_>>())
    });
    let Ok(mut lowered) = model.lower(&query) else { return };
    for port in model.inputs().iter().filter(|port| port.kind == Kind::Real) {
        lowered.range(&port.name, -2.0..=2.0);
    }
    if let Ok(plan) = lowered.plan(Options::default()) {
        assert_eq!(Plan::decode(&plan.encode()).unwrap().digest(), plan.digest());
    }
});
