//! What a plan tells of itself.

use std::ops::RangeInclusive;

use crate::dense::{Convolution, Matrices};
use crate::graph::Node;
use crate::interval::Interval;
use crate::layout::Lowered;
use crate::op::{Op, RowOp};
use crate::shape::size;
use crate::{Graph, Holder, Kind, Role};

/// An input of a [`Plan`](crate::Plan).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input<'a> {
    /// Its name.
    pub name: &'a str,
    /// The party that gives it.
    pub owner: Role,
    /// The length of each axis.
    pub shape: &'a [usize],
    /// What its values must be.
    pub kind: Kind,
    /// The range of its values. With none, any finite value will do.
    pub range: Option<RangeInclusive<f64>>,
    /// Whether an output depends on it. If none does, it may be left out.
    pub needed: bool,
}

/// One node of a [`Plan`](crate::Plan). Both parties know all of this.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The [label](crate::Graph::label) under which it was built.
    pub name: &'a str,
    /// The operation, such as `matmul` or `gelu`.
    pub operation: &'static str,
    /// The shape of its result.
    pub shape: &'a [usize],
    /// Who knows its result.
    pub holder: Holder,
    /// The published range of its result, unless that stays with one party.
    pub range: Option<RangeInclusive<f64>>,
    /// The bits of the ring in which it is computed, or 0 in the clear.
    pub bits: u32,
    /// The fraction bits with which it is computed, or 0 in the clear.
    pub frac: u32,
    /// Whether it clamps to a declared or calibrated range that no proof gives.
    pub saturates: bool,
    /// A rough guess at its part of a run's time. The parts sum to 1.
    pub work: f64,
}

/// What one [`Step`] would cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StepCost {
    /// Traffic in both directions, with any set-up that it is the first to need.
    pub bytes: u64,
    /// The longest chain of messages, to within a few.
    pub flights: u32,
}

pub(crate) fn inputs(plan: &Lowered) -> Vec<Input<'_>> {
    let nodes = plan.graph().nodes.iter().zip(&plan.uses);
    let inputs = nodes.filter_map(|(node, &uses)| {
        let Op::Input(declaration) = &node.op else { return None };
        let (name, owner, kind) = (&declaration.name[..], declaration.owner, node.kind);
        let range = declaration.range.map(|(low, high)| low..=high);
        Some(Input { name, owner, shape: &node.shape, kind, range, needed: uses > 0 })
    });
    inputs.collect()
}

pub(crate) fn steps(plan: &Lowered) -> Vec<Step<'_>> {
    let graph = plan.graph();
    let total: f64 = graph.nodes.iter().map(|node| work(graph, node)).sum();
    let step = |index: usize| {
        let (node, layout) = (&graph.nodes[index], plan.layouts[index].as_ref());
        let saturates = match node.op {
            Op::Saturate(low, high) => {
                let operand = plan.ranges[node.operands[0].0].unwrap_or(Interval::ALL);
                !Interval::new(low, high).contains(operand)
            }
            _ => false,
        };
        Step {
            name: &node.label,
            operation: node.op.name(),
            shape: &node.shape,
            holder: node.holder,
            range: plan.ranges[index].map(|range| range.low..=range.high),
            bits: layout.map_or(0, |layout| layout.bits),
            frac: layout.map_or(0, |layout| layout.exact.frac),
            saturates,
            work: work(graph, node) / total,
        }
    };
    (0..graph.nodes.len()).map(step).collect()
}

/// The most values that are alive at one time, whoever holds them.
pub(crate) fn peak_values(plan: &Lowered) -> usize {
    let (graph, mut left) = (plan.graph(), plan.uses.clone());
    let (mut live, mut peak) = (0, 0);
    for (node, _) in graph.nodes.iter().zip(&plan.uses).filter(|(_, uses)| **uses > 0) {
        live += size(&node.shape);
        peak = peak.max(live + scratch(graph, node));
        for &operand in &node.operands {
            left[operand.0] -= 1;
            if left[operand.0] == 0 {
                live -= size(graph.shape(operand));
            }
        }
    }
    // Each output leaves as a copy.
    let outputs = plan.program.outputs.iter().map(|&x| size(graph.shape(x)));
    peak.max(live + outputs.sum::<usize>())
}

/// The values that a node holds only while it runs.
fn scratch(graph: &Graph, node: &Node) -> usize {
    let shape = |index: usize| graph.shape(node.operands[index]);
    let shared = node.holder == Holder::Shared;
    // On shares, each operand is copied into the node's ring.
    let copies =
        if shared { (0..node.operands.len()).map(|index| size(shape(index))).sum() } else { 0 };
    let own = match node.op {
        Op::Gather if graph.holder(node.operands[1]) == Holder::Shared => {
            4 * shape(1)[0] * shape(0)[0]
        }
        Op::Conv(windows, groups) => Convolution::of(shape(0), shape(1), windows, groups)
            .map(Convolution::matrices)
            .map_or(0, |patches| {
                patches.batch * patches.inner * patches.columns + size(&node.shape)
            }),
        Op::Move(_) | Op::Constant(_) | Op::Weights(..) | Op::Input(_) => 0,
        // Its operands are spread to its shape.
        _ => (node.operands.len() + 1) * size(&node.shape),
    };
    // A wide product takes two words for a value.
    (copies + own) * if shared && node.op.is_product() { 2 } else { 1 }
}

/// Roughly the bits that a node sends, or for local work the bits that take as long.
fn work(graph: &Graph, node: &Node) -> f64 {
    let shape = |index: usize| graph.shape(node.operands[index]);
    let values =
        node.operands.iter().map(|&x| size(graph.shape(x))).fold(size(&node.shape), usize::max);
    let product = |Matrices { batch, rows, inner, columns }| {
        batch as f64 * libm::sqrt(rows as f64 * inner as f64 * columns as f64) * 10_000.0
    };
    let each = |bits: f64| bits * values as f64;
    let bits = match &node.op {
        _ if node.holder != Holder::Shared => 0.0,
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
        Op::Select => each(60.0),
        Op::Rows(RowOp::Max | RowOp::ArgMax) => each(500.0),
        Op::Rows(RowOp::Sum | RowOp::CumSum) => each(5.0),
        Op::Apply(_) | Op::Rows(_) | Op::Divide => each(2000.0),
        _ => each(5.0),
    };
    bits + 1.0
}
