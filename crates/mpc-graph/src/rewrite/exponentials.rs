//! Recognising the functions that people spell out with an exponential.
//!
//! `1 / (1 + exp(-x))` is bounded for any `x`, but step by step its exponential outgrows every ring.

use super::pass::rebuild;
use crate::graph::Program;
use crate::op::{Op, RowOp};
use crate::reduction::{self, rearrangements};
use crate::shape::size;
use crate::{Function, Graph, Result, Tensor};

pub(super) fn recognise(program: &Program) -> Result<Program> {
    rebuild(&program.graph, &program.outputs, |pass, x, operands| {
        let (graph, op) = (&mut pass.new, &program.graph.node(x).op);
        let function = if let Op::Apply(unary) = op { Some(unary.function()) } else { None };
        let found = match (op, function, operands) {
            (Op::Divide, _, &[above, below]) => quotient(graph, above, below)?,
            (_, Some(Function::Recip), &[below]) => {
                let one = graph.scalar(1.0)?;
                quotient(graph, one, below)?
            }
            (_, Some(Function::Log1p), &[power]) => {
                exponent(graph, power).map(|y| graph.apply(Function::Softplus, y)).transpose()?
            }
            (_, Some(Function::Log), &[sum]) => logarithm(graph, sum)?,
            _ => None,
        };
        found.map_or_else(|| pass.keep(x, operands), Ok)
    })
}

/// Sigmoid and SiLU over `1 + exp(y)`, and softmax as `exp(y) / sum(exp(y))`.
fn quotient(graph: &mut Graph, above: Tensor, below: Tensor) -> Result<Option<Tensor>> {
    if let Some(y) = exponent_after_one(graph, below) {
        if exponent(graph, above) == Some(y) {
            return graph.apply(Function::Sigmoid, y).map(Some);
        }
        if matches!(graph.node(y).op, Op::Negate) && graph.node(y).operands == [above] {
            return graph.apply(Function::Silu, above).map(Some);
        }
        // Any greater factor would multiply the sigmoid's error.
        if graph.number(above).is_none_or(|factor| factor.abs() > 1.0) {
            return Ok(None);
        }
        let gate = graph.negate(y).and_then(|opposite| graph.apply(Function::Sigmoid, opposite))?;
        return graph.multiply(above, gate).map(Some);
    }
    let (Some(y), Some(axes)) =
        (exponent(graph, above), reduction::axes(graph, RowOp::Sum, above, below))
    else {
        return Ok(None);
    };
    let shifted = matches!(graph.node(y).op, Op::Add)
        .then(|| reduction::less_maximum(graph, &graph.node(y).operands))
        .flatten();
    let scores = shifted.filter(|(_, of_maximum)| *of_maximum == axes).map_or(y, |(x, _)| x);
    softmax(graph, scores, &axes).map(Some)
}

/// `log(1 + exp(y))` and `log(sum(exp(y)))`.
fn logarithm(graph: &mut Graph, sum: Tensor) -> Result<Option<Tensor>> {
    if let Some(y) = exponent_after_one(graph, sum) {
        return graph.apply(Function::Softplus, y).map(Some);
    }
    let Some(mut y) = summand(graph, sum).and_then(|power| exponent(graph, power)) else {
        return Ok(None);
    };
    let after = rearrangements(graph, sum);
    let before = rearrangements(graph, graph.node(after[0]).operands[0]);
    for &step in before[1..].iter().chain(&after) {
        let op =
            if step == after[0] { Op::Rows(RowOp::LogSumExp) } else { graph.node(step).op.clone() };
        y = graph.operate(op, &[y])?;
    }
    Ok(Some(y))
}

fn softmax(graph: &mut Graph, x: Tensor, axes: &[usize]) -> Result<Tensor> {
    let others = (0..graph.shape(x).len()).filter(|axis| !axes.contains(axis));
    let order: Vec<_> = others.chain(axes.iter().copied()).collect();
    let moved = graph.transpose(x, &order)?;
    let shape = graph.shape(moved).to_vec();
    let (outer, inner) = shape.split_at(shape.len() - axes.len());
    let rows = graph.reshape(moved, &[size(outer), size(inner)])?;
    let weights = graph.softmax(rows, 1)?;
    let weights = graph.reshape(weights, &shape)?;
    let mut back: Vec<_> = (0..order.len()).collect();
    back.sort_by_key(|&axis| order[axis]);
    graph.transpose(weights, &back)
}

/// `y`, if `x` is `exp(y)`.
fn exponent(graph: &Graph, x: Tensor) -> Option<Tensor> {
    let node = graph.node(x);
    matches!(node.op, Op::Apply(unary) if unary.function() == Function::Exp)
        .then(|| node.operands[0])
}

/// `y`, if `x` is `1 + exp(y)`.
fn exponent_after_one(graph: &Graph, x: Tensor) -> Option<Tensor> {
    let (Op::Add, &[a, b]) = (&graph.node(x).op, &graph.node(x).operands[..]) else { return None };
    let (_, power) =
        [(a, b), (b, a)].into_iter().find(|&(one, _)| graph.number(one) == Some(1.0))?;
    exponent(graph, power)
}

/// What is summed in `x`, if that is a sum between reshapes and transposes.
fn summand(graph: &Graph, x: Tensor) -> Option<Tensor> {
    let sum = graph.node(rearrangements(graph, x)[0]);
    matches!(sum.op, Op::Rows(RowOp::Sum)).then(|| rearrangements(graph, sum.operands[0])[0])
}
