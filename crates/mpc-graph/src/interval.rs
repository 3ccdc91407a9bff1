//! Intervals of reals, and the raw bounds and rings that hold them.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::funcs::mw::Bound;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    pub const ZERO: Self = Self { low: 0.0, high: 0.0 };
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };

    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// From `-radius` to `radius`.
    pub fn around_zero(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    /// The least interval with all these values.
    pub fn hull(values: &[f64]) -> Self {
        values.iter().fold(Self::EMPTY, |hull, &value| hull.union(Self::new(value, value)))
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite() && self.low <= self.high
    }

    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// The greatest magnitude.
    pub fn peak(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The least `e` with no magnitude above `2^e`.
    pub fn exponent(self) -> i32 {
        let (mantissa, exponent) = libm::frexp(self.peak().min(f64::MAX));
        exponent - i32::from(mantissa == 0.5)
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Each end moved to the nearest value of `limits`. For intervals that meet, their common part.
    pub fn within(self, limits: Self) -> Self {
        let nearest = |end: f64| end.max(limits.low).min(limits.high);
        Self::new(nearest(self.low), nearest(self.high))
    }

    pub fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    /// Zero times an infinite end counts as zero.
    pub fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let by = |factor| [product(self.low, factor), product(self.high, factor)];
        Self::hull([by(other.low), by(other.high)].as_flattened())
    }

    /// The quotients. They have no bound if `divisor` holds 0.
    pub fn over(self, divisor: Self) -> Self {
        let by = |divisor: f64| [self.low / divisor, self.high / divisor];
        let quotients = [by(divisor.low), by(divisor.high)];
        let defined =
            !divisor.contains(Self::ZERO) && !quotients.as_flattened().iter().any(|q| q.is_nan());
        if defined { Self::hull(quotients.as_flattened()) } else { Self::ALL }
    }

    pub fn widened(self, margin: f64) -> Self {
        Self::new(self.low - margin, self.high + margin)
    }

    /// Rounded outward to `frac` fraction bits. Whatever is within 1 ULP of a value of this
    /// interval, and has that many fraction bits, lies in the result.
    pub fn on_grid(self, frac: u32) -> Self {
        let one = two_to(frac as i32);
        Self::new(libm::floor(self.low * one) / one, libm::ceil(self.high * one) / one)
    }

    /// The raw values, with `frac` fraction bits, that are nearest to those of the interval.
    pub fn bound(self, frac: u32) -> Result<Bound> {
        let raw = |end: f64| libm::round(end * two_to(frac as i32)) as i128;
        Bound::between(raw(self.low), raw(self.high))
    }
}

/// The narrowest ring that holds a bound as signed values, and leaves half of itself free, so that
/// a change of ring costs no comparison.
pub(crate) fn ring_bits(bound: Bound) -> u32 {
    bound.roomy_bits().max(bound.signed_bits()).max(2)
}

pub(crate) fn two_to(exponent: i32) -> f64 {
    libm::ldexp(1.0, exponent)
}
