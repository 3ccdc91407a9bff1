//! Reals of about 104 bits, as the sum of two doubles (Dekker, 1971).
//!
//! Every step is an exactly rounded operation on doubles, so all platforms get the same bits. Sums,
//! differences and products have no branch, and may run on secrets.

use std::f64::consts;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `high + low`, where `low` is below the last place of `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Wide {
    pub high: f64,
    pub low: f64,
}

impl Wide {
    pub const LN_2: Self = Self { high: consts::LN_2, low: 2.319_046_813_846_299_6e-17 };
    pub const PI: Self = Self { high: consts::PI, low: 1.224_646_799_147_353_2e-16 };

    /// `a + b`, exactly.
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// `a * b`, exactly: the products of their halves are.
    #[inline(always)]
    fn product(a: f64, b: f64) -> Self {
        let halves = |value: f64| {
            let spread = value * ((1 << 27) + 1) as f64;
            let upper = spread - (spread - value);
            [upper, value - upper]
        };
        let ([a1, a0], [b1, b0], high) = (halves(a), halves(b), a * b);
        Self { high, low: (a1 * b1 - high) + a1 * b0 + a0 * b1 + a0 * b0 }
    }

    /// Exact up to 2^106.
    pub fn integer(value: i128) -> Self {
        let high = value as f64;
        Self { high, low: (value - high as i128) as f64 }
    }

    /// An integer within a half, or very nearly.
    pub fn rounded(self) -> i128 {
        let whole = libm::round(self.high);
        (whole as i128).saturating_add(libm::round(self.high - whole + self.low) as i128)
    }

    /// Times a power of two, exactly.
    pub fn scaled(self, factor: f64) -> Self {
        Self { high: self.high * factor, low: self.low * factor }
    }

    pub fn sqrt(self) -> Self {
        if self.high == 0.0 {
            return self;
        }
        let root = libm::sqrt(self.high);
        Self::sum(root, (self - Self::product(root, root)).high / (2.0 * root))
    }

    pub fn exp(self) -> Self {
        let doublings = libm::round(self.high / consts::LN_2);
        let rest = self - Self::LN_2 * doublings.into();
        // The rest is below 0.35, so the first term that is left out is below 2^-110.
        let terms = (1..=22).rev().map(f64::from);
        let power = terms.fold(Self::from(1.0), |sum, k| Self::from(1.0) + sum * rest / k.into());
        power.scaled(libm::ldexp(1.0, doublings as i32))
    }

    /// One step of Newton's method from the double.
    pub fn ln(self) -> Self {
        let near = Self::from(libm::log(self.high));
        near + (self * (-near).exp() - 1.0.into())
    }

    /// For angles up to a turn.
    pub fn cos(self) -> Self {
        let terms = (1..=30).rev().map(|k| f64::from(2 * k * (2 * k - 1)));
        terms.fold(Self::from(1.0), |sum, k| Self::from(1.0) - sum * self * self / k.into())
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let highs = Self::sum(self.high, other.high);
        Self::sum(highs.high, highs.low + (self.low + other.low))
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let highs = Self::product(self.high, other.high);
        Self::sum(highs.high, highs.low + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let remainder = self - other * first.into();
        Self::sum(first, remainder.high / other.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The true values are from Python's `decimal`, at 60 digits.
    #[test]
    fn functions_are_good_to_95_bits() {
        let wide = Wide::from;
        for (value, high, low) in [
            (wide(21.0).exp(), 1318815734.4832146, 8.043448618843281e-08),
            (wide(-30.25).exp(), 7.287724095819692e-14, 2.3339070041631973e-30),
            (wide(0.4375).ln(), -0.8266785731844679, -1.9526010474802912e-17),
            (wide(7.0).sqrt(), 2.6457513110645907, -1.2566948082017735e-16),
            (wide(1.0) / wide(3.0), 0.3333333333333333, 1.850371707708594e-17),
            ((Wide::PI * wide(11.0) / wide(6.0)).cos(), 0.8660254037844386, 5.0175421109034514e-17),
        ] {
            let error = (value - Wide { high, low }).high / high;
            assert!(error.abs() < 2f64.powi(-95), "{high}: {error:e}");
        }
        assert_eq!(Wide::integer((1 << 100) + 3).scaled(0.25).rounded(), (1 << 98) + 1);
    }
}
