//! Computing once what is written twice, as `exp(-x)` is in `exp(-x) / (1 + exp(-x))`.

use std::collections::BTreeMap;

use super::pass::rebuild;
use crate::graph::Program;
use crate::op::Op;
use crate::{Result, Tensor};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Operand {
    /// The bits of a public number. Each mention of it is a tensor of its own.
    Number(u64),
    Other(Tensor),
}

pub(super) fn merge(program: &Program) -> Result<Program> {
    let mut known = BTreeMap::new();
    rebuild(&program.graph, &program.outputs, |pass, x, operands| {
        let op = &program.graph.node(x).op;
        // The encoding of these does not tell one from another.
        if matches!(op, Op::Earlier(_) | Op::Smooth(_)) {
            return pass.keep(x, operands);
        }
        let operand = |&y: &Tensor| {
            pass.new.number(y).map_or(Operand::Other(y), |number| Operand::Number(number.to_bits()))
        };
        let key = (op.encoded(), operands.iter().map(operand).collect::<Vec<_>>());
        if let Some(&earlier) = known.get(&key) {
            return Ok(earlier);
        }
        let result = pass.keep(x, operands)?;
        known.insert(key, result);
        Ok(result)
    })
}
