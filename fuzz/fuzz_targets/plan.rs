//! A server's plan, and all that a client does with one before it runs.

#![no_main]

use libfuzzer_sys::fuzz_target;
use mpc_onnx::CLIENT;
use mpc_onnx::graph::{Array, Inputs, MAX_LIVE_VALUES, Plan};

fuzz_target!(|data: &[u8]| {
    let Ok(plan) = Plan::decode(data) else { return };
    assert_eq!(Plan::decode(&plan.encode()).unwrap().digest(), plan.digest());
    assert!(plan.peak_values() <= MAX_LIVE_VALUES);
    assert!(plan.steps().iter().all(|step| !step.name.contains(char::is_control)));
    if plan.peak_values() > 1 << 12 {
        return;
    }
    let needed = plan.inputs().into_iter().filter(|input| input.needed && input.owner == CLIENT);
    let inputs = needed.map(|input| {
        let least = input.range.map_or(0.0, |range| *range.start());
        let values = vec![least; input.shape.iter().product()];
        (input.name.to_owned(), Array::new(input.shape, values).unwrap())
    });
    let inputs: Inputs = inputs.collect();
    if plan.check(CLIENT, &inputs).is_ok() {
        let _ = plan.evaluate(&inputs);
    }
});
