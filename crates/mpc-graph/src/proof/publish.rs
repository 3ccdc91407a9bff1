//! Blunting a range that tells of weights or samples into powers of two.

use crate::interval::{Interval, two_to};

/// What the peer may learn of `range`: the exponent of its greatest magnitude, or with `each_end`,
/// the sign and exponent of each end. The values are multiples of `step`, which may be 0.
pub(super) fn blunt(range: Interval, step: f64, each_end: bool) -> Interval {
    if !range.is_finite() {
        return Interval::ALL;
    }
    if each_end {
        return Interval::new(-above(-range.low), above(range.high));
    }
    // Stopping one step short of the power saves a bit of the ring.
    let exponent = libm::frexp(range.peak().max(LEAST).max(step)).1;
    Interval::around_zero(two_to(exponent) - step)
}

/// No magnitude below this is told apart from it.
const LEAST: f64 = 1.0 / (1u64 << 40) as f64;

/// The least of 0 and the powers of two, of either sign, that is not below `end`.
fn above(end: f64) -> f64 {
    match end {
        _ if end > 0.0 => two_to(Interval::around_zero(end.max(LEAST)).exponent()),
        _ if end > -LEAST => 0.0,
        _ => -two_to(libm::frexp(end).1 - 1),
    }
}
