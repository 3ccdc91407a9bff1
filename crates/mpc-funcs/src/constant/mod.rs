//! Public constants, prepared so that each party can apply them to its own part of a value.

mod divider;
mod real_factor;

pub(crate) use self::divider::divider;
pub(crate) use self::real_factor::RealFactor;
