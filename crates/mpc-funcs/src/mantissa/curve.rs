//! The functions of a mantissa, in either precision.

use crate::Format;
use crate::approx::{Real, Wide};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exponent {
    Inverse,
    InverseRoot,
    Root,
}

impl Exponent {
    pub fn of<T: Real>(self, x: T) -> T {
        match self {
            Self::Inverse => T::from(1.0) / x,
            Self::InverseRoot => T::from(1.0) / x.sqrt(),
            Self::Root => x.sqrt(),
        }
    }

    /// The bits of the input that make one bit of the result.
    pub fn unit(self) -> u32 {
        if self == Self::Inverse { 1 } else { 2 }
    }

    /// What turns the power of a raw input into a raw result.
    pub fn scale(self, format: Format) -> Wide {
        let one = Wide::from(format.one());
        one / self.of(one)
    }
}

/// A constant times a power of the mantissa, or times its logarithm.
#[derive(Clone, Copy)]
pub(super) enum Curve {
    Power(Wide, Exponent),
    Log(Wide),
}

impl Curve {
    pub fn at<T: Real>(self, mantissa: T) -> T {
        match self {
            Self::Power(scale, exponent) => T::near(scale) * exponent.of(mantissa),
            Self::Log(scale) => T::near(scale) * mantissa.ln(),
        }
    }
}
