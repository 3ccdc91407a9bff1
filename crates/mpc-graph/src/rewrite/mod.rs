//! Turning a graph into one that gives the same results more cheaply, and can be proved.
//!
//! Rewrites read the structure and the public constants, and never a weight: the peer sees the result.

mod exponentials;
mod fold;
mod inputs;
mod mask;
mod merge;
mod narrow;
mod pass;
mod repeats;

use self::pass::rebuild;
use crate::graph::Program;
use crate::op::Op;
use crate::{Function, Graph, Holder, Kind, Options, Result, Tensor};

/// All inputs, and what `outputs` need, in the order in which it should run.
pub(crate) fn rewrite(graph: &Graph, outputs: &[Tensor], options: &Options) -> Result<Program> {
    let declared = rebuild(graph, outputs, |pass, x, operands| {
        let node = graph.node(x);
        let result = match (&node.op, operands) {
            (Op::Divide, &[a, b]) if node.holder == Holder::Shared && pass.new.node(b).settled => {
                let inverse = pass.new.apply(Function::Recip, b)?;
                pass.new.multiply(a, inverse)?
            }
            _ => pass.new.adopt(node, operands)?,
        };
        match options.ranges.get(&x) {
            Some(&(low, high)) if node.kind == Kind::Real => {
                pass.new.operate(Op::Saturate(low, high), &[result])
            }
            Some(&(low, high)) => {
                pass.new.operate(Op::Saturate(libm::ceil(low), libm::floor(high)), &[result])
            }
            None => Ok(result),
        }
    })?;
    let recognised = exponentials::recognise(&repeats::merge(&declared)?)?;
    let (mut masked, indicators) = mask::separate(&recognised)?;
    inputs::give_ranges(&mut masked, graph, options, &indicators)?;
    // A slice before a product would hide a gain from the folding.
    let narrowed = narrow::to_what_is_read(&fold::into_weights(&masked)?)?;
    let merged = merge::side_by_side(&narrowed)?;
    rebuild(&merged.graph, &merged.outputs, |pass, x, operands| pass.keep(x, operands))
}
