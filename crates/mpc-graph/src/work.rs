//! Rough guesses at what a node takes. They steer the schedule and the progress bar.

use crate::dense::{Convolution, Matrices};
use crate::interval::Interval;
use crate::layout::Lowered;
use crate::op::{Earlier, Op, RowOp};
use crate::shape::size;
use crate::{Holder, Tensor};

/// Whether a node needs no message.
pub(crate) fn is_local(plan: &Lowered, x: Tensor) -> bool {
    let (graph, node) = (plan.graph(), plan.graph().node(x));
    let Some(layout) = &plan.layouts[x.0] else { return true };
    let is_public = |&y: &Tensor| graph.holder(y) == Holder::Public;
    let covers = |low, high| {
        plan.ranges[node.operands[0].0].is_some_and(|x| Interval::new(low, high).contains(x))
    };
    let computed_locally = match node.op {
        Op::Move(_) | Op::Negate | Op::Not | Op::Add | Op::Rows(RowOp::Sum | RowOp::CumSum) => true,
        Op::Multiply | Op::MatMul | Op::Conv(..) => node.operands.iter().any(is_public),
        Op::Select => is_public(&node.operands[0]),
        Op::Clamp(low, high) | Op::Saturate(low, high) => covers(low, high),
        Op::Earlier(Earlier { bits, .. }) => bits >= layout.ring,
        _ => false,
    };
    let wide_enough = layout.bits >= layout.ring || matches!(node.op, Op::Earlier(_));
    computed_locally && wide_enough && layout.exact.frac == layout.kept.frac
}

/// Roughly the bits that a node sends, or for local work the bits that take as long.
pub(crate) fn work(plan: &Lowered, x: Tensor) -> f64 {
    let (graph, node) = (plan.graph(), plan.graph().node(x));
    let shape = |index: usize| graph.shape(node.operands[index]);
    let values = match node.op {
        Op::Rows(_) => size(shape(0)),
        _ => size(&node.shape),
    };
    let product = |Matrices { batch, rows, inner, columns }| {
        batch as f64 * libm::sqrt(rows as f64 * inner as f64 * columns as f64) * 10_000.0
    };
    let each = |bits: f64| bits * values as f64;
    let bits = match &node.op {
        _ if node.holder != Holder::Shared => 0.0,
        _ if is_local(plan, x) => each(5.0),
        Op::MatMul => Matrices::of(shape(0), shape(1)).map_or(0.0, product),
        &Op::Conv(windows, groups) => Convolution::of(shape(0), shape(1), windows, groups)
            .map_or(0.0, |conv| product(conv.matrices()) * conv.image[0] as f64),
        Op::Gather => product(Matrices {
            batch: 1,
            rows: node.shape[0],
            inner: shape(0)[0],
            columns: node.shape[1],
        }),
        Op::Multiply => each(600.0),
        Op::Clamp(..) | Op::Saturate(..) | Op::Maximum | Op::Less | Op::Equal => each(300.0),
        Op::DivFloor { .. } | Op::Rows(RowOp::Max | RowOp::ArgMax) => each(500.0),
        Op::Rows(RowOp::Sum | RowOp::CumSum) => each(10.0),
        Op::Apply(_) | Op::Smooth(_) | Op::Rows(_) | Op::Divide => each(2000.0),
        _ => each(60.0),
    };
    bits + 1.0
}
