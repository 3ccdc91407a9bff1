//! Turning the numbers of a table into fixed point.

use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use super::number::{Number, Sink};
use crate::range::{self, Range};

/// Collects raw values, all within a range.
pub struct Encoder {
    format: Format,
    range: Range,
    origin: &'static str,
    values: Secret<i64>,
}

impl Encoder {
    /// `origin` is where the range comes from, for an error to say.
    pub fn new(format: Format, range: Range, origin: &'static str) -> Self {
        Self { format, range, origin, values: Secret::default() }
    }

    /// The values since the last call.
    pub fn drain(&mut self) -> Secret<i64> {
        std::mem::take(&mut self.values)
    }

    fn outside(&self) -> String {
        let whole = self.range == self.format.raw_range();
        let origin =
            if whole { "of the format; use more --bits or fewer --frac" } else { self.origin };
        format!("the value is outside the range {} {origin}", range::show(&self.range, self.format))
    }
}

impl Sink for Encoder {
    fn take(&mut self, number: Number<'_>) -> Result<(), String> {
        let raw = match number {
            Number::Decimal(decimal) if decimal.is_zero() => 0,
            Number::Decimal(decimal) => decimal.rounded(self.format.frac()).0,
            Number::Whole(whole) => whole << self.format.frac(),
            Number::Real(real) if real.is_nan() => return Err("the value is NaN".into()),
            Number::Real(real) if real.is_infinite() => return Err("the value is infinite".into()),
            Number::Real(real) => self.format.encode(real).map_or(i128::MAX, i128::from),
        };
        let raw = i64::try_from(raw).ok().filter(|raw| self.range.contains(raw));
        self.values.extend_from_slice(&[raw.ok_or_else(|| self.outside())?]);
        Ok(())
    }
}
