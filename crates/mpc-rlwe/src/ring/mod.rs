//! Polynomials modulo `x^N + 1` and a product of primes `q`.

mod parameters;
mod poly;
mod random;
mod switching;
#[cfg(test)]
mod tests;

pub(crate) use self::parameters::{Parameters, TABLE};
pub(crate) use self::poly::Poly;
pub use self::random::Coins;
pub(crate) use self::random::{ERROR_VARIANCE, Seed, expand};
pub(crate) use self::switching::{MOST_BITS, Switching, low_bits, round_off};
