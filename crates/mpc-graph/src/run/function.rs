//! The functions of `mpc-funcs`, as nodes.

use super::operand::{self, Call};
use super::order;
use crate::funcs::mw::Bound;
use crate::funcs::prims::{Ring, Shares};
use crate::funcs::{self, Fixed, Format, Mask};
use crate::op::{LONGEST_MAXIMUM, Op, RowOp};
use crate::shape::{columns, invalid};
use crate::{Party, Result, precision};

pub(super) async fn apply(party: &mut Party, call: &Call<'_>) -> Result<Shares> {
    let Call { graph, node, layout, frame: shape, .. } = *call;
    let (x, ring) = (call.operands[0], Ring::new(layout.bits)?);
    let format = Format::new(layout.bits, layout.exact.frac.min(layout.bits - 1))?;
    let result = match (&node.op, &call.operands[..], precision::function(node, graph)) {
        (Op::Divide, [_, y], _) => {
            let x = x.fixed(party, format, shape).await?;
            let y = y.fixed(party, format, shape).await?;
            funcs::divide(party, &x, &y).await?
        }
        (Op::Smooth(curve), ..) => {
            let (table, format) = curve.table().ok_or_else(|| invalid("it has no table"))?;
            let x = x.fixed(party, *format, shape).await?;
            table.apply(party, &x).await?
        }
        (&Op::DivFloor { divisor, .. }, ..) => {
            let x = x.fixed(party, format, shape).await?;
            funcs::div_floor(party, &x, divisor).await?
        }
        (Op::Rows(RowOp::Max), ..) => {
            let x = x.fixed(party, format, shape).await?;
            maximum(party, x, columns(shape)).await?
        }
        (Op::Rows(RowOp::ArgMax), ..) => {
            let x = x.fixed(party, format, shape).await?;
            funcs::argmax(party, &x, columns(shape)).await?
        }
        (Op::Rows(op), &[_, keep], _) => {
            let mask = Mask::shared(keep.bits(party, shape).await?);
            let (x, columns) = (x.fixed(party, format, shape).await?, columns(shape));
            match op {
                RowOp::Softmax => funcs::masked_softmax(party, &x, &mask, columns).await?,
                RowOp::LogSoftmax => funcs::masked_log_softmax(party, &x, &mask, columns).await?,
                _ => funcs::masked_logsumexp(party, &x, &mask, columns).await?,
            }
        }
        (.., Some(function)) if precision::lifts_zero(function) && x.bound().low() == 0 => {
            let (shares, high) = (x.shares(party, ring).await?, x.bound().high().max(1));
            let lifted = order::clamp(party, (&shares, x.bound()), [1, high], ring).await?;
            function
                .apply(party, &operand::fixed(lifted, format, Bound::between(1, high)?)?)
                .await?
        }
        (.., Some(function)) => {
            let function = precision::scaled(function, x.read.to.frac - layout.exact.frac);
            let x = x.fixed(party, format, shape).await?;
            function.apply(party, &x).await?
        }
        _ => return Err(invalid("it cannot run on shares")),
    };
    Ok(shares_of(result))
}

async fn maximum(party: &mut Party, x: Fixed, columns: usize) -> Result<Fixed> {
    if columns <= LONGEST_MAXIMUM {
        return funcs::max(party, &x, columns).await;
    }
    // A row is filled up to equal pieces with its last value.
    let pieces = columns.div_ceil(LONGEST_MAXIMUM);
    let piece = columns.div_ceil(pieces);
    let row = |start| (0..pieces * piece).map(move |index| start + index.min(columns - 1));
    let filled = Shares::gather(x.as_ref(), (0..x.len()).step_by(columns).flat_map(row))?;
    let filled =
        Fixed::from_shares(filled.into_words(), x.format())?.assume_raw_range(x.raw_range())?;
    drop(x);
    let greatest = funcs::max(party, &filled, piece).await?;
    funcs::max(party, &greatest, pieces).await
}

fn shares_of(fixed: Fixed) -> Shares {
    Shares::wrapping(fixed.format().ring(), fixed.into_shares().into())
}
