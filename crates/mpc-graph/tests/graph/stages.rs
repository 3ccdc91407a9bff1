//! Nodes that run together.

use mpc_graph::funcs::Link;
use mpc_graph::{Array, Config, Function, Graph, Kind, Options, Plan, Result, Tensor};

use crate::desk::{CLIENT, SERVER, ULP, distance, named, noise, query, shared_input};

fn flights(graph: &Graph, outputs: &[Tensor]) -> Result<u32> {
    let outputs: Vec<_> = outputs.iter().map(|&y| ("y", y)).collect();
    let plan = Plan::new(graph, &outputs, &Options::default())?;
    Ok(plan.cost(Config::default().link(Link::Slow))?.iter().map(|cost| cost.flights).sum())
}

#[test]
fn independent_nodes_share_their_flights() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 96, 4.0)?;
    let mut outputs = Vec::new();
    for (index, function) in
        [Function::Sin, Function::Tanh, Function::Gelu].repeat(3).iter().enumerate()
    {
        let part = graph.slice(x, 0, index, 8 * (index + 1), 1)?;
        outputs.push(graph.apply(*function, part)?);
    }
    let alone = outputs.iter().map(|&y| flights(&graph, &[y])).collect::<Result<Vec<_>>>()?;
    let (together, longest) = (flights(&graph, &outputs)?, alone.into_iter().max().unwrap());
    assert!(together <= longest + 4, "{together} and {longest}");
    Ok(())
}

/// Its rows fill many chunks, and it reads operands of every holder, whole, repeated and transposed.
#[test]
fn a_chain_takes_one_pass_and_gives_the_cleartext_result() -> Result<()> {
    let (rows, columns) = (1501, 6);
    let mut graph = Graph::new();
    let g = &mut graph;
    let x = g.input("x", CLIENT, &[columns, rows], Kind::Real, Some(-2.0..=2.0))?;
    let x = g.weights(SERVER, noise(&[rows], 1.0, 1)).and_then(|offset| g.add(x, offset))?;
    let x = g.transpose(x, &[1, 0])?;
    let gain = g.weights(SERVER, noise(&[columns], 1.0, 2))?;
    let scale = g.input("scale", CLIENT, &[rows, 1], Kind::Real, Some(-1.0..=1.0))?;
    let (left, right) = (g.multiply(x, gain)?, g.multiply(scale, x)?);
    let (left, right) = (g.apply(Function::Tanh, left)?, g.softmax(right, 1)?);
    let greatest = g.max(left, 1, true)?;
    let centred = g.subtract(right, greatest)?;
    let y = g.multiply(centred, centred).and_then(|squares| g.sum(squares, 1, false))?;

    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let steps = plan.steps();
    let transposed = steps.iter().position(|step| step.operation == "view").unwrap();
    let stage = steps.last().unwrap().stage;
    assert!(steps[transposed..].iter().all(|step| step.stage == stage), "{steps:?}");

    let inputs =
        named([("x", noise(&[columns, rows], 2.0, 3)), ("scale", noise(&[rows, 1], 1.0, 4))]);
    let (result, bytes) = query(&plan, &inputs)?;
    assert!(distance(&result, &graph.evaluate(&inputs, &[y])?[0]) < 40.0 * ULP);
    let costs = plan.cost(Config::default())?;
    assert!(costs.iter().map(|cost| cost.bytes).sum::<u64>().abs_diff(bytes) < bytes / 20);
    let of = |operation| costs[steps.iter().position(|s| s.operation == operation).unwrap()].bytes;
    assert!(of("view") == 0 && of("max") > 0 && of("softmax") > 2 * of("max"));
    Ok(())
}

#[test]
fn every_function_runs_beside_another_in_many_chunks() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 6000, 1.0)?;
    let x = graph.clamp(x, 0.25..=1.0).and_then(|x| graph.reshape(x, &[1500, 4]))?;
    let x = graph.transpose(x, &[1, 0]).and_then(|x| graph.transpose(x, &[1, 0]))?;
    let mut results = Vec::new();
    for &function in Function::NAMED.iter().chain(&[Function::DivFloor(3), Function::Pow(-1.5)]) {
        results.push(graph.apply(function, x)?);
    }
    results.extend([graph.layer_norm(x, 1, 0.1)?, graph.log_softmax(x, 1)?, graph.divide(x, x)?]);
    let y = graph.concat(&results, 1)?;

    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let steps = plan.steps();
    let stages = steps.chunk_by(|a, b| a.stage == b.stage).filter(|stage| stage.len() > 1);
    assert!(stages.map(<[_]>::len).sum::<usize>() >= results.len());
    let on_grid = noise(&[6000], 1.0, 5).values().iter().map(|x| (x / ULP).round() * ULP).collect();
    let inputs = named([("x", Array::new(&[6000], on_grid)?)]);
    assert!(distance(&query(&plan, &inputs)?.0, &graph.evaluate(&inputs, &[y])?[0]) < 2.0 * ULP);
    Ok(())
}

#[test]
fn a_long_tensor_is_not_held_in_one_row_for_the_sake_of_a_scalar() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 100_003, 4.0)?;
    let first = graph.slice(x, 0, 0, 1, 1)?;
    let outputs =
        [("a", graph.apply(Function::Sin, first)?), ("b", graph.apply(Function::Cos, x)?)];
    let plan = Plan::new(&graph, &outputs, &Options::default())?;
    let steps = plan.steps();
    let stage = |operation| steps.iter().find(|step| step.operation == operation).unwrap().stage;
    assert_ne!(stage("sin"), stage("cos"));
    Ok(())
}

#[test]
fn a_long_row_counts_as_the_memory_that_it_takes_and_a_long_maximum_is_cut() -> Result<()> {
    let (mut graph, len) = (Graph::new(), 170_001);
    let x = shared_input(&mut graph, len, 4.0)?;
    let (weights, greatest) = (graph.softmax(x, 0)?, graph.max(x, 0, false)?);
    let plan = |y| Plan::new(&graph, &[("y", y)], &Options::default());
    assert!(plan(weights)?.peak_values() > 75 * len && plan(greatest)?.peak_values() < 25 * len);
    for place in [0, len - 1] {
        let values = (0..len).map(|index| if index == place { 3.5 } else { -1.0 }).collect();
        let inputs = named([("x", Array::new(&[len], values)?)]);
        assert_eq!(query(&plan(greatest)?, &inputs)?.0.values(), [3.5]);
    }
    Ok(())
}
