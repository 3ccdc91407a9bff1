//! Functions over many octaves: a value is shifted up to its leading bit, and one short plan serves
//! the mantissa that is left.

mod monomial;
mod normaliser;
mod quotient;

pub(crate) use self::monomial::{Exponent, Monomial};
pub(crate) use self::normaliser::{Normaliser, Radix};
pub(crate) use self::quotient::Quotient;
