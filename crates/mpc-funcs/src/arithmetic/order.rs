//! Comparison and selection. All of it is exact.

use std::ops::RangeInclusive;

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
    let chosen = chosen.await?;
    Ok(Fixed::agreed(party, chosen, x.format, x.bound.union(y.bound)))
}

/// Each value moved to the nearest in `range`. This is how to get a narrow range for values that
/// nobody can vouch for: it reads all bits of each value, whatever range `x` claims.
pub async fn clamp(party: &mut Party, x: &Fixed, range: RangeInclusive<f64>) -> Result<Fixed> {
    confine(party, x, ("clamp", x.format.bound()), x.format.bound_of(range)?).await
}

/// As [`clamp`], but trusting the range of `x`: it reads only the bits that the range needs, and
/// skips an end that the range does not pass.
pub async fn saturate(party: &mut Party, x: &Fixed, range: RangeInclusive<f64>) -> Result<Fixed> {
    confine(party, x, ("saturate", x.bound), x.format.bound_of(range)?).await
}

/// Moves values that lie in `bound` to the nearest in `limits`.
async fn confine(
    party: &mut Party,
    x: &Fixed,
    (name, bound): (&str, Bound),
    limits: Bound,
) -> Result<Fixed> {
    let operation = format!("{name} to={}", x.format.show(limits));
    x.by_rows(party, &operation, 1, x.bound.clamped(limits), |mut party, x| async move {
        confined(&mut party, &x, bound, limits).await
    })
    .await
}

pub(crate) async fn confined(
    party: &mut Party,
    x: &Shares,
    bound: Bound,
    limits: Bound,
) -> Result<Shares> {
    // From `x`, step to the low end where it is below that, and to the high end where it is above.
    let ends =
        [(limits.low(), bound.low() < limits.low()), (limits.high(), bound.high() > limits.high())];
    let (role, passed) = (party.role(), ends.iter().filter(|end| end.1));
    let steps: Vec<_> = passed.clone().map(|end| (-x).plus_public(role, end.0)).collect();
    if steps.is_empty() {
        return Ok(x.clone());
    }
    let tests: Vec<_> = passed.map(|end| Threshold::exact(end.0)).collect();
    let mut beyond = mw::at_least_each(party, x, bound, &tests).await?;
    if ends[0].1 {
        beyond[0] = beyond[0].not(role);
    }
    x + prims::mux_sum(party, &beyond, &steps, 1).await?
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

fn describe(operation: &str, x: &Fixed, y: &Fixed) -> String {
    format!("{} {}", x.describe(operation), y.describe("other"))
}
