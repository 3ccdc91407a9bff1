//! What a function of one operand has to supply, and how its domain is found.

use std::ops::RangeInclusive;

use crate::approx::Precision;
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// Raw inputs.
pub(crate) type Domain = RangeInclusive<i64>;

/// A way to compute a family of functions, with the parameters that pick one.
pub(crate) trait Protocol {
    /// Applies the function, which goes by `name` in errors and in the parties' agreement.
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed>;

    /// The widest range that [`apply`](Self::apply) takes.
    fn domain(&self, limits: Limits) -> Result<Domain> {
        Ok(limits.format.raw_range())
    }
}

/// What decides a domain.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub format: Format,
    pub profile: Profile,
    /// Whether to count results that need wide reals, and inputs on both sides of a pole.
    pub full: bool,
}

impl Limits {
    pub fn full(format: Format) -> Self {
        Self { format, profile: Profile::Fast, full: true }
    }

    /// The least and the greatest raw value.
    pub fn ends(self) -> (i64, i64) {
        self.format.raw_range().into_inner()
    }

    /// Whether a result of this many ULP is within the format, and can be found to the last place.
    pub fn fit(self, result: f64) -> bool {
        let precision = if self.full { Precision::Wide } else { Precision::Double };
        result.abs() <= precision.largest_result().min(self.ends().1 as f64) * (1.0 - 1e-13)
    }

    /// The inputs from `anchor` towards `limit` for as long as `holds`, which fails only once.
    pub fn stretch(self, anchor: i64, limit: i64, holds: impl Fn(i64) -> bool) -> Result<Domain> {
        if !holds(anchor) {
            return Err(Error::Overflow(format!(
                "{} holds no result of this function",
                self.format
            )));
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
}
