//! Spending an error budget: the cheapest widths whose worst-case errors sum to no more than it.

use super::{Precision, UnitFactor, two_to};
use crate::partial::COT_BITS;

/// One width to choose. With `bits` bits it errs by `error(bits)` and costs `price` for each.
pub(super) struct Width {
    pub bits: i32,
    most: i32,
    price: f64,
    /// The error at 0 bits. It halves with each bit.
    coarse: f64,
    /// The error that each bit adds, by being one more rounded summand.
    per_bit: f64,
}

impl Width {
    /// The fraction bits of a table entry that has `rows` rows and is rounded to nearest.
    pub fn entry(rows: usize, guard: u32) -> Self {
        Self { bits: 0, most: guard as i32, price: (rows - 1) as f64, coarse: 0.5, per_bit: 0.0 }
    }

    /// The bits of a factor that multiplies values of up to `peak`.
    pub fn factor(peak: f64, signed: bool, guard: u32, precision: Precision) -> Self {
        let per_bit =
            (UnitFactor::rounding_error(1) - UnitFactor::rounding_error(0)) / two_to(guard);
        // One more bit adds the smallest partial product, whose tier is a little wider than the guard.
        let price = f64::from(guard + 4) + COT_BITS;
        Self {
            bits: 1,
            most: precision.integer_bits() as i32 - 1,
            price,
            coarse: peak * UnitFactor::level_error(signed, 0),
            per_bit,
        }
    }

    fn error(&self, bits: i32) -> f64 {
        self.coarse / two_to(bits) + self.per_bit * f64::from(bits)
    }

    /// The error that one more bit removes, for each bit of traffic.
    fn gain(&self) -> f64 {
        if self.bits < self.most {
            (self.error(self.bits) - self.error(self.bits + 1)) / self.price
        } else {
            0.0
        }
    }
}

/// Widens whichever of `widths` gains most, until their errors sum to at most `budget`. Gives that
/// sum, or `None` if it is out of reach.
pub(super) fn spend(widths: &mut [Width], budget: f64) -> Option<f64> {
    for width in widths.iter_mut() {
        width.bits = (width.bits..=width.most).find(|&bits| width.error(bits) <= budget)?;
    }
    loop {
        let error = widths.iter().map(|width| width.error(width.bits)).sum();
        if error <= budget {
            return Some(error);
        }
        widths
            .iter_mut()
            .filter(|width| width.gain() > 0.0)
            .max_by(|a, b| a.gain().total_cmp(&b.gain()))?
            .bits += 1;
    }
}
