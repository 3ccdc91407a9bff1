//! Computing only the part of a tensor that is read.
//!
//! A classifier reads one token of its last block, and a language model its last. Such a slice moves
//! towards the inputs, past every node that treats the positions of its axis apart.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::pass::rebuild;
use crate::graph::{Node, Program};
use crate::movement::{Movement, Slice, View};
use crate::op::Op;
use crate::reduction::less_maximum;
use crate::shape::{resized, size};
use crate::{Graph, Result, Tensor};

pub(super) fn to_what_is_read(program: &Program) -> Result<Program> {
    let (old, narrowed) = (&program.graph, narrowed(program));
    // A tensor that is sliced twice in the same way must stay one tensor, or a square would be lost.
    let mut sliced = BTreeMap::new();
    rebuild(old, &program.outputs, |pass, x, stand_ins| {
        let node = old.node(x);
        let Some((slice, of_operands)) = narrowed.get(&x) else {
            // All that reads a narrowed tensor without being narrowed itself is that very slice.
            let is_done = node.operands.first().is_some_and(|y| narrowed.contains_key(y));
            return if is_done { Ok(stand_ins[0]) } else { pass.keep(x, stand_ins) };
        };
        let (graph, mut operands) = (&mut pass.new, stand_ins.to_vec());
        for ((operand, whole), slice) in operands.iter_mut().zip(&node.operands).zip(of_operands) {
            let Some(slice) = slice.filter(|_| !narrowed.contains_key(whole)) else { continue };
            *operand = match sliced.entry((*operand, slice)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    *new.insert(graph.view(*operand, slice.view(old.shape(*whole)))?)
                }
            };
        }
        let shape = resized(&node.shape, slice.axis, slice.count);
        match &node.op {
            Op::Move(Movement::View(view)) => {
                let whole = View::whole(graph.shape(operands[0]));
                let sources = view.sources(old.shape(node.operands[0])).unwrap_or_default();
                let step = |source: Option<usize>| source.map_or(0, |axis| whole.axes[axis].1);
                let axes = shape.into_iter().zip(sources.into_iter().map(step)).collect();
                graph.view(operands[0], View { offset: 0, axes })
            }
            Op::Move(_) => graph.reshape(operands[0], &shape),
            op => graph.operate(op.clone(), &operands),
        }
    })
}

/// The shared nodes of which all users read the same slice, with what that needs of each operand.
fn narrowed(program: &Program) -> BTreeMap<Tensor, (Slice, Vec<Option<Slice>>)> {
    let (graph, mut narrowed) = (&program.graph, BTreeMap::new());
    // `None` stands for the whole.
    let mut read: BTreeMap<_, Option<Slice>> = program.outputs.iter().map(|&x| (x, None)).collect();
    for (x, node) in graph.shared_nodes().rev() {
        let Some(&slice) = read.get(&x) else { continue };
        let passed = slice.and_then(|slice| Some((slice, of_operands(graph, node, slice)?)));
        for (index, &operand) in node.operands.iter().enumerate() {
            let needed = passed.as_ref().map_or_else(|| slice_of(graph, node), |(_, of)| of[index]);
            read.entry(operand)
                .and_modify(|all| *all = all.filter(|_| *all == needed))
                .or_insert(needed);
        }
        narrowed.extend(passed.map(|passed| (x, passed)));
    }
    narrowed
}

/// The slice that a node takes of its operand, if it is at most half. A larger one saves little,
/// and may keep products from being merged.
fn slice_of(graph: &Graph, node: &Node) -> Option<Slice> {
    let Op::Move(movement) = &node.op else { return None };
    let from = graph.shape(node.operands[0]);
    movement.as_slice(from).filter(|slice| 2 * slice.count <= from[slice.axis])
}

/// What a slice of a node's result needs of each operand, if less than all of them will do.
fn of_operands(graph: &Graph, node: &Node, slice: Slice) -> Option<Vec<Option<Slice>>> {
    let (from_end, len) = (node.shape.len() - slice.axis, node.shape[slice.axis]);
    let along = |axis| Some(Slice { axis, ..slice });
    let aligned = |&x: &Tensor| {
        let axis = graph.shape(x).len().checked_sub(from_end)?;
        along(axis).filter(|_| graph.shape(x)[axis] == len)
    };
    let from = graph.shape(*node.operands.first()?);
    match &node.op {
        Op::Move(Movement::Reshape(_)) => {
            let outer = size(&node.shape[..slice.axis]);
            let same = |&axis: &usize| from[axis] == len && size(&from[..axis]) == outer;
            Some(vec![along((0..from.len()).find(same)?)])
        }
        Op::Move(Movement::View(view)) => Some(vec![along(view.sources(from)?[slice.axis]?)]),
        Op::Move(_) | Op::Gather | Op::Conv(..) => None,
        Op::Rows(_) | Op::MatMul if from_end == 1 => None,
        // The proof knows `x - max(x)` only while both are of the same `x`.
        Op::Add
            if less_maximum(graph, &node.operands)
                .is_some_and(|(_, axes)| axes.contains(&slice.axis)) =>
        {
            None
        }
        Op::MatMul if from_end == 2 => Some(vec![aligned(&node.operands[0]), None]),
        _ => Some(node.operands.iter().map(aligned).collect()),
    }
}
