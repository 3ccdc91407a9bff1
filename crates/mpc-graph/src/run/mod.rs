//! Running a plan on shares, a stage at a time. Nothing here opens a value.

mod check;
mod function;
mod lookup;
mod node;
mod operand;
mod order;
mod pass;
mod product;

pub(crate) use self::check::check;
pub(crate) use self::operand::Value;
use self::operand::{Call, Operand};
use self::pass::Pass;
use crate::funcs::{Format, Profile};
use crate::graph::Node;
use crate::interval::ring_bits;
use crate::layout::Lowered;
use crate::op::Op;
use crate::schedule::{Stage, frame};
use crate::shape::{invalid, size};
use crate::{Array, Holder, Inputs, Party, Result, Role, Shared, Tensor};

/// One party's run of a plan.
pub(crate) struct Execution<'a> {
    plan: &'a Lowered,
    /// A rehearsal has no inputs, and takes all that is private for zeros.
    inputs: Option<&'a Inputs>,
    pub values: Vec<Value>,
    /// How many uses of each tensor are still to come.
    pub left: Vec<usize>,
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

    /// Computes a stage, and frees the operands that nothing else needs.
    pub async fn step(&mut self, party: &mut Party, stage: &Stage) -> Result<()> {
        let plan = self.plan;
        let nodes: Vec<_> = stage.nodes().filter(|x| plan.uses[x.0] > 0).collect();
        match (stage.rows, &nodes[..]) {
            (_, []) => {}
            (None, &[x, ..]) => self.values[x.0] = self.alone(party, x).await?,
            (Some(rows), _) => {
                let pass = Pass { plan, stage, rows, values: &self.values, left: &self.left };
                for (x, shares) in pass.run(party).await? {
                    self.values[x.0] = Value::Shared(shares);
                }
            }
        }
        for operand in nodes.iter().flat_map(|&x| &plan.graph().node(x).operands) {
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
            let operand = Operand { node, value: &self.values[x.0], shape: &node.shape, read };
            let fixed = operand.fixed(party, format, &node.shape).await?;
            // So that the parties cannot take two results for each other.
            let name = format!("call={} output={}", party.last_call(), outputs.len());
            outputs.push(Shared::new(fixed.named(&name), &node.shape)?);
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

    /// Computes a node whole.
    async fn alone(&self, party: &mut Party, x: Tensor) -> Result<Value> {
        let (graph, node) = (self.plan.graph(), self.plan.graph().node(x));
        let Some(layout) = &self.plan.layouts[x.0] else {
            return self.in_the_clear(party.role(), node);
        };
        let operand = |(&y, &read): (&Tensor, _)| Operand {
            node: graph.node(y),
            value: &self.values[y.0],
            shape: graph.shape(y),
            read,
        };
        let operands = node.operands.iter().zip(&layout.reads).map(operand).collect();
        let (frame, _) = frame(graph, node);
        let call = Call { graph, node, layout, operands, frame, span: 0..size(frame) };
        node::compute(party, &call).await.map(Value::Shared)
    }
}
