//! The functions of `mpc-funcs`, as nodes.

use super::operand::{self, Operand};
use super::order;
use crate::funcs::mw::Bound;
use crate::funcs::prims::{Ring, Shares};
use crate::funcs::{self, Fixed, Format, Mask};
use crate::graph::Node;
use crate::layout::Layout;
use crate::op::{Op, RowOp};
use crate::shape::{columns, invalid};
use crate::{Graph, Party, Result, precision};

pub(super) async fn apply(
    party: &mut Party,
    (graph, node, layout): (&Graph, &Node, &Layout),
    operands: &[Operand<'_>],
) -> Result<Shares> {
    let (x, ring) = (operands[0], Ring::new(layout.bits)?);
    let (shape, format) =
        (&x.node.shape[..], Format::new(layout.bits, layout.exact.frac.min(layout.bits - 1))?);
    let result = match (&node.op, operands, precision::function(node, graph)) {
        (Op::Divide, [_, y], _) => {
            let x = x.fixed(party, format, &node.shape).await?;
            let y = y.fixed(party, format, &node.shape).await?;
            funcs::divide(party, &x, &y).await?
        }
        (Op::Rows(RowOp::Max), ..) => {
            let x = x.fixed(party, format, shape).await?;
            funcs::max(party, &x, columns(shape)).await?
        }
        (Op::Rows(RowOp::ArgMax), ..) => {
            let x = x.fixed(party, format, shape).await?;
            funcs::argmax(party, &x, columns(shape)).await?
        }
        (Op::Rows(RowOp::Softmax), &[_, keep], _) => {
            let mask = Mask::shared(keep.bits(party, shape).await?);
            let x = x.fixed(party, format, shape).await?;
            funcs::masked_softmax(party, &x, &mask, columns(shape)).await?
        }
        (.., Some(function)) if precision::lifts_zero(function) && x.bound().low() == 0 => {
            let (shares, high) = (x.shares(party, ring).await?, x.bound().high().max(1));
            let lifted = order::clamp(party, (&shares, x.bound()), [1, high], ring).await?;
            function
                .apply(party, &operand::fixed(lifted, format, Bound::between(1, high)?)?)
                .await?
        }
        (.., Some(function)) => {
            let x = x.fixed(party, format, shape).await?;
            function.apply(party, &x).await?
        }
        _ => return Err(invalid("it cannot run on shares")),
    };
    Ok(shares_of(result))
}

fn shares_of(fixed: Fixed) -> Shares {
    Shares::wrapping(fixed.format().ring(), fixed.into_shares().into())
}
