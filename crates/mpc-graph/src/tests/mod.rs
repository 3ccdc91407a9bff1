//! Random graphs on shares, checked node by node against the clear and against their proofs.

mod random;

use std::collections::BTreeMap;

use self::random::Case;
use crate::graph::Node;
use crate::interval::two_to;
use crate::layout::Lowered;
use crate::op::{Op, RowOp};
use crate::precision::lifts_zero;
use crate::proof::Ranges;
use crate::run::{Execution, Value};
use crate::{Array, Config, Error, Inputs, Kind, Party, Plan, Result, Role, Tensor, run_local};

/// How many graphs to try. `MPC2_GRAPH_CASES` asks for more.
fn cases() -> u64 {
    std::env::var("MPC2_GRAPH_CASES").map_or(150, |cases| cases.parse().unwrap())
}

#[test]
fn random_graphs_follow_the_clear_and_stay_in_their_proved_ranges() {
    let cases = cases();
    let (mut planned, mut operations) = (Vec::new(), BTreeMap::new());
    for seed in 0..cases {
        let (case, mut proved) = (Case::new(seed), BTreeMap::new());
        let outputs: Vec<_> = case.outputs.iter().map(|&x| ("y", x)).collect();
        let mut watch = |x, ranges: &Ranges| drop(proved.insert(x, ranges.clone()));
        let plan = match Plan::watched(&case.graph, &outputs, &case.options, &mut watch) {
            Ok(plan) => plan,
            Err(Error::Overflow(_) | Error::Domain(_)) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        };
        check_in_the_clear(seed, &case, &plan, &proved);
        for step in plan.steps().iter().filter(|step| step.bits > 0) {
            *operations.entry(step.operation).or_insert(0) += 1;
        }
        planned.push((seed, case, plan, proved));
    }
    assert!(planned.len() as u64 > cases * 3 / 4, "only {} graphs had a plan", planned.len());
    let groups = planned.iter().flat_map(|(_, _, plan, _)| &plan.stages).flat_map(|s| &s.groups);
    assert!(groups.filter(|group| group.len() > 1).count() as u64 > cases / 10);
    assert!(operations.len() >= 50, "{operations:?}");

    let [zero, one] = run_local(Config::default(), async |party| {
        let mut traces = Vec::new();
        for (seed, case, plan, _) in &planned {
            let trace = trace(party, case, plan).await;
            traces.push(trace.unwrap_or_else(|error| panic!("seed {seed}: {error}")));
        }
        Ok(traces)
    })
    .unwrap();
    for ((seed, _, plan, proved), traces) in planned.iter().zip(zero.iter().zip(&one)) {
        check_on_shares(*seed, &plan.lowered, proved, [traces.0, traces.1]);
    }
}

/// What this party has of each node. The party without weights runs the decoded plan.
async fn trace(party: &mut Party, case: &Case, plan: &Plan) -> Result<Vec<Value>> {
    let role = party.role();
    let plan = if role == case.planner { plan.clone() } else { Plan::decode(&plan.encode())? };
    let inputs = &case.inputs[role.index()];
    plan.check(role, inputs)?;
    let mut execution = Execution::begin(party, &plan.lowered, plan.digest(), Some(inputs)).await?;
    // One more use of each tensor keeps it to the end.
    execution.left.iter_mut().for_each(|left| *left += 1);
    for stage in &plan.stages {
        execution.step(party, stage).await?;
    }
    let outputs = |index| plan.lowered.program.outputs.iter().filter(|x| x.0 == index).count();
    assert!(execution.left.iter().enumerate().all(|(index, &left)| left == 1 + outputs(index)));
    Ok(execution.values)
}

/// The rewrites keep the results, and the proof holds for doubles.
fn check_in_the_clear(seed: u64, case: &Case, plan: &Plan, proved: &BTreeMap<Tensor, Ranges>) {
    let inputs: Inputs =
        case.inputs.iter().flatten().map(|(k, v)| (k.clone(), v.clone())).collect();
    let (graph, outputs) = (plan.lowered.graph(), &plan.lowered.program.outputs);
    let watch = |x, values: &Array| check_within(seed, graph.node(x), values, &proved[&x], 1e-9);
    let rewritten = graph.evaluate_each(&inputs, outputs, watch).unwrap();
    if plan.steps().iter().any(|step| step.saturates) {
        return;
    }
    for (ours, theirs) in rewritten.iter().zip(case.graph.evaluate(&inputs, &case.outputs).unwrap())
    {
        assert_eq!(ours.shape(), theirs.shape(), "seed {seed}");
        for (ours, theirs) in ours.values().iter().zip(theirs.values()) {
            assert!(
                (ours - theirs).abs() <= 1e-7 * (1.0 + theirs.abs()),
                "seed {seed}: {ours} {theirs}"
            );
        }
    }
}

