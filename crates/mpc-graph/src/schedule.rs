//! The order in which nodes run, and which of them run together.
//!
//! Nodes that work value by value, or row by row, make a stage. It takes one pass over its tensors,
//! and those of its protocols that do not wait for each other share their flights. The stages follow
//! from the plan, so each party derives them for itself.

use std::collections::BTreeMap;

use crate::graph::Node;
use crate::layout::Lowered;
use crate::movement::Movement;
use crate::op::{LONGEST_MAXIMUM, Op, RowOp};
use crate::shape::{columns, ranked, size};
use crate::work::{is_local, work};
use crate::{Graph, Holder, Tensor};

const STAGE_NODES: usize = 64;

/// **Tuning:** protocols share a stage up to about this many bits of traffic, which take some seconds
/// on a WAN. Beyond it flights matter little, and a longer stage would only hold more memory.
const STAGE_WORK: f64 = (1 << 28) as f64;

/// Tensors of unlike sizes make for few, long rows, which are never cut. This bounds their traffic.
const ROW_WORK: f64 = (1 << 22) as f64;

#[derive(Clone, Debug)]
pub(crate) struct Stage {
    /// These run in turn, and the nodes of one side by side.
    pub groups: Vec<Vec<Tensor>>,
    /// Each tensor of the stage is cut into this many equal rows. With none, it is one node, uncut.
    pub rows: Option<usize>,
}

impl Stage {
    pub fn alone(x: Tensor) -> Self {
        Self { groups: vec![vec![x]], rows: None }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Tensor> {
        self.groups.iter().flatten().copied()
    }
}

/// The shape to which a node's operands broadcast, and how many of its values must stay together.
pub(crate) fn frame<'a>(graph: &'a Graph, node: &'a Node) -> (&'a [usize], usize) {
    match node.op {
        Op::Rows(_) => (graph.shape(node.operands[0]), columns(graph.shape(node.operands[0]))),
        _ => (&node.shape, 1),
    }
}

/// A node that cannot be in a stage runs ahead of the open one, unless it needs it.
pub(crate) fn stages(plan: &Lowered) -> Vec<Stage> {
    let (mut stages, mut open) = (Vec::new(), Open::default());
    for (index, node) in plan.graph().nodes.iter().enumerate() {
        let x = Tensor(index);
        let cut = can_be_cut(plan, x);
        let closes = if cut { !open.has_room(plan, x) } else { open.feeds(node) };
        if closes {
            stages.extend(std::mem::take(&mut open).close());
        }
        if cut { open.add(plan, x) } else { stages.push(Stage::alone(x)) }
    }
    stages.extend(open.close());
    stages
}

fn can_be_cut(plan: &Lowered, x: Tensor) -> bool {
    let (graph, node) = (plan.graph(), plan.graph().node(x));
    let Some(layout) = plan.layouts[x.0].as_ref().filter(|_| plan.uses[x.0] > 0) else {
        return false;
    };
    let spreads =
        |&y: &Tensor| graph.holder(y) == Holder::Shared && size(graph.shape(y)) < size(&node.shape);
    match node.op {
        Op::Move(Movement::Take(..) | Movement::Concat(_)) => false,
        Op::Gather | Op::MatMul | Op::Conv(..) => false,
        Op::Rows(RowOp::Max) => frame(graph, node).1 <= LONGEST_MAXIMUM,
        // A wide product extends its operands, which is cheaper before they are repeated.
        _ => size(&node.shape) > 0 && (layout.bits <= 64 || !node.operands.iter().any(spreads)),
    }
}

/// A stage that can still grow.
#[derive(Default)]
struct Open {
    /// For each node, the protocols before it on the longest path, and whether it is one itself.
    places: BTreeMap<Tensor, (usize, bool)>,
    load: Load,
}

#[derive(Clone, Copy, Default)]
struct Load {
    rows: usize,
    work: f64,
    /// The work of one row, if each node were cut as finely as it can be.
    least_row_work: f64,
}

impl Load {
    fn with(self, plan: &Lowered, x: Tensor) -> Self {
        let (frame, width) = frame(plan.graph(), plan.graph().node(x));
        let (rows, work) = (size(frame) / width, work(plan, x));
        Self {
            rows: greatest_common_divisor(self.rows, rows),
            work: self.work + work,
            least_row_work: self.least_row_work + work / rows as f64,
        }
    }
}

impl Open {
    fn feeds(&self, node: &Node) -> bool {
        node.operands.iter().any(|x| self.places.contains_key(x))
    }

    fn protocols(&self) -> usize {
        self.places.values().filter(|&&(_, talks)| talks).count()
    }

    fn has_room(&self, plan: &Lowered, x: Tensor) -> bool {
        let (graph, node, load) = (plan.graph(), plan.graph().node(x), self.load.with(plan, x));
        let chained = self.feeds(node) && self.protocols() + usize::from(!is_local(plan, x)) <= 1;
        let mut inner = node.operands.iter().filter(|y| self.places.contains_key(y));
        self.places.len() < STAGE_NODES
            && (load.work <= STAGE_WORK || chained)
            && load.work / load.rows as f64 <= ROW_WORK.max(2.0 * load.least_row_work)
            && inner.all(|&y| lines_up(node, graph.shape(y), frame(graph, node).0))
    }

    fn add(&mut self, plan: &Lowered, x: Tensor) {
        let inner = plan.graph().node(x).operands.iter().filter_map(|y| self.places.get(y));
        let depth = inner.map(|&(depth, talks)| depth + usize::from(talks)).max();
        self.places.insert(x, (depth.unwrap_or(0), !is_local(plan, x)));
        self.load = self.load.with(plan, x);
    }

    /// Local nodes alone are not worth the flight that a pass takes.
    fn close(self) -> Vec<Stage> {
        if self.protocols() == 0 || self.places.len() == 1 {
            return self.places.into_keys().map(Stage::alone).collect();
        }
        let mut nodes: Vec<_> = self.places.into_iter().map(|(x, place)| (place, x)).collect();
        nodes.sort();
        let groups = nodes.chunk_by(|(a, _), (b, _)| a == b && a.1);
        let groups = groups.map(|group| group.iter().map(|&(_, x)| x).collect()).collect();
        vec![Stage { groups, rows: Some(self.load.rows) }]
    }
}

/// Whether a node reads an operand of this shape in its order, at most repeating each value.
fn lines_up(node: &Node, operand: &[usize], frame: &[usize]) -> bool {
    if let Op::Move(movement) = &node.op {
        return matches!(movement, Movement::Reshape(_));
    }
    let operand = ranked(operand, frame.len());
    let alike = operand.iter().zip(frame).take_while(|(a, b)| a == b).count();
    size(&operand[alike..]) == 1
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
