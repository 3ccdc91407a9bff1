//! Division by a shared value, or by its square root.

use super::curve::Curve;
use super::{Exponent, Normaliser};
use crate::approx::{self, Plan, TOLERANCE, Wide, two_to};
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

    /// The inverse has four more bits than the results, and must stay within what a plan can give.
    pub const LARGEST: f64 = (1u64 << 44) as f64;

    /// No result may be larger than `peak`.
    pub fn new(normaliser: Normaliser, exponent: Exponent, scale: Wide, peak: f64) -> Result<Self> {
        approx::require_within("a quotient", peak, Self::LARGEST)?;
        // What one unit of the shifted numerator adds to the result, at least and at most.
        let exact_weight = scale * exponent.of(Wide::from(two_to(normaliser.top)));
        let weight = exact_weight.high;
        let heaviest = weight * exponent.of(normaliser.least_mantissa());
        let shifted =
            approx::reach([-peak / weight, peak / weight], 1.0 + peak / weight * two_to(-40), 0)?;
        let dropped =
            (0..125).take_while(|&bits| heaviest * two_to(bits) <= 0.5).last().unwrap_or(0);

        let largest = shifted.rounded(dropped).peak();
        let guard = (largest + largest / 5 + 1).ilog2() + 1;
        let curve = Curve::Power(exact_weight.scaled(two_to(dropped + guard)), exponent);
        let inverse = normaliser.plan(curve, TOLERANCE, 1)?;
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

    /// The width of the ring in which numerators are shifted.
    pub fn numerator_bits(&self) -> u32 {
        self.shifted.lift_bits().max(self.dropped)
    }

    /// The width of the word that [`apply`](Self::apply) needs.
    pub fn bits(&self) -> u32 {
        self.numerator_bits().max(self.product_bits())
    }

    fn product_bits(&self) -> u32 {
        self.product.lift_bits().max(self.guard)
    }

    /// Divides each row of `columns` values of `x`, which has at least
    /// [`numerator_bits`](Self::numerator_bits), by one value of `y`.
    pub async fn apply<V: Word, W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<V>,
        y: &Shares<W>,
        columns: usize,
        out: Ring,
    ) -> Result<Shares> {
        let (mantissa, steps) = self.normaliser.apply(party, y).await?;
        let inverse_bound = self.inverse.bound.rounded(self.inverse.guard);
        let inverse = |mut party| async move {
            self.inverse.rounded(&mut party, &mantissa, Ring::new(inverse_bound.lift_bits())?).await
        };
        let shortened = |mut party| async move {
            let x = x.reduced(Ring::<V>::of(self.numerator_bits())?)?;
            let x = steps.shift(&mut party, x, columns).await?;
            let ring = Ring::<V>::of(self.product_bits())?;
            mw::round(&mut party, &x, self.shifted, self.dropped, ring).await
        };
        let (inverse, x) = party.join(inverse, shortened).await?;

        let product =
            mw::multiply_rows(party, (&inverse, inverse_bound), Multiplicand::Shared(&x), columns)
                .await?;
        mw::round(party, &product, self.product, self.guard, out).await
    }
}
