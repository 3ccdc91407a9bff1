//! Division by a shared value.

use super::signs::Signs;
use crate::mantissa::{Exponent, Normaliser, Quotient, Radix};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares, Word};
use crate::{Bits, Fixed, Format, Party, Result, approx, cache};

/// `x / y` for each pair of values, within 2 ULP.
///
/// If the range of `y` holds 0, then `x / 0` is 0, and a quotient beyond the format's greatest value
/// less 2 ULP, or beyond 2^44 ULP, is that limit with its sign.
///
/// # Errors
///
/// [`Error::Overflow`](crate::Error::Overflow) or [`Error::Precision`](crate::Error::Precision) if
/// the range of `y` is of one sign and the ranges allow such a quotient, and other refusals if the
/// formats or lengths differ.
pub async fn divide(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    let (format, above, below) = (x.common_format(y)?, x.bound, y.bound);
    let plan = &*cache::planned((format, above, below), || Division::new(format, above, below))?;
    let description = format!("{} {}", x.describe("divide"), y.describe("divisor"));
    let shares = party.batch(description, (&x.shares, &y.shares), |mut party, (x, y)| async move {
        in_narrowest_word!(plan.quotient.bits(), divided(&mut party, plan, &x, &y))
    });
    let shares = shares.await?;
    Ok(Fixed::agreed(party, shares, format, plan.result))
}

struct Division {
    frac: u32,
    above: Bound,
    below: Bound,
    quotient: Quotient,
    /// The magnitude at which quotients saturate, if they can reach it.
    limit: Option<i128>,
    result: Bound,
}

impl Division {
    fn new(format: Format, above: Bound, below: Bound) -> Result<Self> {
        let magnitudes = Signs::magnitudes(below)?;
        let over = |end: i128| {
            [magnitudes.low(), magnitudes.high()].map(|by| end as f64 / by as f64 * format.one())
        };
        let ([a, b], [c, d]) = (over(above.low()), over(above.high()));
        let mut image = [a.min(b), c.max(d)];

        let largest = (format.bound().high() - 2).clamp(0, Quotient::LARGEST as i128);
        let holds_zero = below.low() <= 0 && below.high() >= 0;
        let limit = (holds_zero && image[1].max(-image[0]) > largest as f64).then_some(largest);
        if let Some(limit) = limit {
            image = image.map(|end| end.clamp(-limit as f64, limit as f64));
        }
        let result = approx::reach(image, Quotient::ERROR + 0.75, 0)?;
        let result = format.hold("a quotient", Signs::restored(result, below, true)?)?;

        let normaliser = Normaliser::new(magnitudes, magnitudes.low(), 1, Radix::Thrifty)?;
        let (scale, peak) = (format.one().into(), image[1].max(-image[0]));
        let quotient = Quotient::new(normaliser, Exponent::Inverse, scale, peak)?;
        Ok(Self { frac: format.frac(), above, below, quotient, limit, result })
    }

    /// Where `x / |y|` is at least `limit`, and where it is at most `-limit`.
    async fn beyond(
        &self,
        party: &mut Party,
        x: &Shares,
        magnitude: &Shares,
        limit: i128,
    ) -> Result<Vec<Bits>> {
        let magnitudes = Bound::between(0, self.below.peak())?;
        let either_sign = self.above.union(self.above.negated());
        let margins = either_sign.scaled(1 << self.frac)?.plus(magnitudes.scaled(-limit)?)?;
        let ring = Ring::<u128>::of(margins.signed_bits())?;
        let x = mw::extend(party, x, self.above, ring).await? * (1 << self.frac);
        let edge = mw::extend(party, magnitude, magnitudes, ring).await? * limit;
        let test = |margin: Shares<u128>| {
            move |mut party| async move {
                mw::at_least(&mut party, &margin, margins, Threshold::exact(0)).await
            }
        };
        let (high, low) = party.join(test((&x - &edge)?), test((-x - edge)?)).await?;
        Ok(vec![high, low])
    }
}

async fn divided<V: Word>(
    party: &mut Party,
    plan: &Division,
    x: &Shares,
    y: &Shares,
) -> Result<Shares> {
    let signs = Signs::of(party, y, plan.below).await?;
    let magnitude = &signs.strip(party, y).await?;
    let quotient = |mut party| async move {
        let ring = Ring::<V>::of(plan.quotient.numerator_bits())?;
        let numerator = mw::extend(&mut party, x, plan.above, ring).await?;
        plan.quotient.apply(&mut party, &numerator, magnitude, 1, x.ring()).await
    };
    let beyond = |mut party| async move {
        let Some(limit) = plan.limit else { return Ok(None) };
        Ok(Some((limit, plan.beyond(&mut party, x, magnitude, limit).await?)))
    };
    let (mut quotient, beyond) = party.join(quotient, beyond).await?;
    if let Some((limit, beyond)) = beyond {
        let steps = [limit, -limit].map(|end| (-&quotient).plus_public(party.role(), end));
        quotient = (quotient + prims::mux_sum(party, &beyond, &steps, 1).await?)?;
    }
    signs.restore(party, &quotient, true).await
}