/// Each shared node is within its error of what the clear makes of the operands that it really had.
fn check_on_shares(
    seed: u64,
    plan: &Lowered,
    proved: &BTreeMap<Tensor, Ranges>,
    traces: [&Vec<Value>; 2],
) {
    let mut values: Vec<Array> = Vec::new();
    for (index, node) in plan.graph().nodes.iter().enumerate() {
        let (zero, one, layout) = match (traces.map(|trace| &trace[index]), &plan.layouts[index]) {
            ([Value::Shared(zero), Value::Shared(one)], Some(layout)) => (zero, one, layout),
            ([Value::Clear(array), _] | [_, Value::Clear(array)], _) => {
                values.push(array.clone());
                continue;
            }
            _ => {
                values.push(Array::scalar(f64::NAN));
                continue;
            }
        };
        let sum = zero.plus(one).unwrap();
        let real = |&word| sum.ring().signed(word) as f64 * two_to(-(layout.kept.frac as i32));
        let actual = Array::of(&node.shape, sum.words().iter().map(real).collect());
        check_within(seed, node, &actual, &proved[&Tensor(index)], 0.0);

        let ulp = plan.precision.real(1);
        let encoded = node.operands.iter().zip(&layout.reads).map(|(x, read)| {
            let one = two_to(read.from.frac as i32);
            let encoded = values[x.0].map(|value| (value * one).round() / one);
            let loss = encoded.zip(&values[x.0], |a, b| (a - b).abs()).unwrap();
            assert!(loss.values().iter().all(|&loss| loss <= ulp / 2.0), "seed {seed}");
            encoded
        });
        let mut operands: Vec<_> = encoded.collect();
        if matches!(node.op, Op::Apply(unary) if lifts_zero(unary.function())) {
            operands[0] = operands[0].map(|x| x.max(ulp));
        }
        let expected = node.compute(&operands.iter().collect::<Vec<_>>(), &Inputs::new()).unwrap();
        for (actual, expected) in actual.values().iter().zip(expected.values()) {
            let error = (actual - expected).abs() - expected.abs() * 1e-14;
            assert!(
                error <= tolerance(node) * ulp,
                "seed {seed}: {:?} gave {actual}, not {expected}",
                node.op
            );
        }
        values.push(actual);
    }
}

fn tolerance(node: &Node) -> f64 {
    match node.op {
        _ if node.kind != Kind::Real => 0.0,
        Op::Rows(RowOp::Sum | RowOp::CumSum) => 0.75,
        Op::Maximum | Op::Select | Op::Gather | Op::Rows(RowOp::Max) => 0.0,
        Op::Rows(_) | Op::Divide => 2.0,
        _ => 1.0,
    }
}

fn check_within(seed: u64, node: &Node, values: &Array, proved: &Ranges, slack: f64) {
    for (value, range) in values.values().iter().zip(proved.spread(&node.shape).intervals()) {
        let margin = slack * value.abs().clamp(1.0, f64::MAX);
        let within = range.low - margin <= *value && *value <= range.high + margin;
        assert!(within, "seed {seed}: {:?} gave {value}, outside {range:?}", node.op);
    }
}

#[test]
fn damaged_plans_are_refused_or_run_without_a_panic() {
    let mut accepted = 0;
    for seed in 0..cases() / 4 {
        let mut case = Case::new(seed);
        let Ok(plan) = Plan::new(&case.graph, &[("y", case.outputs[0])], &case.options) else {
            continue;
        };
        let bytes = plan.encode();
        assert_eq!(Plan::decode(&bytes).unwrap().encode(), bytes);
        for round in 0..100 {
            let mut damaged = bytes.clone();
            let place = case.below(bytes.len());
            assert!(Plan::decode(&bytes[..place]).is_err());
            damaged[place] = [0, 1, 2, 250, 253, 255, 127, case.below(256) as u8][case.below(8)];
            let Ok(plan) = Plan::decode(&damaged) else { continue };
            accepted += 1;
            let _ = (plan.steps(), plan.check(Role::Zero, &case.inputs[0]));
            if round % 10 == 0 && plan.peak_values() < 1 << 12 {
                let _ = plan.cost(Config::default());
            }
        }
    }
    assert!(accepted > 100, "{accepted}");
}
