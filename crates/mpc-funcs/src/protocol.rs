//! What a function of one operand has to supply, and how its domain is found.

use std::ops::RangeInclusive;

use crate::approx::LARGEST_RESULT;
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// Raw inputs.
pub(crate) type Domain = RangeInclusive<i64>;

/// A way to compute a family of functions, with the parameters that pick one.
pub(crate) trait Protocol {
    /// Applies the function, which goes by `name` in errors and in the parties' agreement.
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed>;

    /// The widest range that [`apply`](Self::apply) takes.
    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        Ok(format.raw_range())
    }
}

/// Whether a result of this many ULP is within the format, and can be found to the last place.
pub(crate) fn fits(format: Format, result: f64) -> bool {
    let largest = LARGEST_RESULT.min(format.bound().high() as f64);
    result.abs() <= largest * (1.0 - 1e-13)
}

/// The inputs from `anchor` towards `limit` for as long as `holds`, which fails only once.
pub(crate) fn stretch(
    format: Format,
    anchor: i64,
    limit: i64,
    holds: impl Fn(i64) -> bool,
) -> Result<Domain> {
    if !holds(anchor) {
        return Err(Error::Overflow(format!("{format} holds no result of this function")));
    }
    let direction = if limit < anchor { -1 } else { 1 };
    let (mut inside, mut outside) = (i128::from(anchor), i128::from(limit) + direction);
    while inside.abs_diff(outside) > 1 {
        let middle = inside.midpoint(outside);
        if holds(middle as i64) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    let end = inside as i64;
    Ok(anchor.min(end)..=anchor.max(end))
}
