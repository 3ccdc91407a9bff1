//! Multiplying by a private factor between -1 and 1, without a double-width product.
//!
//! Party 1 knows the factor, and picks the nearest of `2^bits` evenly spaced levels. Party 0 knows
//! the other operand, and offers each bit's partial product already rounded to the result's unit.

use super::{Basis, Real, Series, two_to};
use crate::mw::Lift;
use crate::ot::Pending;
use crate::prims::{Ring, Secret, Shares, Word};
use crate::{Party, Result};

/// The last terms of a factor's series may cost this fraction of the distance between two levels.
const TRIM: f64 = 1.0 / 128.0;

/// A public function of party 1's position, with values from 0 to 1 or from -1 to 1.
#[derive(Clone, Debug)]
pub(crate) struct UnitFactor {
    /// The number of the nearest level.
    level: Series,
    bits: u32,
    signed: bool,
}

impl UnitFactor {
    pub fn new(factor: &Series, signed: bool, bits: u32) -> Self {
        let mut level = factor.scaled(two_to(bits) / if signed { 2.0 } else { 1.0 });
        let centre = if signed { two_to(bits) / 2.0 } else { 0.0 };
        level.0[0] = level.0[0] + centre.into() - 0.5.into();
        Self { level: level.trimmed(TRIM), bits, signed }
    }

    /// The greatest distance between a factor and its level.
    pub fn level_error(signed: bool, bits: u32) -> f64 {
        (0.5 + TRIM) * if signed { 2.0 } else { 1.0 } / two_to(bits)
    }

    /// The greatest error, in the result's unit, from rounding the [partial](Self::partial)
    /// products and their constant term. Each bit's error is centred, so it counts a quarter.
    pub fn rounding_error(bits: u32) -> f64 {
        f64::from(bits) / 4.0 + 0.5
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    pub fn terms(&self) -> usize {
        self.level.0.len()
    }

    /// The level at each point of `basis`.
    pub fn levels<T: Real>(&self, basis: &Basis<T>, out: &mut [u64]) {
        basis.round(&self.level, out);
        // A factor at either end may round to one level beyond.
        for level in out {
            let raised = level.plus(*level >> 63);
            *level = raised - (raised >> self.bits);
        }
    }

    /// What bit `bit` of the level adds to `known * factor`, for a `known` below 2^61.
    ///
    /// Level `q` is `(2q + 1) / 2^(bits + 1)`, or twice that less 1. As a sum over the bits `c` of
    /// `q`, that is 1/2 or 0, plus `c - 1/2` times the bit's weight.
    #[inline(always)]
    pub fn partial(&self, known: i64, bit: u32) -> i64 {
        ((known << u32::from(self.signed) >> (self.bits - 1 - bit)) + 1) >> 1
    }

    /// Twice the product at level 0, before the partial products are taken off it.
    #[inline(always)]
    pub fn doubled_centre(&self, known: i64) -> i64 {
        if self.signed { 0 } else { known }
    }

    /// Starts on shares of the peer's part of a lifted value, wrap included, times `2^shift` and the
    /// factor. Only the peer passes `levels`. It takes one COT, and errs by half a unit.
    pub fn times_peer_part(
        &self,
        party: &Party,
        (lift, shift): (&Lift, u32),
        levels: &[u64],
        ring: Ring,
    ) -> Result<Pending<'static, Shares>> {
        let (words, size) = (lift.words(), lift.ring().size() as i64);
        let point = self.bits + u32::from(!self.signed);
        let centre = i64::from(self.signed) << self.bits;
        let times = |index: usize, wrap: i64| {
            let part = (words[index] as i64 - wrap) << shift;
            let factor = 2 * levels[index] as i64 + 1 - centre;
            ((i128::from(part) * i128::from(factor) + (1 << point >> 1)) >> point) as u64
        };
        let unwrapped = match party.leads() {
            true => Secret::zeros(words.len()),
            false => (0..words.len()).map(|index| times(index, 0)).collect(),
        };
        let step =
            lift.wrap_times(party, ring, |index| times(index, size).minus(unwrapped[index]))?;
        Ok(Box::pin(async move {
            let step = step.await?;
            let sums = unwrapped.iter().zip(step.words()).map(|(own, &step)| own.plus(step));
            Ok(Shares::wrapping(ring, sums.collect()))
        }))
    }
}
