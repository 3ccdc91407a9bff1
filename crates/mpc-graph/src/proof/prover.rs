//! One pass of the proof, from the inputs to the outputs.

use std::collections::{BTreeMap, BTreeSet};

use super::publish::blunt;
use super::ranges::Ranges;
use super::rules;
use crate::graph::{Node, Program};
use crate::interval::{Interval, two_to};
use crate::op::Op;
use crate::precision::Precision;
use crate::{Error, Graph, Holder, Inputs, Kind, Result, Tensor};

/// When saturating, an operand is clamped if plain intervals give its product more bits than this,
/// beyond twice the plan's fraction bits.
const PRODUCT_BUDGET: u32 = 32;

/// A calibrated limit is at least this many times what the samples gave. Where a function's domain
/// is at stake there is less room, and it is the square root of this.
const HEADROOM: f64 = 4.0;

/// A program with its clamps, and the range that is published for each node.
pub(crate) struct Proof {
    pub program: Program,
    pub ranges: Vec<Interval>,
}

/// What is known of a tensor of the old graph.
#[derive(Clone)]
struct Fact {
    /// Its stand-in in the new graph.
    tensor: Tensor,
    ranges: Ranges,
    /// Whether its ranges tell of weights.
    secret: bool,
}

pub(super) struct Prover<'a> {
    pub precision: Precision,
    /// The widest product that may stand.
    pub product_bits: u32,
    /// What the samples gave for each tensor, if the proof may saturate.
    pub seen: Option<&'a BTreeMap<Tensor, Interval>>,
    /// Is shown the proved ranges of each new tensor.
    pub watch: &'a mut dyn FnMut(Tensor, &Ranges),
}

#[derive(Default)]
struct State {
    graph: Graph,
    published: Vec<Interval>,
    facts: BTreeMap<Tensor, Fact>,
    /// The old tensors of which both ends are published.
    choosy: BTreeSet<Tensor>,
}

