//! Public bounds on shared integers.

use std::fmt;

use crate::prims::Word;
use crate::{Error, Result, Ring};

/// No bound reaches beyond this, so that sums of two never overflow.
const LIMIT: i128 = 1 << 125;

/// A public interval that holds every value of a shared vector.
///
/// Shares fix a value only modulo `L`. A bound of at most `L` integers says which one is meant, and
/// the more room it leaves in the ring, the cheaper the protocols are. A value outside its bound
/// leaks nothing through the messages, but its result is wrong and may expose it once revealed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bound {
    low: i128,
    high: i128,
}

impl Bound {
    /// The integers from `low` to `high`, both included.
    pub fn between(low: i128, high: i128) -> Result<Self> {
        if low > high {
            return Err(Error::Parameter(format!("the bound {low}..{high} is empty")));
        }
        if low < -LIMIT || high > LIMIT {
            return Err(Error::Overflow(
                "an intermediate value needs more than 125 bits; narrow the ranges".into(),
            ));
        }
        Ok(Self { low, high })
    }

    /// The paper's `|x| < B`: the integers from `-B` to `B - 1`.
    pub fn magnitude(bound: u64) -> Result<Self> {
        if bound == 0 {
            return Err(Error::Parameter("the bound B must be at least 1".into()));
        }
        Self::between(-i128::from(bound), i128::from(bound) - 1)
    }

    /// Every signed value of the ring, `B = L/2`.
    pub fn signed<W: Word>(ring: Ring<W>) -> Self {
        Self { low: -ring.size() / 2, high: ring.size() / 2 - 1 }
    }

    /// Every unsigned value of the ring.
    pub fn unsigned<W: Word>(ring: Ring<W>) -> Self {
        Self { low: 0, high: ring.size() - 1 }
    }

    /// The least value.
    pub fn low(self) -> i128 {
        self.low
    }

    /// The greatest value.
    pub fn high(self) -> i128 {
        self.high
    }

    /// The greatest absolute value.
    pub fn peak(self) -> i128 {
        self.high.max(-self.low)
    }

    /// Whether every value of `other` is in this bound.
    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// The width of the narrowest ring in which wraps cost no comparison. Where the bound's ends are
    /// a power of two apart, that is one bit less than [`roomy_bits`](Self::roomy_bits).
    pub fn lift_bits(self) -> u32 {
        129 - (self.high - self.low - 1).max(0).leading_zeros()
    }

    /// The width of the narrowest ring in which the bound leaves half the ring free.
    pub fn roomy_bits(self) -> u32 {
        129 - (self.high - self.low).leading_zeros()
    }

    /// The width of the narrowest ring whose signed values include the bound.
    pub fn signed_bits(self) -> u32 {
        129 - self.high.max(!self.low).max(0).leading_zeros()
    }

    /// The bound of `-x`.
    #[must_use]
    pub fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    /// The bound of `|x|`.
    #[must_use]
    pub fn magnitudes(self) -> Self {
        Self { low: self.low.max(-self.high).max(0), high: self.peak() }
    }

    /// The bound of a value that is in either.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The values of this bound, each moved to the nearest value of `limits`.
    #[must_use]
    pub fn clamped(self, limits: Self) -> Self {
        Self {
            low: self.low.clamp(limits.low, limits.high),
            high: self.high.clamp(limits.low, limits.high),
        }
    }

    /// The bound of `x + y`.
    pub fn plus(self, other: Self) -> Result<Self> {
        Self::between(self.low + other.low, self.high + other.high)
    }

    /// The bound of `x * y`.
    pub fn times(self, other: Self) -> Result<Self> {
        let by = |factor: i128| [self.low, self.high].map(|end| end.saturating_mul(factor));
        let ([a, b], [c, d]) = (by(other.low), by(other.high));
        Self::between(a.min(b).min(c).min(d), a.max(b).max(c).max(d))
    }

    /// The bound of `x * factor`, and so of a sum of `factor` values.
    pub fn scaled(self, factor: i128) -> Result<Self> {
        self.times(Self { low: factor, high: factor })
    }

    /// The bound of what [`round`](crate::round) makes of `x / 2^shift`.
    #[must_use]
    pub fn rounded(self, shift: u32) -> Self {
        let (shift, error) = (shift.min(125), 3 << shift.min(125) >> 2);
        Self { low: -((error - self.low) >> shift), high: (self.high + error) >> shift }
    }

    /// How many elements of `ring` the bound leaves free.
    pub(crate) fn gap<W: Word>(self, ring: Ring<W>) -> Result<i128> {
        match ring.size() - (self.high - self.low + 1) {
            gap @ 0.. => Ok(gap),
            _ => Err(Error::Parameter(format!(
                "the bound {self} does not fit a ring of {} bits",
                ring.bits()
            ))),
        }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.low, self.high)
    }
}
