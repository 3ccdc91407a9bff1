//! What a plan tells of itself.

use std::iter::repeat;
use std::ops::RangeInclusive;

use crate::dense::Convolution;
use crate::graph::Node;
use crate::interval::Interval;
use crate::layout::Lowered;
use crate::op::{LONGEST_MAXIMUM, Op, RowOp};
use crate::schedule::Stage;
use crate::shape::{columns, size};
use crate::work::work;
use crate::{Graph, Holder, Kind, Role, Tensor};

/// About the words that a protocol holds for each value of a row in hand.
const ROW_WORDS: usize = 100;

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
    /// Its values, if it is a public constant.
    pub values: Option<&'a [f64]>,
    /// The bits of the ring in which it is computed, or 0 in the clear.
    pub bits: u32,
    /// The fraction bits with which it is computed, or 0 in the clear.
    pub frac: u32,
    /// Whether it clamps to a declared or calibrated range that no proof gives.
    pub saturates: bool,
    /// Steps with the same number run together, in one pass over their tensors.
    pub stage: usize,
    /// A rough guess at its part of a run's time. The parts sum to 1.
    pub work: f64,
}

/// What one [`Step`] would cost. Steps that run together share their cost, in proportion to what each
/// would cost alone.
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

pub(crate) fn steps<'a>(plan: &'a Lowered, stages: &[Stage]) -> Vec<Step<'a>> {
    let graph = plan.graph();
    let order = || (0..).zip(stages).flat_map(|(number, stage)| repeat(number).zip(stage.nodes()));
    let total: f64 = order().map(|(_, x)| work(plan, x)).sum();
    let step = |(stage, x @ Tensor(index))| {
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
            values: graph.value(x).map(|array| array.values()),
            bits: layout.map_or(0, |layout| layout.bits),
            frac: layout.map_or(0, |layout| layout.exact.frac),
            saturates,
            stage,
            work: work(plan, x) / total,
        }
    };
    order().map(step).collect()
}

/// The most values that are alive at one time, whoever holds them.
pub(crate) fn peak_values(plan: &Lowered, stages: &[Stage]) -> usize {
    let (graph, mut left) = (plan.graph(), plan.uses.clone());
    let (mut live, mut peak) = (0, 0);
    for stage in stages {
        // A pass may have all its chunks under way at once, and frees only its own tensors early.
        let mut freed_later = 0;
        for group in &stage.groups {
            let nodes = || group.iter().filter(|x| plan.uses[x.0] > 0).map(|&x| graph.node(x));
            live += nodes().map(|node| size(&node.shape)).sum::<usize>();
            peak = peak.max(live + nodes().map(|node| scratch(graph, node)).sum::<usize>());
            for &operand in nodes().flat_map(|node| &node.operands) {
                left[operand.0] -= 1;
                let freed = if left[operand.0] == 0 { size(graph.shape(operand)) } else { 0 };
                match stage.nodes().any(|x| x == operand) {
                    true => live -= freed,
                    false => freed_later += freed,
                }
            }
        }
        live -= freed_later;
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
        // A row is never cut, and the transfers of two are under way at once.
        Op::Rows(op) if shared && node.op.is_function() => {
            let row = columns(shape(0));
            let row = if op == RowOp::Max { row.min(LONGEST_MAXIMUM) } else { row };
            2 * size(shape(0)) + ROW_WORDS * size(shape(0)).min(2 * row)
        }
        // Its operands are spread to its shape.
        _ => (node.operands.len() + 1) * size(&node.shape),
    };
    // A wide product takes two words for a value.
    (copies + own) * if shared && node.op.is_product() { 2 } else { 1 }
}
