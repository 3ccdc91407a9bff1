//! One pass over a graph, which builds another.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::Program;
use crate::{Graph, Result, Tensor};

pub(super) struct Pass<'a> {
    old: &'a Graph,
    pub new: Graph,
    /// What each old tensor has become.
    map: BTreeMap<Tensor, Tensor>,
    /// The new tensors that stand for an old one with several uses.
    pub reused: BTreeSet<Tensor>,
}

/// Copies every input. Then `rule` builds the stand-in for each tensor that `outputs` need, from the
/// stand-ins of its operands. What depends on no input is copied as it is, just before its first use.
pub(super) fn rebuild(
    old: &Graph,
    outputs: &[Tensor],
    mut rule: impl FnMut(&mut Pass, Tensor, &[Tensor]) -> Result<Tensor>,
) -> Result<Program> {
    let mut pass = Pass { old, new: Graph::new(), map: BTreeMap::new(), reused: BTreeSet::new() };
    for &input in old.inputs.values().collect::<BTreeSet<_>>() {
        pass.stand_in(input)?;
    }
    for (x, uses) in old.uses(outputs) {
        let node = old.node(x);
        if node.settled || pass.map.contains_key(&x) {
            continue;
        }
        let operands = pass.stand_ins(&node.operands)?;
        pass.new.label = node.label.clone();
        let result = rule(&mut pass, x, &operands)?;
        pass.map.insert(x, result);
        if uses > 1 {
            pass.reused.insert(result);
        }
    }
    let outputs = pass.stand_ins(outputs)?;
    Ok(Program { graph: pass.new, outputs })
}

impl Pass<'_> {
    /// Copies the old node `x`.
    pub fn keep(&mut self, x: Tensor, operands: &[Tensor]) -> Result<Tensor> {
        self.new.adopt(self.old.node(x), operands)
    }

    pub fn stand_ins(&mut self, old: &[Tensor]) -> Result<Vec<Tensor>> {
        old.iter().map(|&x| self.stand_in(x)).collect()
    }

    /// What `x` has become. If it has not been met yet, it is copied with all that it needs.
    fn stand_in(&mut self, x: Tensor) -> Result<Tensor> {
        let (mut missing, mut pending) = (BTreeSet::new(), vec![x]);
        while let Some(x) = pending.pop() {
            if !self.map.contains_key(&x) && missing.insert(x) {
                pending.extend(&self.old.node(x).operands);
            }
        }
        for x in missing {
            let operands: Vec<_> = self.old.node(x).operands.iter().map(|x| self.map[x]).collect();
            let copy = self.keep(x, &operands)?;
            self.map.insert(x, copy);
        }
        Ok(self.map[&x])
    }
}
