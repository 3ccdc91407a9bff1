//! Division by a shared value, or by its square root.

use crate::approx::{self, Plan, two_to};
use crate::mw::{self, Bound, Multiplicand};
use crate::normal::{Normaliser, Radix};
use crate::power::Exponent;
use crate::prims::{Ring, Shares, Word};
use crate::{Error, Fixed, Party, Result};

/// The error before the last rounding: 0.375 from the shortened numerator, and 0.825 from the inverse.
const ERROR: f64 = 1.2;

/// `x / y` for each pair of values, within 2 ULP. The range of `y` is all positive or all negative.
pub async fn divide(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    let format = x.common_format(y)?;
    if y.bound.low() <= 0 && y.bound.high() >= 0 {
        let range = format.show(y.bound);
        return Err(Error::Domain(format!(
            "the divisor's range {range} includes 0; declare a positive or a negative range"
        )));
    }
    let sign = y.bound.low().signum();
    let (above, below) = (x.bound.scaled(sign)?, y.bound.scaled(sign)?);
    let over =
        |end: i128| [below.low(), below.high()].map(|by| end as f64 / by as f64 * format.one());
    let ([a, b], [c, d]) = (over(above.low()), over(above.high()));
    let image = [a.min(b), c.max(d)];
    let bound = format.hold("a quotient", approx::reach(image, ERROR + 0.75, 0)?)?;

    let normaliser = Normaliser::new(below, below.low(), 1, Radix::Thrifty)?;
    let quotient =
        &Quotient::new(normaliser, Exponent::Inverse, format.one(), image[1].max(-image[0]))?;
    let description = format!("{} divisor-range={}", x.describe("divide"), format.show(y.bound));
    let shares = party.batch(description, (&x.shares, &y.shares), |mut party, (x, y)| async move {
        quotient
            .apply(
                &mut party,
                (&x.times_public(sign), above),
                &y.times_public(sign),
                1,
                format.ring(),
            )
            .await
    });
    Ok(x.with(shares.await?, bound))
}

/// A protocol for `scale * x * y^exponent`, within 2 ULP.
///
/// The shift that normalises `y` is applied to `x`, so both factors need only as many bits as the
/// result has, however wide their ranges are.
pub(crate) struct Quotient {
    normaliser: Normaliser,
    /// The bound of the shifted numerator, and how many of its low bits can go.
    shifted: Bound,
    dropped: u32,
    inverse: Plan,
    /// The bound and the guard bits of the product.
    product: Bound,
    guard: u32,
}

impl Quotient {
    /// No result may be larger than `peak`.
    pub fn new(normaliser: Normaliser, exponent: Exponent, scale: f64, peak: f64) -> Result<Self> {
        approx::require_precision("a quotient", peak)?;
        // What one unit of the shifted numerator adds to the result, at least and at most.
        let weight = scale * exponent.of(two_to(normaliser.top));
        let heaviest = weight * exponent.of(normaliser.least_mantissa());
        let shifted =
            approx::reach([-peak / weight, peak / weight], 1.0 + peak / weight * two_to(-40), 0)?;
        let dropped =
            (0..125).take_while(|&bits| heaviest * two_to(bits) <= 0.5).last().unwrap_or(0);

        let largest = shifted.rounded(dropped).peak();
        let guard = (largest + largest / 5 + 1).ilog2() + 1;
        let inverse =
            normaliser.plan(|mantissa| weight * two_to(dropped + guard) * exponent.of(mantissa))?;
        Ok(Self {
            normaliser,
            shifted,
            dropped,
            inverse,
            product: approx::reach([-peak, peak], ERROR, guard)?,
            guard,
        })
    }

    pub fn result(&self) -> Bound {
        self.product.rounded(self.guard)
    }

    /// Divides each row of `columns` values of `x` by one value of `y`.
    pub async fn apply<W: Word>(
        &self,
        party: &mut Party,
        (x, bound): (&Shares<W>, Bound),
        y: &Shares<W>,
        columns: usize,
        out: Ring,
    ) -> Result<Shares> {
        let (mantissa, steps) = self.normaliser.apply(party, y).await?;
        let inverse_bound = self.inverse.bound.rounded(self.inverse.guard);
        let inverse =
            self.inverse.rounded(party, &mantissa, Ring::new(inverse_bound.roomy_bits())?).await?;

        let x = mw::extend(
            party,
            x,
            bound,
            Ring::<u128>::of(self.shifted.roomy_bits().max(self.dropped))?,
        )
        .await?;
        let x = steps.shift(party, x, columns).await?;
        let ring = Ring::<u128>::of(self.product.roomy_bits().max(self.guard))?;
        let x = mw::round(party, &x, self.shifted, self.dropped, ring).await?;

        let product =
            mw::multiply_rows(party, (&inverse, inverse_bound), Multiplicand::Shared(&x), columns)
                .await?;
        mw::round(party, &product, self.product, self.guard, out).await
    }
}
