//! Running a plan on shares, a node at a time. Nothing here opens a value.

mod check;
mod function;
mod lookup;
mod operand;
mod order;
mod product;

use std::sync::Arc;

pub(crate) use self::check::check;
use self::operand::Operand;
pub(crate) use self::operand::Value;
use crate::funcs::prims::{Ring, Shares, Word};
use crate::funcs::{Format, Profile, mw};
use crate::graph::Node;
use crate::interval::ring_bits;
use crate::layout::{Layout, Lowered};
use crate::movement::Movement;
use crate::op::{Op, RowOp};
use crate::shape::{columns, invalid};
use crate::{Array, Holder, Inputs, Party, Result, Role, Shared};

/// One party's run of a plan.
pub(crate) struct Execution<'a> {
    plan: &'a Lowered,
    /// A rehearsal has no inputs, and takes all that is private for zeros.
    inputs: Option<&'a Inputs>,
    pub values: Vec<Value>,
    /// How many uses of each tensor are still to come.
    left: Vec<usize>,
}

impl<'a> Execution<'a> {
    /// Agrees with the peer on the whole plan.
    pub async fn begin(
        party: &mut Party,
        plan: &'a Lowered,
        digest: [u8; 32],
        inputs: Option<&'a Inputs>,
    ) -> Result<Self> {
        if party.profile() != Profile::Fast {
            return Err(invalid("a plan's ranges hold only for the errors of the fast profile"));
        }
        party.agree(&format!("op=graph plan={}", blake3::Hash::from(digest))).await?;
        Ok(Self {
            plan,
            inputs,
            values: vec![Value::Absent; plan.uses.len()],
            left: plan.uses.clone(),
        })
    }

    /// Computes a node, and frees the operands that nothing else needs.
    pub async fn step(&mut self, party: &mut Party, index: usize) -> Result<()> {
        if self.plan.uses[index] == 0 {
            return Ok(());
        }
        let node = &self.plan.graph().nodes[index];
        self.values[index] = match &self.plan.layouts[index] {
            Some(layout) => {
                Value::Shared(self.on_shares(party, node, layout).await.map_err(|e| node.at(e))?)
            }
            None => self.in_the_clear(party.role(), node)?,
        };
        for operand in &node.operands {
            self.left[operand.0] -= 1;
            if self.left[operand.0] == 0 {
                self.values[operand.0] = Value::Absent;
            }
        }
        Ok(())
    }

    pub async fn outputs(self, party: &mut Party) -> Result<Vec<Shared>> {
        let mut outputs = Vec::new();
        for &x in &self.plan.program.outputs {
            let (node, read) = (self.plan.graph().node(x), self.plan.output(x)?);
            let format = Format::new(ring_bits(read.to.bound).max(read.to.frac + 1), read.to.frac)?;
            let operand = Operand { node, value: &self.values[x.0], read };
            outputs
                .push(Shared::new(operand.fixed(party, format, &node.shape).await?, &node.shape)?);
        }
        Ok(outputs)
    }

    /// No value can make this fail, or the peer would learn something from the run's end.
    fn in_the_clear(&self, role: Role, node: &Node) -> Result<Value> {
        let none = Inputs::new();
        let inputs = match (node.holder, self.inputs) {
            (Holder::Public, _) => &none,
            (Holder::Private(owner), Some(inputs)) if owner == role => inputs,
            _ => return Ok(Value::Absent),
        };
        let known = node.operands.iter().filter_map(|x| match &self.values[x.0] {
            Value::Clear(array) => Some(array.clone()),
            _ => None,
        });
        let mut operands: Vec<Array> = known.collect();
        if let (Op::Gather, [table, indices]) = (&node.op, &mut operands[..]) {
            let rows = table.shape()[0] as f64;
            *indices = indices.map(|index| libm::round(index).max(-rows).min(rows - 1.0));
        }
        let result = node.compute(&operands.iter().collect::<Vec<_>>(), inputs)?;
        if node.settled || matches!(node.op, Op::Move(_)) {
            return Ok(Value::Clear(result));
        }
        // NaN would pass through clamps and out of their ranges. Where it can arise, 0 is in the range.
        Ok(Value::Clear(result.map(|x| if x.is_nan() { 0.0 } else { x.clamp(f64::MIN, f64::MAX) })))
    }

