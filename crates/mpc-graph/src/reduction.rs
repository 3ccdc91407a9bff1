//! Recognising a reduction over any axes, which a graph has as moves around one along the last.

use crate::movement::Movement;
use crate::op::{Op, RowOp};
use crate::shape::{self, columns, size};
use crate::{Array, Graph, Tensor};

/// No builder puts more moves on one side of a reduction.
const MOVES: usize = 6;

/// The axes over which `reduced` is the reduction `op` of `x`, if it is one that broadcasts back to
/// the values that it came from.
pub(crate) fn axes(graph: &Graph, op: RowOp, x: Tensor, reduced: Tensor) -> Option<Vec<usize>> {
    let after = rearrangements(graph, reduced);
    let rows = graph.node(*after.first()?);
    let (&Op::Rows(found), &[moved]) = (&rows.op, &rows.operands[..]) else { return None };
    let before = rearrangements(graph, moved);
    let before = &before[before.iter().position(|&y| y == x)?..];
    let (whole, part) = (graph.shape(x), graph.shape(reduced));
    if found != op || shape::common(whole, part).ok()? != whole {
        return None;
    }

    let part = shape::ranked(part, whole.len());
    let axes: Vec<_> = (0..whole.len()).filter(|&axis| part[axis] != whole[axis]).collect();
    let reshapes = |y: &Tensor| matches!(graph.node(*y).op, Op::Move(Movement::Reshape(_)));
    if before[1..].iter().chain(&after[1..]).all(reshapes) {
        // The rows lie one after another.
        let first = axes.first().copied().unwrap_or(whole.len());
        return (size(&part[first..]) == 1).then_some(axes);
    }

    // Numbered values show where each one goes.
    let numbered = |chain: &[Tensor]| {
        let shape = graph.shape(chain[0]);
        let numbers = Array::of(shape, (0..size(shape)).map(|number| number as f64).collect());
        chain[1..].iter().map(|&y| graph.node(y)).fold(numbers, |numbers, node| match &node.op {
            Op::Move(movement) => Array::moved(movement, &[&numbers], &node.shape),
            _ => numbers,
        })
    };
    let (positions, row_at) = (numbered(before), numbered(&after).spread(whole));
    let rows = (0..).zip(positions.values().chunks(columns(positions.shape())));
    let mut members = rows.flat_map(|(row, positions)| positions.iter().map(move |&at| (row, at)));
    members.all(|(row, at)| row_at.values()[at as usize] == f64::from(row)).then_some(axes)
}

/// The tensors that lead to `x` by reshapes and transposes, from the first to `x` itself.
pub(crate) fn rearrangements(graph: &Graph, x: Tensor) -> Vec<Tensor> {
    let source = |&y: &Tensor| {
        let node = graph.node(y);
        let from = graph.shape(*node.operands.first()?);
        let rearranges = match &node.op {
            Op::Move(Movement::Reshape(_)) => true,
            Op::Move(Movement::View(view)) => view.sources(from).is_some_and(|sources| {
                let mut long = (0..from.len()).filter(|&axis| from[axis] > 1);
                size(from) == size(&node.shape) && long.all(|axis| sources.contains(&Some(axis)))
            }),
            _ => false,
        };
        rearranges.then(|| node.operands[0])
    };
    let mut chain: Vec<_> = std::iter::successors(Some(x), source).take(MOVES + 1).collect();
    chain.reverse();
    chain
}

/// If the operands of a sum make it `x - max(x)`: `x`, and the axes of the maximum.
pub(crate) fn less_maximum(graph: &Graph, operands: &[Tensor]) -> Option<(Tensor, Vec<usize>)> {
    let &[x, negated] = operands else { return None };
    let (Op::Negate, &[maximum]) = (&graph.node(negated).op, &graph.node(negated).operands[..])
    else {
        return None;
    };
    Some((x, axes(graph, RowOp::Max, x, maximum)?))
}
