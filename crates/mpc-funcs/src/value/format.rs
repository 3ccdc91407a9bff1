//! Fixed-point formats.

use std::fmt;
use std::ops::RangeInclusive;

use crate::mw::Bound;
use crate::prims::{Ring, Secret};
use crate::{Error, Result};

/// Reals as signed integers of `bits` bits, of which `frac` lie after the point.
///
/// The integer is the *raw* value, and one step of it, `2^-frac`, is one ULP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    ring: Ring,
    frac: u32,
}

impl Format {
    /// A format with `2 <= bits <= 64` and `frac < bits`.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] for any other.
    pub fn new(bits: u32, frac: u32) -> Result<Self> {
        if !(2..=64).contains(&bits) {
            return Err(Error::Parameter(format!("a format has 2 to 64 bits, not {bits}")));
        }
        if frac >= bits {
            return Err(Error::Parameter(format!(
                "a format of {bits} bits has fewer than {bits} fraction bits, not {frac}"
            )));
        }
        Ok(Self { ring: Ring::new(bits)?, frac })
    }

    /// The width `l`.
    pub fn bits(self) -> u32 {
        self.ring.bits()
    }

    /// The number of fraction bits, `f`.
    pub fn frac(self) -> u32 {
        self.frac
    }

    /// The ring in which values are shared.
    pub fn ring(self) -> Ring {
        self.ring
    }

    /// All raw values.
    pub fn raw_range(self) -> RangeInclusive<i64> {
        raw_range(self.bound())
    }

    /// The raw value nearest to `value`, with ties away from zero. Inputs, constants and the ends
    /// of ranges are all encoded this way.
    pub fn encode(self, value: f64) -> Result<i64> {
        match self.encode_all(&[value], self.bound()) {
            Ok(raw) => Ok(raw[0]),
            Err(_) => Err(Error::Overflow(format!(
                "a number is not within {self}, which holds {}",
                self.show(self.bound())
            ))),
        }
    }

    /// The real that a raw value stands for, rounded if it has more than 53 bits.
    pub fn decode(self, raw: i64) -> f64 {
        raw as f64 / self.one()
    }

    /// The raw value of 1, which may be beyond the format.
    pub(crate) fn one(self) -> f64 {
        (1u64 << self.frac) as f64
    }

    pub(crate) fn bound(self) -> Bound {
        Bound::signed(self.ring)
    }

    /// Encodes secret values, with no branch on any that is in `bound`.
    pub(crate) fn encode_all(self, values: &[f64], bound: Bound) -> Result<Secret<i64>> {
        const LIMIT: f64 = (1u64 << 63) as f64;
        let mut raw = Secret::zeros(values.len());
        for (index, (raw, value)) in raw.iter_mut().zip(values).enumerate() {
            let scaled = value * self.one();
            if !(-LIMIT..LIMIT).contains(&scaled) {
                return Err(Error::value(index, self.show(bound)));
            }
            let whole = scaled as i64;
            *raw = whole + (2.0 * (scaled - whole as f64)) as i64;
        }
        self.check(&raw, bound)?;
        Ok(raw)
    }

    pub(crate) fn check(self, raw: &[i64], bound: Bound) -> Result<()> {
        let outside =
            raw.iter().position(|&raw| !(bound.low()..=bound.high()).contains(&raw.into()));
        outside.map_or(Ok(()), |index| Err(Error::value(index, self.show(bound))))
    }

    /// The raw values of a range of reals. An end beyond the format stands for the format's end.
    pub(crate) fn bound_of(self, range: RangeInclusive<f64>) -> Result<Bound> {
        let (low, high, whole) = (*range.start(), *range.end(), self.raw_range());
        let low_raw = self.encode(low).ok().or((low < 0.0).then_some(*whole.start()));
        let high_raw = self.encode(high).ok().or((high > 0.0).then_some(*whole.end()));
        match (low_raw, high_raw) {
            (Some(low_raw), Some(high_raw)) if low <= high => self.bound_of_raw(low_raw..=high_raw),
            _ => Err(Error::Parameter(format!("the range {low}..{high} has no value in {self}"))),
        }
    }

    pub(crate) fn bound_of_raw(self, range: RangeInclusive<i64>) -> Result<Bound> {
        let bound = Bound::between((*range.start()).into(), (*range.end()).into())?;
        if !self.bound().contains(bound) {
            return Err(Error::Parameter(format!(
                "the range {} is not within {self}",
                self.show(bound)
            )));
        }
        Ok(bound)
    }

    /// Refuses a result's bound if this format cannot hold it.
    pub(crate) fn hold(self, operation: &str, result: Bound) -> Result<Bound> {
        if self.bound().contains(result) {
            return Ok(result);
        }
        Err(Error::Overflow(format!(
            "{operation} can give {}, but {self} holds {}; declare a narrower range or use more bits",
            self.show(result),
            self.show(self.bound())
        )))
    }

    /// A bound as reals. Different bounds never look alike.
    pub(crate) fn show(self, bound: Bound) -> String {
        let end = |raw: i128| match raw as f64 {
            exact if exact as i128 == raw => (exact / self.one()).to_string(),
            _ => format!("{raw}/2^{}", self.frac),
        };
        format!("{}..{}", end(bound.low()), end(bound.high()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the format of {} bits with {} fraction bits", self.bits(), self.frac)
    }
}

/// A bound that is known to be within some format.
pub(crate) fn raw_range(bound: Bound) -> RangeInclusive<i64> {
    bound.low() as i64..=bound.high() as i64
}
