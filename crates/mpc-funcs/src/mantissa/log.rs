//! Logarithms: a plan on the mantissa, less `ln 2` for each step of the shift.

use super::curve::Curve;
use super::{Normaliser, Radix};
use crate::approx::{self, Plan, Wide, two_to};
use crate::mw::{self, Bound};
use crate::prims::{self, Batch, Ring, Shares, Word};
use crate::{Bits, Party, Result};

/// Multiples of `ln 2` are rounded this many bits below the plan's guard bits.
const EXTRA_GUARD: u32 = 9;

/// What a dozen of those roundings add to the plan's error.
const CONSTANTS_ERROR: f64 = 0.005;

/// The bits before the point that hold any logarithm, with room to work on it.
const WHOLE_BITS: u32 = 11;

/// A protocol for `scale * ln(x / 2^point)` on positive integers.
pub(crate) struct Log {
    normaliser: Normaliser,
    plan: Plan,
    /// What doubling `x` adds, and the result for `x = 2^top`. Both have the guard bits.
    doubling: Wide,
    at_top: i128,
    pub guard: u32,
    /// The bound of the results, guard bits included.
    pub bound: Bound,
}

impl Log {
    /// The results err by at most `tolerance + 0.005`.
    pub fn new(
        input: Bound,
        point: u32,
        scale: Wide,
        tolerance: f64,
        radix: Radix,
    ) -> Result<Self> {
        let normaliser = Normaliser::new(input, input.low(), 1, radix)?;
        // Where traffic hardly counts, a wide ring saves the flight of an extension.
        let least_bits = match radix {
            Radix::Quick => libm::ilogb(scale.high) as u32 + WHOLE_BITS,
            Radix::Thrifty => 1,
        };
        let plan = normaliser.plan(Curve::Log(scale), tolerance, least_bits)?;
        let guard = plan.guard + EXTRA_GUARD;
        let doubling = (scale * Wide::LN_2).scaled(two_to(guard));
        let at_top = (doubling * (f64::from(normaliser.top) - f64::from(point)).into()).rounded();
        let at = |end: i128| (scale * Wide::integer(end).scaled(1.0 / two_to(point)).ln()).high;
        let [first, second] = [input.low(), input.high()].map(at);
        let image = [first.min(second), first.max(second)];
        let bound = approx::reach(image, tolerance + CONSTANTS_ERROR, guard)?;
        Ok(Self { normaliser, plan, doubling, at_top, guard, bound })
    }

    /// Inputs in a ring of this width need no extension.
    pub fn input_bits(&self) -> u32 {
        self.normaliser.ring_bits()
    }

    /// The bound of the rounded results.
    pub fn result(&self) -> Bound {
        self.bound.rounded(self.guard)
    }

    /// The results in `out`, rounded to whole units.
    pub async fn rounded<W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<W>,
        out: Ring,
    ) -> Result<Shares> {
        let guarded = self.evaluate(party, x, self.bound.lift_bits().max(self.guard + 1)).await?;
        mw::round(party, &guarded, self.bound, self.guard, out).await
    }

    /// The results with their guard bits, in a ring of `bits` bits.
    pub async fn evaluate<W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<W>,
        bits: u32,
    ) -> Result<Shares<u128>> {
        let (mantissa, steps) = self.normaliser.apply(party, x).await?;
        let (weights, digits): (Vec<_>, Vec<_>) = steps.digits()?.into_iter().unzip();
        let (ring, coarse) = (Ring::<u128>::of(bits)?, Ring::<u128>::of(bits - EXTRA_GUARD)?);

        let of_mantissa = |mut party| async move {
            let y = self.plan.evaluate(&mut party, &mantissa).await?;
            mw::extend(&mut party, &y, self.plan.bound, coarse)
                .await?
                .shifted_left(EXTRA_GUARD, ring)
        };
        let digits = Bits::concat(digits).unwrap_or_default();
        let digits = |mut party| async move { prims::b2a(&mut party, &digits, ring).await };
        let (y, digits) = party.join(of_mantissa, digits).await?;

        let mut y = y.plus_public(party.role(), self.at_top);
        for (index, weight) in weights.into_iter().enumerate() {
            let digit = digits.slice(index * x.len()..(index + 1) * x.len());
            y = (y - digit * (self.doubling * f64::from(weight).into()).rounded())?;
        }
        Ok(y)
    }
}
