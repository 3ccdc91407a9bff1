//! One pass over the tensors of a stage, a chunk of rows at a time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::node;
use super::operand::{Call, Operand, Value};
use crate::funcs::prims::{Batch, Shares};
use crate::graph::Node;
use crate::layout::Lowered;
use crate::movement::{Movement, View};
use crate::op::Op;
use crate::schedule::{Stage, frame};
use crate::shape::{invalid, size};
use crate::{Array, Party, Result, Tensor};

/// The same rows of some tensors.
type Tensors = BTreeMap<Tensor, Arc<Shares>>;

/// A batch of tensors whose rows differ in length.
struct Results {
    rows: usize,
    tensors: Tensors,
}

impl Batch for Results {
    fn count(&self) -> usize {
        self.rows
    }

    fn slice(&self, rows: Range<usize>) -> Self {
        let part = |(&x, shares): (&Tensor, &Arc<Shares>)| {
            let row = shares.len() / self.rows.max(1);
            (x, Arc::new(shares.slice(rows.start * row..rows.end * row)))
        };
        let len = rows.end.min(self.rows).saturating_sub(rows.start);
        Self { rows: len, tensors: self.tensors.iter().map(part).collect() }
    }

    fn append(&mut self, other: &Self) {
        self.rows += other.rows;
        for (ours, theirs) in self.tensors.values_mut().zip(other.tensors.values()) {
            Arc::make_mut(ours).append(theirs);
        }
    }

    fn reserve(&mut self, rows: usize) {
        for shares in self.tensors.values_mut() {
            let row = shares.len() / self.rows.max(1);
            Arc::make_mut(shares).reserve(rows * row);
        }
    }
}

pub(super) struct Pass<'a> {
    pub plan: &'a Lowered,
    pub stage: &'a Stage,
    pub rows: usize,
    /// All that was computed before the stage.
    pub values: &'a [Value],
    /// How many uses of each tensor are still to come.
    pub left: &'a [usize],
}

impl Pass<'_> {
    /// The tensors of the stage that are needed after it.
    pub async fn run(&self, party: &mut Party) -> Result<Tensors> {
        let work = |mut party, rows| async move { self.chunk(&mut party, rows).await };
        Ok(party.batch("op=stage", self.rows, work).await?.tensors)
    }

    async fn chunk(&self, party: &mut Party, rows: Range<usize>) -> Result<Results> {
        let mut left: BTreeMap<_, _> = self.stage.nodes().map(|x| (x, self.left[x.0])).collect();
        let mut chunks = Tensors::new();
        for group in &self.stage.groups {
            let (known, rows) = (&chunks, &rows);
            let one = |mut party, x| async move { self.node(&mut party, x, known, rows).await };
            let results = match group[..] {
                [x] => vec![self.node(party, x, known, rows).await?],
                _ => party.join_all(group.clone(), one).await?,
            };
            chunks.extend(group.iter().copied().zip(results));
            for operand in group.iter().flat_map(|&x| &self.plan.graph().node(x).operands) {
                let Some(left) = left.get_mut(operand) else { continue };
                *left -= 1;
                if *left == 0 {
                    chunks.remove(operand);
                }
            }
        }
        Ok(Results { rows: rows.len(), tensors: chunks })
    }

    /// Some rows of `x`. Every operand is first laid out as the node's frame, so a move has nothing
    /// left to do.
    async fn node(
        &self,
        party: &mut Party,
        x: Tensor,
        known: &Tensors,
        rows: &Range<usize>,
    ) -> Result<Arc<Shares>> {
        let (graph, node) = (self.plan.graph(), self.plan.graph().node(x));
        let layout = self.plan.layouts[x.0].as_ref().ok_or_else(|| invalid("it is not shared"))?;
        let (frame, width) = frame(graph, node);
        let row = size(frame) / self.rows;
        let span = rows.start * row..rows.end * row;
        let shape = [span.len() / width, width];

        let piece = |y: &Tensor| match known.get(y) {
            Some(shares) if shares.len() == span.len() => {
                (Value::Shared(shares.clone()), &shape[..])
            }
            Some(shares) => {
                (Value::Shared(shares.repeated(span.len() / shares.len()).into()), &shape[..])
            }
            None => self.earlier_piece(node, *y, span.clone(), &shape),
        };
        let pieces: Vec<_> = node.operands.iter().map(piece).collect();
        let operands = node.operands.iter().zip(&pieces).zip(&layout.reads);
        let operands = operands
            .map(|((&y, (value, shape)), &read)| Operand {
                node: graph.node(y),
                value,
                shape,
                read,
            })
            .collect();
        let call = Call { graph, node, layout, operands, frame: &shape, span };
        match (&node.op, &pieces[..]) {
            (Op::Move(_), [(Value::Shared(moved), _)]) => {
                node::keep(party, layout, moved.clone()).await
            }
            _ => node::compute(party, &call).await,
        }
    }

    /// What `node` reads in `span` of an operand from outside the stage, and the shape of that.
    fn earlier_piece<'s>(
        &self,
        node: &Node,
        operand: Tensor,
        span: Range<usize>,
        shape: &'s [usize],
    ) -> (Value, &'s [usize]) {
        let (graph, value) = (self.plan.graph(), &self.values[operand.0]);
        let view = match &node.op {
            Op::Move(Movement::View(view)) => view.clone(),
            Op::Move(_) => View::whole(&node.shape),
            _ if size(graph.shape(operand)) == 1 => return (value.clone(), &[]),
            _ => View::broadcast(graph.shape(operand), frame(graph, node).0),
        };
        let piece = match value {
            Value::Absent => Value::Absent,
            Value::Clear(array) => {
                Value::Clear(Array::of(shape, view.read_part(array.values(), span)))
            }
            Value::Shared(shares) => {
                let words = view.read_part(shares.words(), span);
                Value::Shared(Shares::wrapping(shares.ring(), words).into())
            }
        };
        (piece, shape)
    }
}
