//! Comparison and selection. All of it is exact.

use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares};
use crate::{Bits, Fixed, Party, Result, Role};

/// Whether `x < y`, for each pair of values.
pub async fn less_than(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Bits> {
    x.common_format(y)?;
    let (x_bound, y_bound) = (x.bound, y.bound);
    let ring = Ring::<u128>::of(x_bound.plus(y_bound.negated())?.signed_bits())?;
    party
        .batch(
            describe("less-than", x, y),
            (&x.shares, &y.shares),
            |mut party, (x, y)| async move {
                let x = mw::extend(&mut party, &x, x_bound, ring).await?;
                let y = mw::extend(&mut party, &y, y_bound, ring).await?;
                prims::msb(&mut party, &(x - y)?).await
            },
        )
        .await
}

/// Whether `x == y`, for each pair of values.
pub async fn equal(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Bits> {
    let span = x.bound.union(y.bound).roomy_bits() - 1;
    let ring = Ring::new(span.clamp(1, x.common_format(y)?.bits()))?;
    party
        .batch(describe("equal", x, y), (&x.shares, &y.shares), |mut party, (x, y)| async move {
            let sign = if party.role() == Role::Zero { 1 } else { -1 };
            let own = ((x - y)? * sign).reduced(ring)?;
            prims::equal(&mut party, ring, own.words()).await
        })
        .await
}

/// `x` where the bit is set, and `y` elsewhere.
pub async fn select(party: &mut Party, bits: &Bits, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    x.common_format(y)?;
    let chosen = party.batch(
        describe("select", x, y),
        (bits, (&x.shares, &y.shares)),
        |mut party, (bits, (x, y))| async move {
            let step = (x - &y)?;
            y + prims::mux(&mut party, &bits, &step).await?
        },
    );
    Ok(x.with(chosen.await?, x.bound.union(y.bound)))
}

/// Each value moved to the nearest in `range`. This is how to get a narrow range for values that
/// nobody can vouch for.
pub async fn clamp(
    party: &mut Party,
    x: &Fixed,
    range: std::ops::RangeInclusive<f64>,
) -> Result<Fixed> {
    let (bound, limits) = (x.bound, x.format.bound_of(range)?);
    let (low, high) = (limits.low(), limits.high());
    let operation = format!("clamp to={}", x.format.show(limits));
    x.by_rows(party, &operation, 1, bound.clamped(limits), |mut party, x| async move {
        let role = party.role();
        let reached =
            mw::at_least_each(&mut party, &x, bound, &[low, high].map(Threshold::exact)).await?;
        let steps = [x.plus_public(role, -low), (-&x).plus_public(role, high)];
        Ok(prims::mux_sum(&mut party, &reached, &steps, 1).await?.plus_public(role, low))
    })
    .await
}

/// Whether `x >= 0`, and `max(x, 0)`.
pub(crate) async fn rectify(party: &mut Party, x: &Shares, bound: Bound) -> Result<(Bits, Shares)> {
    let positive = mw::at_least(party, x, bound, Threshold::exact(0)).await?;
    let kept = prims::mux(party, &positive, x).await?;
    Ok((positive, kept))
}

/// The bound of `max(x, 0)`.
pub(crate) fn rectified(bound: Bound) -> Result<Bound> {
    Bound::between(bound.low().max(0), bound.high().max(0))
}

/// The bound of `|x|`.
pub(crate) fn magnitudes(bound: Bound) -> Result<Bound> {
    Bound::between(bound.low().max(-bound.high()).max(0), bound.peak())
}

fn describe(operation: &str, x: &Fixed, y: &Fixed) -> String {
    format!("{} other-range={}", x.describe(operation), y.format.show(y.bound))
}
