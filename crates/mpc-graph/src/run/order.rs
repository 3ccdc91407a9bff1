//! Comparison and selection on shares. All of it is exact.

use super::operand::Operand;
use crate::funcs::mw::{self, Bound, Threshold};
use crate::funcs::prims::{self, Ring, Shares};
use crate::interval::two_to;
use crate::{Holder, Party, Result, Role};

/// `x` moved into `low..=high`, in `out`. Only an end that its bound passes costs a comparison.
pub(super) async fn clamp(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    [low, high]: [i128; 2],
    out: Ring,
) -> Result<Shares> {
    let (raises, lowers) = (low > bound.low(), high < bound.high());
    if !raises && !lowers {
        return x.reduced(out);
    }
    let ends = [raises.then_some(low), lowers.then_some(high)];
    let thresholds = &ends.into_iter().flatten().map(Threshold::exact).collect::<Vec<_>>();
    party
        .batch("op=clamp", x, |mut party, x| async move {
            let reached = mw::at_least_each(&mut party, &x, bound, thresholds).await?;
            let (role, x) = (party.role(), x.reduced(out)?);
            let rise = raises.then(|| x.plus_public(role, -low));
            let fall = lowers.then(|| x.times_public(-1).plus_public(role, high));
            let steps: Vec<_> = rise.into_iter().chain(fall).collect();
            let moved = prims::mux_sum(&mut party, &reached, &steps, 1).await?;
            if raises { Ok(moved.plus_public(role, low)) } else { moved.plus(&x) }
        })
        .await
}

/// The raw value of a clamp's end. One beyond any ring stays beyond it.
pub(super) fn raw_end(end: f64, frac: u32) -> i128 {
    libm::round(end * two_to(frac as i32)).clamp(-two_to(100), two_to(100)) as i128
}

/// `a - b`, with its bound.
pub(super) async fn difference(
    party: &mut Party,
    [a, b]: [Operand<'_>; 2],
    ring: Ring,
    shape: &[usize],
) -> Result<(Shares, Bound, Shares)> {
    let (left, right) = (a.spread(party, ring, shape).await?, b.spread(party, ring, shape).await?);
    Ok((left.minus(&right)?, a.bound().plus(b.bound().negated())?, right))
}

/// 1 where `x` is negative, in `out`.
pub(super) async fn is_negative(
    party: &mut Party,
    x: &Shares,
    bound: Bound,
    out: Ring,
) -> Result<Shares> {
    party
        .batch("op=less", x, |mut party, x| async move {
            let reached = mw::at_least(&mut party, &x, bound, Threshold::exact(0)).await?;
            let below = reached.not(party.role());
            prims::b2a(&mut party, &below, out).await
        })
        .await
}

/// 1 where `x` is 0, in `out`.
pub(super) async fn is_zero(
    party: &mut Party,
    x: &Shares,
    bound: Bound,
    out: Ring,
) -> Result<Shares> {
    // In a ring larger than any magnitude, only 0 has shares that are each other's opposites.
    let ring = Ring::new((bound.peak().max(1).ilog2() + 1).min(x.ring().bits()))?;
    party
        .batch("op=is-zero", x, |mut party, x| async move {
            let sign = if party.role() == Role::Zero { 1 } else { -1 };
            let zero =
                prims::equal(&mut party, ring, x.times_public(sign).reduced(ring)?.words()).await?;
            prims::b2a(&mut party, &zero, out).await
        })
        .await
}

/// `x` where the condition holds, and 0 elsewhere.
pub(super) async fn gate(
    party: &mut Party,
    condition: Operand<'_>,
    x: &Shares,
    shape: &[usize],
) -> Result<Shares> {
    if condition.node.holder == Holder::Public {
        return Ok(scale(x, &condition.fill(condition.encoded(x.ring()), shape)));
    }
    let bits = condition.bits(party, shape).await?;
    prims::mux(party, &bits, x).await
}

/// Each share times a factor that both parties know.
pub(super) fn scale<W: prims::Word>(x: &Shares<W>, factors: &Shares<W>) -> Shares<W> {
    let products = x.words().iter().zip(factors.words()).map(|(word, &factor)| word.times(factor));
    Shares::wrapping(x.ring(), products.collect())
}
