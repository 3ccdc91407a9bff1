//! The one mechanism behind every non-linear function.
//!
//! Cut each party's share of `x` into a segment index and a position `a` or `b` within a segment.
//! Then `f(x)` is a short sum of products `entry_d(segment, a) * factor_d(b)`. Party 0 tabulates the
//! entries for every segment, party 1's share of the index selects a row, and party 1 multiplies
//! each entry by its private factor. The positions may sum to more than a segment: each row covers
//! two, and a spare row lies before the first.
//!
//! Party 0 here stands for the chunk's [lead](crate::Party::lead), and party 1 for its peer.
//! Everything counts in ULP of the result, and inputs are raw integers.

mod budget;
mod evaluate;
mod expansion;
mod factor_sum;
mod plan;
mod real;
mod search;
mod series;
mod tail;
mod unit_factor;
mod wide;
mod width;

pub(crate) use self::factor_sum::{FactorSum, Operands};
pub(crate) use self::plan::{Plan, Target};
pub(crate) use self::real::{Precision, Real};
pub(crate) use self::series::{Basis, Series};
pub(crate) use self::tail::Tailed;
pub(crate) use self::unit_factor::UnitFactor;
pub(crate) use self::wide::Wide;
use crate::mw::Bound;
use crate::{Error, Result};

/// The error allowed before the last rounding, which adds 0.75. The sum is 0.99, so a true value
/// within 0.01 of a whole ULP comes out exactly.
pub(crate) const TOLERANCE: f64 = 0.24;

/// `2^exponent`, the same on every platform.
pub(crate) fn two_to(exponent: impl TryInto<i32>) -> f64 {
    libm::ldexp(1.0, exponent.try_into().unwrap_or(i32::MAX))
}

/// The integers that lie within `error` of `low..=high`, after all three are scaled by `2^guard`.
/// The ends themselves may be out by what doubles lose.
pub(crate) fn reach([low, high]: [f64; 2], error: f64, guard: u32) -> Result<Bound> {
    let margin = |end: f64| error + end.abs() * two_to(-45);
    let low = libm::ceil((low - margin(low)) * two_to(guard));
    let high = libm::floor((high + margin(high)) * two_to(guard));
    Bound::between(low as i128, high.max(low) as i128)
}

/// The results below 1 ULP of true values between these two.
pub(crate) fn results_between(first: f64, second: f64) -> Result<Bound> {
    reach([first.min(second), first.max(second)], TOLERANCE + 0.755, 0)
}

/// Refuses results of more than `limit` ULP, which could not be computed to the last place.
pub(crate) fn require_within(operation: &str, peak: f64, limit: f64) -> Result<()> {
    if peak <= limit {
        return Ok(());
    }
    let [bits, limit] = [peak, limit].map(libm::log2);
    Err(Error::Precision(format!(
        "{operation} can reach 2^{bits:.1} ULP, and the limit is 2^{limit:.0}; declare a narrower range or use fewer fraction bits"
    )))
}
