//! One node on shares.

use std::sync::Arc;

use super::operand::{Call, Operand, Value};
use super::{function, lookup, order, product};
use crate::funcs::mw;
use crate::funcs::prims::{Batch, Ring, Shares, Word};
use crate::interval::ring_bits;
use crate::layout::Layout;
use crate::movement::Movement;
use crate::op::{Op, RowOp};
use crate::shape::{columns, invalid};
use crate::{Party, Result};

/// The shares of a call's result, as its layout keeps them.
pub(super) async fn compute(party: &mut Party, call: &Call<'_>) -> Result<Arc<Shares>> {
    rounded(party, call).await.map_err(|error| call.node.at(error))
}

async fn rounded(party: &mut Party, call: &Call<'_>) -> Result<Arc<Shares>> {
    let exact = match (&call.node.op, &call.operands[..]) {
        (op, &[a, b]) if op.is_product() => {
            let rounded = match call.layout.bits {
                ..=64 => product::rounded::<u64>(party, call, [a, b]).await,
                _ => product::rounded::<u128>(party, call, [a, b]).await,
            };
            return rounded.map(Arc::new);
        }
        (Op::Move(Movement::Reshape(_)), [Operand { value: Value::Shared(shares), .. }]) => {
            shares.clone()
        }
        (op, _) if op.is_function() => Arc::new(function::apply(party, call).await?),
        _ => Arc::new(exactly(party, call).await?),
    };
    keep(party, call.layout, exact).await
}

/// Takes an exact result to the fraction bits and the ring in which it is kept.
pub(super) async fn keep(
    party: &mut Party,
    layout: &Layout,
    exact: Arc<Shares>,
) -> Result<Arc<Shares>> {
    let shift = layout.exact.frac - layout.kept.frac;
    if shift == 0 && exact.ring().bits() >= layout.ring {
        return Ok(exact);
    }
    mw::round(party, &exact, layout.exact.bound, shift, Ring::new(layout.ring)?).await.map(Arc::new)
}

/// The operations that round nothing.
async fn exactly(party: &mut Party, call: &Call<'_>) -> Result<Shares> {
    let Call { node, layout, frame: shape, .. } = *call;
    let (role, ring, operands) = (party.role(), Ring::new(layout.bits)?, &call.operands[..]);
    // A comparison's result can be made in any ring. A multiplexer is cheapest in the narrowest.
    let (wanted, narrow) = (Ring::new(layout.ring)?, Ring::new(ring_bits(layout.exact.bound))?);
    match (&node.op, operands) {
        (Op::Earlier(_), _) => {
            let shares = node.shares.as_ref().ok_or_else(|| invalid("they are not at hand"))?;
            Ok(Shares::slice(shares.fixed().as_ref(), call.span.clone()))
        }
        (Op::Move(movement), _) => {
            let mut parts = Vec::new();
            for operand in operands {
                parts.push((operand.shares(party, ring).await?, operand.shape));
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
        (Op::Rows(RowOp::Sum), [x]) => x.shares(party, ring).await?.row_sums(columns(shape)),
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
