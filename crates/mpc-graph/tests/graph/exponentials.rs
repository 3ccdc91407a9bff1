//! Functions that are spelt out, on a range where no ring holds an exponential.

use mpc_graph::{Function, Graph, Kind, Options, Plan, Result, Tensor};

use crate::desk::{CLIENT, ULP, distance, named, noise, query, shared_input, vector};

type Expression = fn(&mut Graph, Tensor) -> Result<Tensor>;

/// The greatest error in ULP, for a tensor of 2 x 3 x 3.
fn error(expression: Expression) -> Result<f64> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 18, 300.0).and_then(|x| graph.reshape(x, &[2, 3, 3]))?;
    let y = expression(&mut graph, x)?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let mut error = 0f64;
    for scale in [2.0, 300.0] {
        let inputs = named([("x", noise(&[18], scale, 1))]);
        let expected = &graph.evaluate(&inputs, &[y])?[0];
        error = error.max(distance(&query(&plan, &inputs)?.0, expected) / ULP);
    }
    Ok(error)
}

fn one_plus_exp(graph: &mut Graph, x: Tensor) -> Result<Tensor> {
    let (one, power) = (graph.scalar(1.0)?, graph.apply(Function::Exp, x)?);
    graph.add(one, power)
}

fn less_maximum(graph: &mut Graph, x: Tensor, axis: usize) -> Result<Tensor> {
    let greatest = graph.max(x, axis, true)?;
    graph.subtract(x, greatest)
}

fn normalised(graph: &mut Graph, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
    let (above, again) = (graph.apply(Function::Exp, x)?, graph.apply(Function::Exp, x)?);
    let below = graph.sum(again, axis, keep)?;
    graph.divide(above, below)
}

#[test]
fn they_are_recognised_along_any_axis() -> Result<()> {
    let expressions: [Expression; 12] = [
        |g, x| {
            let above = g.negate(x).and_then(|opposite| g.apply(Function::Exp, opposite))?;
            let below = g.negate(x).and_then(|opposite| one_plus_exp(g, opposite))?;
            g.divide(above, below)
        },
        |g, x| {
            let powers = less_maximum(g, x, 2).and_then(|x| g.apply(Function::Exp, x))?;
            g.slice(powers, 2, 1, 1, 1)
        },
        |g, x| {
            let below = g.negate(x).and_then(|opposite| one_plus_exp(g, opposite))?;
            g.divide(x, below)
        },
        |g, x| one_plus_exp(g, x).and_then(|below| g.apply(Function::Recip, below)),
        |g, x| {
            let (above, below) = (g.apply(Function::Exp, x)?, one_plus_exp(g, x)?);
            g.divide(above, below)
        },
        |g, x| {
            let (above, below) = (g.scalar(-0.5)?, one_plus_exp(g, x)?);
            g.divide(above, below)
        },
        |g, x| one_plus_exp(g, x).and_then(|sum| g.apply(Function::Log, sum)),
        |g, x| g.apply(Function::Exp, x).and_then(|power| g.apply(Function::Log1p, power)),
        |g, x| {
            let sum = g.apply(Function::Exp, x).and_then(|power| g.sum(power, 1, false))?;
            g.apply(Function::Log, sum)
        },
        |g, x| normalised(g, x, 0, false),
        |g, x| less_maximum(g, x, 1).and_then(|x| normalised(g, x, 1, true)),
        |g, x| less_maximum(g, x, 0).and_then(|x| g.apply(Function::Exp, x)),
    ];
    for (index, expression) in expressions.into_iter().enumerate() {
        assert!(error(expression)? < 2.5, "{index}");
    }
    Ok(())
}

#[test]
fn a_reduction_that_broadcasts_to_other_values_is_not_taken_for_them() {
    let expressions: [Expression; 2] = [
        |g, x| {
            let sums = g.apply(Function::Exp, x).and_then(|power| g.sum(power, 2, true))?;
            let (above, below) = (g.apply(Function::Exp, x)?, g.reshape(sums, &[2, 1, 3])?);
            g.divide(above, below)
        },
        |g, x| {
            let crossed = g.max(x, 2, true).and_then(|greatest| g.reshape(greatest, &[2, 1, 3]))?;
            g.subtract(x, crossed).and_then(|x| g.apply(Function::Exp, x))
        },
    ];
    for expression in expressions {
        assert!(error(expression).unwrap_err().to_string().contains("exp"));
    }
}

#[test]
fn a_large_numerator_does_not_multiply_the_error() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 3, 10.0)?;
    let (large, below) = (graph.scalar(1e4)?, one_plus_exp(&mut graph, x)?);
    let above = graph.scalar(-2.0).and_then(|two| graph.add(below, two))?;
    let inputs = named([("x", vector(&[8.0, 9.0, 10.0]))]);
    for y in [graph.divide(large, below)?, graph.divide(above, below)?] {
        let (result, _) = query(&Plan::new(&graph, &[("y", y)], &Options::default())?, &inputs)?;
        assert!(distance(&result, &graph.evaluate(&inputs, &[y])?[0]) < 2.5 * ULP);
    }
    Ok(())
}

#[test]
fn the_softmax_of_a_narrow_range_is_known_to_be_positive() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[3], Kind::Real, Some(-2.0..=2.0))?;
    let y = normalised(&mut graph, x, 0, true)
        .and_then(|weights| graph.apply(Function::Log, weights))?;
    let inputs = named([("x", vector(&[-2.0, 2.0, 2.0]))]);
    let (result, _) = query(&Plan::new(&graph, &[("y", y)], &Options::default())?, &inputs)?;
    assert!(distance(&result, &graph.evaluate(&inputs, &[y])?[0]) < ULP);
    Ok(())
}

#[test]
fn a_difference_from_the_maximum_is_of_values_that_were_rounded_alike() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 6, 1.0).and_then(|x| graph.reshape(x, &[2, 3]))?;
    let y = less_maximum(&mut graph, x, 0).and_then(|x| graph.layer_norm(x, 1, 1e-5))?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let steps = plan.steps();
    let sums = steps.iter().filter(|step| step.operation == "add");
    assert_eq!(sums.map(|step| step.frac).collect::<Vec<_>>(), [12, 12]);
    Ok(())
}