impl Prover<'_> {
    pub fn prove(&mut self, old: &Program) -> Result<Proof> {
        let (mut state, mut left) = (State::default(), old.graph.uses(&old.outputs));
        for node in old.graph.nodes.iter().filter(|node| node.holder == Holder::Shared) {
            let choosy = (0..node.operands.len()).filter(|&i| self.precision.is_choosy(node, i));
            state.choosy.extend(choosy.map(|index| node.operands[index]));
        }
        for (index, node) in old.graph.nodes.iter().enumerate() {
            while let Some((operand, limits)) = self.next_clamp(&state, node)? {
                let fact = state.facts[&operand].clone();
                state.graph.label = old.graph.node(operand).label.clone();
                let clamp =
                    state.graph.push(Op::Saturate(limits.low, limits.high), &[fact.tensor])?;
                self.settle(&mut state, operand, clamp, &[fact])?;
            }
            let facts: Vec<_> = node.operands.iter().map(|x| state.facts[x].clone()).collect();
            let operands: Vec<_> = facts.iter().map(|fact| fact.tensor).collect();
            let tensor = state.graph.adopt(node, &operands)?;
            self.fit_table(&mut state, tensor)?;
            self.settle(&mut state, Tensor(index), tensor, &facts)?;
            for operand in &node.operands {
                if *left.entry(*operand).and_modify(|left| *left -= 1).or_default() == 0 {
                    state.facts.remove(operand);
                }
            }
        }
        let outputs: Vec<_> = old.outputs.iter().map(|x| state.facts[x].tensor).collect();
        for &x in &outputs {
            let held = self.precision.hold(state.graph.node(x), state.published[x.0]);
            held.map_err(|error| state.blame(&[x], error))?;
        }
        Ok(Proof { program: Program { graph: state.graph, outputs }, ranges: state.published })
    }

    /// Gives a smooth function its table, for the published range of its operand.
    fn fit_table(&self, state: &mut State, tensor: Tensor) -> Result<()> {
        let node = state.graph.node(tensor);
        let (Op::Smooth(curve), &[x]) = (&node.op, &node.operands[..]) else { return Ok(()) };
        let range = state.published[x.0];
        self.precision.hold(state.graph.node(x), range).map_err(|e| state.blame(&[x], e))?;
        let fitted = curve.fitted(range, self.precision.frac()).map_err(|error| node.at(error))?;
        state.graph.nodes[tensor.0].op = Op::Smooth(fitted);
        Ok(())
    }

    /// Proves and publishes the ranges of the newest tensor, which stands in for `old`.
    fn settle(
        &mut self,
        state: &mut State,
        old: Tensor,
        tensor: Tensor,
        facts: &[Fact],
    ) -> Result<()> {
        let (graph, node) = (&state.graph, state.graph.node(tensor));
        let operands: Vec<_> = facts.iter().map(|fact| state.published[fact.tensor.0]).collect();
        let ranges = if node.settled {
            let values: Vec<_> = facts.iter().map(|fact| &fact.ranges.low).collect();
            Ranges::exactly(node.compute(&values, &Inputs::new())?)
        } else {
            let ranges: Vec<_> = facts.iter().map(|fact| &fact.ranges).collect();
            rules::derive(graph, node, self.precision, (&ranges, &operands))?
        };
        let undefined = node.settled && ranges.low.values().iter().any(|value| value.is_nan());
        let hull = if undefined { Interval::ALL } else { ranges.hull() };

        let secret = node.weights.is_some() || facts.iter().any(|fact| fact.secret);
        let each_end = state.choosy.contains(&old);
        let published = match node.holder {
            _ if !secret => hull,
            Holder::Shared => {
                let step = two_to(-(self.precision.of(node.kind) as i32));
                blunt(hull, step, each_end).within(self.plainly(graph, node, &operands)?)
            }
            _ if node.kind == Kind::Bool => Interval::UNIT,
            _ => blunt(hull, 0.0, each_end),
        };
        if let (Op::Gather, [_, indices]) = (&node.op, facts) {
            let shared = graph.holder(indices.tensor) == Holder::Shared;
            let range = if shared { operands[1] } else { indices.ranges.hull() };
            check_indices(node, range, graph.shape(node.operands[0])[0])?;
        }
        if node.holder == Holder::Shared {
            let fit = self.precision.check(graph, node, (&operands, published), self.product_bits);
            fit.map_err(|error| state.blame(&node.operands, error))?;
        }
        (self.watch)(tensor, &ranges);
        state.published.push(published);
        state.facts.insert(old, Fact { tensor, ranges, secret });
        Ok(())
    }

    /// The range of a node that anybody can derive from the published ranges of its operands.
    fn plainly(&self, graph: &Graph, node: &Node, operands: &[Interval]) -> Result<Interval> {
        if let Op::Move(_) = node.op {
            let union = operands.iter().fold(Interval::EMPTY, |union, &range| union.union(range));
            return Ok(union.on_grid(self.precision.of(node.kind)));
        }
        let ranges: Vec<_> = operands.iter().map(|&range| Ranges::uniform(range)).collect();
        let ranges: Vec<_> = ranges.iter().collect();
        Ok(rules::derive(graph, node, self.precision, (&ranges, operands))?.hull())
    }

    /// The operand to clamp before an old node, and its limits. The choice reads only published
    /// ranges and blunted samples, so it tells no more than they do.
    fn next_clamp(&self, state: &State, old: &Node) -> Result<Option<(Tensor, Interval)>> {
        let Some(seen) = self.seen.filter(|_| old.holder == Holder::Shared) else {
            return Ok(None);
        };
        let tensors: Vec<_> = old.operands.iter().map(|x| state.facts[x].tensor).collect();
        let operands: Vec<_> = tensors.iter().map(|x| state.published[x.0]).collect();
        let (graph, mut node) = (&state.graph, Node { operands: tensors, ..old.clone() });
        if let Op::Smooth(curve) = &mut node.op
            && let Ok(fitted) = curve.fitted(operands[0], self.precision.frac())
        {
            *curve = fitted;
        }
        let (plain, budget) =
            (self.plainly(graph, &node, &operands)?, 2 * self.precision.frac() + PRODUCT_BUDGET);
        if self.precision.check(graph, &node, (&operands, plain), budget).is_ok() {
            return Ok(None);
        }

        let candidate = |index: usize| {
            let (x, kind) = (old.operands[index], graph.kind(node.operands[index]));
            let indices = matches!(old.op, Op::Gather) && index == 1;
            let seen = *seen.get(&x).filter(|_| kind != Kind::Bool && !indices)?;
            let limits = self.limits(seen, kind, self.precision.is_choosy(old, index));
            let excess = operands[index].peak() / limits.peak();
            (!limits.contains(operands[index])).then_some((excess, x, limits))
        };
        let clamped =
            |&index: &usize| matches!(graph.node(node.operands[index]).op, Op::Saturate(..));
        let candidates = (0..operands.len()).filter(|index| !clamped(index)).filter_map(candidate);
        Ok(candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, x, limits)| (x, limits)))
    }

    /// What the samples gave, with headroom, as powers of two.
    fn limits(&self, seen: Interval, kind: Kind, choosy: bool) -> Interval {
        let frac = self.precision.of(kind);
        if !choosy {
            let roomy = Interval::around_zero((seen.peak() * HEADROOM).max(1.0));
            return blunt(roomy, two_to(-(frac as i32)), false);
        }
        let headroom = libm::sqrt(HEADROOM);
        blunt(seen.times(Interval::new(1.0 / headroom, headroom)), 0.0, true).on_grid(frac)
    }
}

impl State {
    /// If one of these tensors is unbounded for want of an input's range, an error that says so.
    fn blame(&self, tensors: &[Tensor], error: Error) -> Error {
        let unbounded = |x: &Tensor| !self.published[x.0].is_finite();
        let tensors: Vec<_> = tensors.iter().copied().filter(unbounded).collect();
        let ancestors = self.graph.uses(&tensors);
        let mut inputs = self.graph.inputs.values().filter(|x| ancestors.contains_key(x));
        let Some(&input) = inputs.find(|x| unbounded(x)) else { return error };
        let text = "it has no finite range; declare one, or give samples to calibrate on";
        self.graph.node(input).at(Error::Overflow(text.into()))
    }
}

fn check_indices(node: &Node, indices: Interval, rows: usize) -> Result<()> {
    if Interval::new(-(rows as f64), rows as f64 - 1.0).contains(indices) {
        return Ok(());
    }
    Err(node.at(Error::Domain(format!(
        "its indices cannot be proved to lie within the table's {rows} rows; declare their range, or clamp them"
    ))))
}
