//! Functions over many octaves: a value is shifted up to its leading bit, and one short plan serves
//! the mantissa that is left.

mod curve;
mod log;
mod monomial;
mod normaliser;
mod quotient;
mod steps;

pub(crate) use self::curve::Exponent;
pub(crate) use self::log::Log;
pub(crate) use self::monomial::Monomial;
pub(crate) use self::normaliser::{Normaliser, Radix};
pub(crate) use self::quotient::Quotient;
