//! Taking masks out of the operand of a softmax or its logarithm, where they would widen its range beyond any ring.

use std::collections::BTreeMap;

use super::pass::rebuild;
use crate::graph::Program;
use crate::interval::Interval;
use crate::op::{Declaration, Op, RowOp};
use crate::shape::size;
use crate::{Graph, Holder, Result, Tensor};

/// A score of this or below is masked.
const MASKED: f64 = -1e8;

/// A mask is looked for at most this many operations before its softmax.
const DEPTH: usize = 32;

/// A tensor with masked entries. Both parts broadcast to its shape.
#[derive(Clone, Copy)]
struct Parts {
    /// Its values where it is not masked, or `None` if it is masked everywhere.
    scores: Option<Tensor>,
    keep: Tensor,
}

#[derive(Default)]
struct Splitter {
    known: BTreeMap<Tensor, Option<Parts>>,
    indicators: Vec<Tensor>,
}

/// Gives each softmax its mask as an operand. Also gives the tensors that decide what is masked.
pub(super) fn separate(program: &Program) -> Result<(Program, Vec<Tensor>)> {
    let mut splitter = Splitter::default();
    let separated = rebuild(&program.graph, &program.outputs, |pass, x, operands| {
        let (op, operand) = match (&program.graph.node(x).op, operands) {
            (&Op::Rows(op), &[operand]) if op.takes_mask() => (op, operand),
            _ => return pass.keep(x, operands),
        };
        let (graph, shape) = (&mut pass.new, program.graph.shape(x));
        match splitter.split(graph, operand, DEPTH)? {
            None => pass.keep(x, operands),
            Some(Parts { scores: None, .. }) => graph.filled(shape, 0.0),
            Some(Parts { scores: Some(scores), keep }) => {
                let scores = graph.broadcast(scores, &graph.node(operand).shape.clone())?;
                graph.operate(Op::Rows(op), &[scores, keep])
            }
        }
    })?;
    Ok((separated, splitter.indicators))
}

impl Splitter {
    /// The parts of `x`, or `None` if nothing in it is masked.
    fn split(&mut self, graph: &mut Graph, x: Tensor, depth: usize) -> Result<Option<Parts>> {
        if let Some(&known) = self.known.get(&x) {
            return Ok(known);
        }
        let Some(depth) = depth.checked_sub(1) else { return Ok(None) };
        let (op, operands) = (graph.node(x).op.clone(), graph.node(x).operands.clone());
        let parts = match (&op, &operands[..]) {
            (Op::Constant(array), _) => leaf(graph, x, Interval::hull(array.0.values()))?,
            (&Op::Input(Declaration { range: Some((low, high)), .. }), _) => {
                leaf(graph, x, Interval::new(low, high))?
            }
            (Op::Multiply, &[a, b]) => self.scaled(graph, a, b, depth)?,
            (&Op::Clamp(..=MASKED, f64::INFINITY), &[x]) => self.split(graph, x, depth)?,
            (Op::Rows(RowOp::LogSoftmax), &[_, keep]) => Some(Parts { scores: Some(x), keep }),
            (Op::Rows(RowOp::LogSumExp), &[scores, keep]) => {
                let shape = graph.shape(scores).to_vec();
                let keep = graph.broadcast(keep, &shape)?;
                Some(Parts { scores: Some(x), keep: graph.max(keep, shape.len() - 1, true)? })
            }
            (Op::Add, _) => {
                self.each(graph, &operands, depth)?.map(|p| sum(graph, &p)).transpose()?
            }
            (Op::Select, &[condition, ..]) => match self.each(graph, &operands[1..], depth)? {
                Some(parts) => Some(self.chosen(graph, condition, parts[0], parts[1])?),
                None => None,
            },
            (Op::Move(_), _) => match self.each(graph, &operands, depth)? {
                Some(parts) => Some(moved(graph, &op, &operands, &parts)?),
                None => None,
            },
            _ => None,
        };
        self.known.insert(x, parts);
        Ok(parts)
    }

