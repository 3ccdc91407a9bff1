//! Which tensors are kept with more fraction bits than the plan's.

use crate::graph::Node;
use crate::interval::Interval;
use crate::movement::Movement;
use crate::op::{Op, RowOp};
use crate::precision::Precision;
use crate::{Graph, Kind, Tensor};

/// A product is left unrounded if it goes only into a sum of products, or is scaled by a power of
/// two. For each tensor that may be, this gives the ranges of all that it goes into.
pub(crate) fn unrounded_reaches(
    graph: &Graph,
    uses: &[usize],
    range: impl Fn(Tensor) -> Interval,
) -> Vec<Option<Interval>> {
    let carries = |node: &Node| match &node.op {
        Op::Move(movement) => !matches!(movement, Movement::Concat(_)),
        Op::Negate | Op::Add | Op::Rows(RowOp::Sum | RowOp::CumSum) => true,
        _ => is_shift(graph, node),
    };
    let mut fine = vec![false; graph.nodes.len()];
    for (x, node) in graph.shared_nodes() {
        let inherits = carries(node) && node.operands.iter().any(|operand| fine[operand.0]);
        fine[x.0] = uses[x.0] == 1 && node.kind == Kind::Real && (node.op.is_product() || inherits);
    }

    let mut reaches = vec![None; graph.nodes.len()];
    for (x, node) in graph.shared_nodes().rev().filter(|(_, node)| carries(node)) {
        let saves = match node.op {
            Op::Add => node.operands.iter().all(|operand| fine[operand.0]),
            Op::Rows(_) | Op::Multiply => true,
            _ => false,
        };
        let reach = reaches[x.0].or(saves.then(|| range(x)));
        for &operand in node.operands.iter().filter(|operand| fine[operand.0]) {
            reaches[operand.0] = reach.map(|reach| reach.union(range(operand)));
        }
    }
    reaches
}

/// A norm divides by the spread of its row, so it magnifies the rounding of small values, such as a
/// transformer's embeddings. This marks the small tensors that reach a norm through sums and moves,
/// and whose every user can take them with guard bits.
pub(crate) fn magnified(
    graph: &Graph,
    uses: &[usize],
    precision: Precision,
    range: impl Fn(Tensor) -> Interval,
) -> Vec<bool> {
    let (mut wanted, mut willing) = (vec![false; uses.len()], vec![0; uses.len()]);
    // `x - max(x)` is not positive only if the maximum is of the very same values, unrounded.
    let mut before_maximum = vec![false; uses.len()];
    for (x, node) in graph.shared_nodes().rev() {
        let moves = matches!(node.op, Op::Move(_));
        if matches!(node.op, Op::Rows(RowOp::Max)) || (moves && before_maximum[x.0]) {
            node.operands.iter().for_each(|operand| before_maximum[operand.0] = true);
        }
        let passes = moves || matches!(node.op, Op::Negate | Op::Add);
        let summands = if passes { &node.operands[..] } else { &[] };
        let small = summands.iter().chain([&x]).all(|&x| Precision::is_small(range(x)));
        wanted[x.0] &= small && node.kind == Kind::Real && willing[x.0] == uses[x.0];
        wanted[x.0] &= !before_maximum[x.0];

        let magnifies = |x: &Tensor| precision.guards_norm(graph, node, range(*x));
        let (takes, wants) = match passes {
            true => (precision.has_room_for_guard(range(x)), wanted[x.0]),
            false => (node.operands.first().is_some_and(magnifies), true),
        };
        for operand in node.operands.iter().filter(|_| takes) {
            willing[operand.0] += 1;
            wanted[operand.0] |= wants;
        }
    }
    wanted
}

/// Whether a node multiplies by one public power of two below 1, which only moves the point.
fn is_shift(graph: &Graph, node: &Node) -> bool {
    let shifts = |&x: &Tensor| match graph.value(x).map(|array| array.values()) {
        Some(&[factor]) => factor.abs() < 1.0 && libm::frexp(factor.abs()).0 == 0.5,
        _ => false,
    };
    matches!(node.op, Op::Multiply) && node.operands.iter().any(shifts)
}
