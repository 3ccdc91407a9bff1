//! Division by a shared value, or by its square root.

use super::{Exponent, Normaliser};
use crate::approx::{self, Plan, two_to};
use crate::mw::{self, Bound, Multiplicand};
use crate::prims::{Ring, Shares, Word};
use crate::{Party, Result};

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
    /// The error before the last rounding: 0.375 from the shortened numerator, and 0.825 from the inverse.
    pub const ERROR: f64 = 1.2;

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
            product: approx::reach([-peak, peak], Self::ERROR, guard)?,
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
