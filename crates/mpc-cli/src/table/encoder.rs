//! Turning the numbers of a table into fixed point.

use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use super::number::{Fate, Number, Sink};
use crate::range::{self, Range};

/// Collects raw values, all within a range.
pub struct Encoder {
    format: Format,
    range: Range,
    origin: &'static str,
    values: Secret<i64>,
    /// The most by which rounding has moved a value, in ULP.
    pub rounding: f64,
}

impl Encoder {
    /// `origin` is where the range comes from, for an error to say.
    pub fn new(format: Format, range: Range, origin: &'static str) -> Self {
        Self { format, range, origin, values: Secret::default(), rounding: 0.0 }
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
    fn take(&mut self, number: Number<'_>) -> Result<Fate, String> {
        let frac = self.format.frac();
        let ((raw, rounding), is_zero) = match number {
            Number::Decimal(decimal) => (decimal.rounded(frac), decimal.is_zero()),
            Number::Whole(whole) => ((whole << frac, 0.0), whole == 0),
            Number::Real(real) if real.is_infinite() => return Err("the value is infinite".into()),
            Number::Real(real) => (rounded(real, self.format), real == 0.0),
            Number::Missing(cause) => return Err(cause.into()),
        };
        let raw = i64::try_from(raw).ok().filter(|raw| self.range.contains(raw));
        let raw = raw.ok_or_else(|| self.outside())?;
        self.values.extend_from_slice(&[raw]);
        self.rounding = self.rounding.max(rounding);
        Ok(if raw == 0 && !is_zero { Fate::Vanished } else { Fate::Kept })
    }
}

/// The raw value of a double, or one beyond any format, and how far rounding moved it.
fn rounded(real: f64, format: Format) -> (i128, f64) {
    let Ok(raw) = format.encode(real) else { return (i128::MAX, 0.0) };
    (raw.into(), (real - format.decode(raw)).abs() / format.decode(1))
}
