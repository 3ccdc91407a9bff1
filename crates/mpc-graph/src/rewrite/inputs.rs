//! The ranges of inputs: declared, or implied by their use as indices or masks.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::Program;
use crate::op::{self, Op};
use crate::{Graph, Kind, Options, Result, Tensor};

/// `original` is the graph of which `options` speak. `indicators` are the tensors that say what is masked.
pub(super) fn give_ranges(
    program: &mut Program,
    original: &Graph,
    options: &Options,
    indicators: &[Tensor],
) -> Result<()> {
    let (positions, masks) = (index_limits(program), mask_sources(&program.graph, indicators));
    for (name, &x) in &program.graph.inputs {
        let node = &mut program.graph.nodes[x.0];
        let Op::Input(declaration) = &mut node.op else { continue };
        let unit = (declaration.kind == Kind::Bool || masks.contains(&x)).then_some((0.0, 1.0));
        let implied = positions.get(&x).map(|&rows| (0.0, rows as f64 - 1.0)).or(unit);
        let declared = options.ranges.get(&original.inputs[name]).copied().or(declaration.range);
        declaration.range = declared.or(implied);
        if let Some((low, high)) = declaration.range {
            op::check_range(low, high).map_err(|error| node.at(error))?;
        }
    }
    Ok(())
}

/// For each tensor whose values index a table, the rows of the smallest such table.
fn index_limits(program: &Program) -> BTreeMap<Tensor, usize> {
    let (graph, mut limits) = (&program.graph, BTreeMap::new());
    for &x in graph.uses(&program.outputs).keys().rev() {
        let node = graph.node(x);
        let (indices, rows) = match (&node.op, limits.get(&x)) {
            (Op::Gather, _) => (&node.operands[1..], graph.shape(node.operands[0])[0]),
            (Op::Move(_), Some(&rows)) => (&node.operands[..], rows),
            _ => continue,
        };
        for &index in indices {
            limits.entry(index).and_modify(|least| *least = rows.min(*least)).or_insert(rows);
        }
    }
    limits
}

/// What the indicators are made from, by moves, logic and `1 - x`.
fn mask_sources(graph: &Graph, indicators: &[Tensor]) -> BTreeSet<Tensor> {
    let is = |x: Tensor, only: f64| graph.value(x).is_some_and(|array| array.values() == [only]);
    let (mut sources, mut pending) = (BTreeSet::new(), indicators.to_vec());
    while let Some(x) = pending.pop() {
        let node = graph.node(x);
        let passes = match (&node.op, &node.operands[..]) {
            (Op::Move(_) | Op::Negate | Op::Not, _) => true,
            (Op::Multiply, _) => node.kind == Kind::Bool,
            (Op::Add, &[a, b]) => is(a, 1.0) || is(b, 1.0),
            (Op::Equal, &[a, b]) => graph.kind(a) == Kind::Integer && is(b, 0.0),
            _ => false,
        };
        if sources.insert(x) && passes {
            pending.extend(&node.operands);
        }
    }
    sources
}
