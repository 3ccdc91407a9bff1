//! Division of a secret by a public constant, in constant time.

use crate::{Error, Result};

/// A public divisor with its reciprocal. The time of a hardware division depends on its operands,
/// so shares are divided by multiplying.
#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    divisor: u64,
    reciprocal: u64,
}

impl Divisor {
    /// Prepares to divide by `divisor`, which must not be 0.
    pub fn new(divisor: u64) -> Result<Self> {
        let reciprocal = u64::MAX
            .checked_div(divisor)
            .ok_or_else(|| Error::Parameter("the divisor is 0".into()))?;
        Ok(Self { divisor, reciprocal })
    }

    /// The quotient and the remainder.
    #[inline(always)]
    pub fn div_rem(self, value: u64) -> (u64, u64) {
        // The reciprocal is short of 2^64 / divisor by at most 1, so the estimate is by at most 1.
        let estimate = ((u128::from(value) * u128::from(self.reciprocal)) >> 64) as u64;
        let excess = value.wrapping_sub(estimate.wrapping_mul(self.divisor));
        let short = std::hint::black_box(u64::from(excess >= self.divisor));
        (estimate.wrapping_add(short), excess.wrapping_sub(self.divisor & short.wrapping_neg()))
    }
}
