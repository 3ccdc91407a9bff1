//! Turning the numbers of a table into fixed point.

use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use super::number::{Fate, Number, Sink};
use crate::range::{self, Range};

/// A number no greater than this can be a mask. Models write -1e9, -3.4e38 or -inf.
const MASK: f64 = -1e9;

/// Collects raw values, all within a range.
pub struct Encoder {
    format: Format,
    range: Range,
    origin: &'static str,
    values: Secret<i64>,
    /// The most by which rounding has moved a value, in ULP.
    pub rounding: f64,
    pub masks: Masks,
    pub refuses_zero: bool,
    /// The raw value that a mask becomes.
    mark: i64,
    /// Whether a mask has become the mark, and whether a number has. Only one of them may.
    has_masks: bool,
    has_mark_as_number: bool,
}

/// Which of the numbers that could be masks are.
#[derive(Clone, Copy, PartialEq)]
pub enum Masks {
    None,
    /// None, though `--masks` would have allowed them.
    TooLate,
    BelowRange,
    All,
}

impl Encoder {
    /// `origin` is where the range comes from, for an error to say.
    pub fn new(format: Format, range: Range, origin: &'static str) -> Self {
        // A range that the user chose keeps its ends. One that cannot grow gives up its least value.
        let can_grow = origin == range::GIVEN && range.start() > format.raw_range().start();
        Self {
            mark: range.start() - i64::from(can_grow),
            format,
            range,
            origin,
            values: Secret::default(),
            rounding: 0.0,
            masks: Masks::None,
            refuses_zero: false,
            has_masks: false,
            has_mark_as_number: false,
        }
    }

    /// Keeps a value for masks, even if none should come.
    pub fn expect_masks(&mut self) {
        self.has_masks = true;
    }

    /// The raw value that stands for a mask, if there have been any.
    pub fn mark(&self) -> Option<i64> {
        self.has_masks.then_some(self.mark)
    }

    /// The range of the raw values, the mark included.
    pub fn range(&self) -> Range {
        self.mark().unwrap_or(*self.range.start())..=*self.range.end()
    }

    /// The values since the last call.
    pub fn drain(&mut self) -> Secret<i64> {
        std::mem::take(&mut self.values)
    }

    fn encode(&mut self, number: Number<'_>) -> Result<(i64, Fate), String> {
        let frac = self.format.frac();
        let ((raw, rounding), is_zero) = match number {
            Number::Decimal(decimal) => (decimal.rounded(frac), decimal.is_zero()),
            Number::Whole(whole) => ((whole << frac, 0.0), whole == 0),
            Number::Real(real) => (rounded(real, self.format), real == 0.0),
            Number::Missing(cause) => return Err(cause.into()),
        };
        let within = i64::try_from(raw).ok().filter(|raw| self.range.contains(raw));
        let could_mask = raw as f64 * self.format.decode(1) <= MASK;
        match (within, self.masks) {
            (_, Masks::All) | (None, Masks::BelowRange) if could_mask => {
                Ok((self.mark, Fate::Masked))
            }
            (None, Masks::TooLate) if could_mask => {
                Err("the value is a mask, and the first block of the table has none; give --masks"
                    .into())
            }
            (None, _) if matches!(number, Number::Real(real) if real.is_infinite()) => {
                Err("the value is infinite".into())
            }
            (None, _) => Err(self.outside()),
            (Some(0), _) if self.refuses_zero => {
                Err("the value is 0, or rounds to it, and cannot be divided by".into())
            }
            (Some(raw), _) => {
                self.rounding = self.rounding.max(rounding);
                Ok((raw, if raw == 0 && !is_zero { Fate::Vanished } else { Fate::Kept }))
            }
        }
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
        let (raw, fate) = self.encode(number)?;
        self.has_masks |= fate == Fate::Masked;
        self.has_mark_as_number |= fate != Fate::Masked && raw == self.mark;
        if self.has_masks && self.has_mark_as_number {
            let cause = "the table has both masks and the least value of its range, which has to \
                stand for them; use more --bits";
            return Err(cause.into());
        }
        self.values.extend_from_slice(&[raw]);
        Ok(fate)
    }
}

/// The raw value of a double, and how far rounding moved it. Beyond the format it saturates.
fn rounded(real: f64, format: Format) -> (i128, f64) {
    let ulp = format.decode(1);
    match format.encode(real) {
        Ok(raw) => (raw.into(), (real - format.decode(raw)).abs() / ulp),
        Err(_) => ((real / ulp).round() as i128, 0.0),
    }
}
