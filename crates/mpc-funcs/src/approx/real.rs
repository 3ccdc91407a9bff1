//! The two kinds of real in which a plan is fitted and evaluated.

use std::ops::{Add, Div, Mul, Sub};

use super::{Wide, require_within};
use crate::Result;

/// Adding this to a double below 2^51 leaves the nearest integer in its low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// What the arithmetic of a plan can vouch for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Double,
    Wide,
}

impl Precision {
    /// The cheaper one that serves results of up to `peak` ULP.
    pub fn serving(peak: f64) -> Self {
        if peak <= Self::Double.largest_result() { Self::Double } else { Self::Wide }
    }

    /// In ULP. Doubles must leave room for the error bounds. Wide reals would, but the products of a
    /// plan must fit 64 bits with their guard bits.
    pub fn largest_result(self) -> f64 {
        (1u64 << if self == Self::Double { 37 } else { 48 }) as f64
    }

    /// Refuses results that are too large for this precision.
    pub fn require(self, operation: &str, peak: f64) -> Result<()> {
        require_within(operation, peak, self.largest_result())
    }

    /// The fraction of an entry's size that fitting and evaluation together may lose.
    pub(super) fn error(self) -> f64 {
        libm::ldexp(1.0, if self == Self::Double { -46 } else { -62 })
    }

    /// The bits of the largest integer to which a real can be rounded.
    pub(super) fn integer_bits(self) -> u32 {
        if self == Self::Double { 51 } else { 62 }
    }
}

pub(crate) trait Real:
    bytemuck::Pod
    + From<f64>
    + Into<Wide>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    const PRECISION: Precision;

    /// The nearest to `value`.
    fn near(value: Wide) -> Self;

    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sqrt(self) -> Self;

    /// `2 * fraction / 2^64 - 1`, without a branch.
    fn centred(fraction: u64) -> Self;

    /// The nearest integer in two's complement, without a branch.
    fn to_word(self) -> u64;

    fn double(self) -> f64 {
        self.into().high
    }
}

impl Real for f64 {
    const PRECISION: Precision = Precision::Double;

    #[inline(always)]
    fn near(value: Wide) -> Self {
        value.high
    }

    fn exp(self) -> Self {
        libm::exp(self)
    }

    fn ln(self) -> Self {
        libm::log(self)
    }

    fn sqrt(self) -> Self {
        libm::sqrt(self)
    }

    #[inline(always)]
    fn centred(fraction: u64) -> Self {
        // The bits become the mantissa of a double from 2 to 4.
        Self::from_bits(2f64.to_bits() | fraction >> 12) - 3.0
    }

    #[inline(always)]
    fn to_word(self) -> u64 {
        (self + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
    }
}

impl Real for Wide {
    const PRECISION: Precision = Precision::Wide;

    #[inline(always)]
    fn near(value: Wide) -> Self {
        value
    }

    fn exp(self) -> Self {
        self.exp()
    }

    fn ln(self) -> Self {
        self.ln()
    }

    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn centred(fraction: u64) -> Self {
        let last_bits = (f64::centred(fraction << 52) + 1.0) * f64::EPSILON;
        Self::sum(f64::centred(fraction), last_bits)
    }

    #[inline(always)]
    fn to_word(self) -> u64 {
        const HALF_WORD: f64 = (1u64 << 32) as f64;
        let upper = (self.high * (1.0 / HALF_WORD) + ROUNDER) - ROUNDER;
        let lower = (self.high - upper * HALF_WORD) + self.low;
        (upper.to_word() << 32).wrapping_add(lower.to_word())
    }
}