    async fn on_shares(
        &self,
        party: &mut Party,
        node: &Node,
        layout: &Layout,
    ) -> Result<Arc<Shares>> {
        let graph = self.plan.graph();
        let operands = node.operands.iter().zip(&layout.reads);
        let operands: Vec<_> = operands
            .map(|(&x, &read)| Operand { node: graph.node(x), value: &self.values[x.0], read })
            .collect();
        let exact = match (&node.op, &operands[..]) {
            (op, &[a, b]) if op.is_product() => {
                let rounded = match layout.bits {
                    ..=64 => product::rounded::<u64>(party, (graph, node, layout), [a, b]).await,
                    _ => product::rounded::<u128>(party, (graph, node, layout), [a, b]).await,
                };
                return rounded.map(Arc::new);
            }
            (Op::Move(Movement::Reshape(_)), [Operand { value: Value::Shared(shares), .. }]) => {
                shares.clone()
            }
            (Op::Rows(RowOp::Sum | RowOp::CumSum), _) => {
                Arc::new(exactly(party, node, layout, &operands).await?)
            }
            (Op::Apply(_) | Op::Divide | Op::Rows(_), _) => {
                Arc::new(function::apply(party, (graph, node, layout), &operands).await?)
            }
            _ => Arc::new(exactly(party, node, layout, &operands).await?),
        };
        let shift = layout.exact.frac - layout.kept.frac;
        if shift == 0 && exact.ring().bits() >= layout.ring {
            return Ok(exact);
        }
        mw::round(party, &exact, layout.exact.bound, shift, Ring::new(layout.ring)?)
            .await
            .map(Arc::new)
    }
}

/// The operations that round nothing.
async fn exactly(
    party: &mut Party,
    node: &Node,
    layout: &Layout,
    operands: &[Operand<'_>],
) -> Result<Shares> {
    let (role, shape, ring) = (party.role(), &node.shape[..], Ring::new(layout.bits)?);
    // A comparison's result can be made in any ring. A multiplexer is cheapest in the narrowest.
    let (wanted, narrow) = (Ring::new(layout.ring)?, Ring::new(ring_bits(layout.exact.bound))?);
    match (&node.op, operands) {
        (Op::Earlier(_), _) => {
            let shares = node.shares.as_ref().ok_or_else(|| invalid("they are not at hand"))?;
            Ok(shares.fixed().as_ref().clone())
        }
        (Op::Move(movement), _) => {
            let mut parts = Vec::new();
            for operand in operands {
                parts.push((operand.shares(party, ring).await?, &operand.node.shape[..]));
            }
            let parts: Vec<_> =
                parts.iter().map(|(shares, shape)| (shares.words(), *shape)).collect();
            Ok(Shares::wrapping(ring, movement.apply(&parts)))
        }
        (Op::Negate, [x]) => Ok(x.shares(party, ring).await?.times_public(-1)),
        (Op::Not, [x]) => Ok(x.shares(party, ring).await?.times_public(-1).plus_public(role, 1)),
        (Op::Add, [a, b]) => {
            a.spread(party, ring, shape).await?.plus(&b.spread(party, ring, shape).await?)
        }
        (Op::Rows(RowOp::Sum), [x]) => {
            x.shares(party, ring).await?.row_sums(columns(&x.node.shape))
        }
        (Op::Rows(RowOp::CumSum), [x]) => {
            let mut words = x.shares(party, ring).await?.into_words();
            for row in words.chunks_mut(columns(shape)) {
                (1..row.len()).for_each(|index| row[index] = row[index].plus(row[index - 1]));
            }
            Ok(Shares::wrapping(ring, words.into()))
        }
        (&(Op::Clamp(low, high) | Op::Saturate(low, high)), [x]) => {
            let limits = [low, high].map(|end| order::raw_end(end, layout.exact.frac));
            let shares = x.shares(party, ring).await?;
            order::clamp(party, (&shares, x.bound()), limits, narrow).await
        }
        (Op::Maximum | Op::Less | Op::Equal, &[a, b]) => {
            let (excess, bound, right) = order::difference(party, [a, b], ring, shape).await?;
            match node.op {
                Op::Less => order::is_negative(party, &excess, bound, wanted).await,
                Op::Equal => order::is_zero(party, &excess, bound, wanted).await,
                _ => right
                    .reduced(narrow)?
                    .plus(&order::clamp(party, (&excess, bound), [0, i128::MAX], narrow).await?),
            }
        }
        (Op::Select, &[condition, a, b]) => {
            let (step, _, otherwise) = order::difference(party, [a, b], ring, shape).await?;
            otherwise.plus(&order::gate(party, condition, &step, shape).await?)
        }
        (Op::Gather, &[table, indices]) => lookup::gather(party, [table, indices], ring).await,
        _ => Err(invalid("it cannot run on shares")),
    }
}