    /// The parts of all operands, if any is masked.
    fn each(
        &mut self,
        graph: &mut Graph,
        operands: &[Tensor],
        depth: usize,
    ) -> Result<Option<Vec<Parts>>> {
        let found = operands.iter().map(|&x| self.split(graph, x, depth));
        let found = found.collect::<Result<Vec<_>>>()?;
        if found.iter().all(Option::is_none) {
            return Ok(None);
        }
        let keep = graph.scalar(1.0)?;
        let whole = |(parts, &x): (Option<_>, _)| parts.unwrap_or(Parts { scores: Some(x), keep });
        Ok(Some(found.into_iter().zip(operands).map(whole).collect()))
    }

    /// An indicator times a huge negative number, or masked scores times a positive one.
    fn scaled(
        &mut self,
        graph: &mut Graph,
        a: Tensor,
        b: Tensor,
        depth: usize,
    ) -> Result<Option<Parts>> {
        let (x, factor) = if graph.value(b).is_some() { (a, b) } else { (b, a) };
        let Some(factors) = graph.value(factor).map(|array| Interval::hull(array.values())) else {
            return Ok(None);
        };
        if factors.high <= MASKED {
            self.indicators.push(x);
            let zero = graph.scalar(0.0)?;
            let keep = graph.less_equal(x, zero)?;
            // The proof must show that the indicator is never negative, or refuse what that gives.
            let negative = graph.clamp(x, f64::NEG_INFINITY..=0.0)?;
            let factor = match graph.holder(x) {
                Holder::Shared => graph.scalar(MASKED)?,
                _ => graph.clamp(factor, f64::MIN..=MASKED)?,
            };
            return Ok(Some(Parts { scores: Some(graph.multiply(negative, factor)?), keep }));
        }
        let parts = if factors.low > 0.0 { self.split(graph, x, depth)? } else { None };
        let Some(Parts { scores, keep }) = parts else { return Ok(None) };
        let scores = scores.map(|scores| graph.multiply(scores, factor)).transpose()?;
        Ok(Some(Parts { scores, keep }))
    }

    fn chosen(
        &mut self,
        graph: &mut Graph,
        condition: Tensor,
        a: Parts,
        b: Parts,
    ) -> Result<Parts> {
        self.indicators.push(condition);
        let scores = match (a.scores, b.scores) {
            (Some(a), Some(b)) => Some(graph.select(condition, a, b)?),
            (a, b) => a.or(b),
        };
        Ok(Parts { scores, keep: graph.select(condition, a.keep, b.keep)? })
    }
}

/// A constant or an input, whose values lie in `range`.
fn leaf(graph: &mut Graph, x: Tensor, range: Interval) -> Result<Option<Parts>> {
    if range.low > MASKED {
        return Ok(None);
    }
    let (limit, zero) = (graph.scalar(MASKED)?, graph.scalar(0.0)?);
    if range.high <= MASKED {
        return Ok(Some(Parts { scores: None, keep: zero }));
    }
    let (keep, bounded) = (graph.less(limit, x)?, graph.maximum(x, limit)?);
    Ok(Some(Parts { scores: Some(graph.select(keep, bounded, zero)?), keep }))
}

fn sum(graph: &mut Graph, parts: &[Parts]) -> Result<Parts> {
    let scores = parts[0].scores.zip(parts[1].scores).map(|(a, b)| graph.add(a, b)).transpose()?;
    Ok(Parts { scores, keep: graph.and(parts[0].keep, parts[1].keep)? })
}

fn moved(graph: &mut Graph, op: &Op, operands: &[Tensor], parts: &[Parts]) -> Result<Parts> {
    let zero = graph.scalar(0.0)?;
    let mut apply = |pieces: Vec<Tensor>| match pieces[..] {
        [only] if size(graph.shape(only)) == 1 => graph.reshape(only, &[]),
        _ => {
            let filled = |(&piece, &x)| graph.broadcast(piece, &graph.node(x).shape.clone());
            let filled = pieces.iter().zip(operands).map(filled).collect::<Result<Vec<_>>>()?;
            graph.operate(op.clone(), &filled)
        }
    };
    let scores = apply(parts.iter().map(|part| part.scores.unwrap_or(zero)).collect())?;
    let keep = apply(parts.iter().map(|part| part.keep).collect())?;
    Ok(Parts { scores: parts.iter().any(|part| part.scores.is_some()).then_some(scores), keep })
}
