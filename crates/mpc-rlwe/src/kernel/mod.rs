//! The inner loops modulo one prime. Each is written once, on a [`Vector`](vector::Vector), and is
//! compiled for AVX-512 IFMA, AVX2 and plain Rust. All give the same bits, and none has a branch or
//! an index that depends on the data. This is the only module with unsafe code.
//!
//! Residues are *lazy*: any number below `4p` stands for its class, unless a function says otherwise.

#![allow(unsafe_code)]

#[macro_use]
mod dispatch;
mod inner_product;
mod modular;
mod ntt;
mod pointwise;
mod prime;
#[cfg(test)]
mod tests;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use self::inner_product::{Panel, inner_product};
pub(crate) use self::ntt::{forward, inverse};
pub(crate) use self::pointwise::{add_product, add_scaled, binomial, scale};
pub(crate) use self::prime::{MONTGOMERY, PRIME_BITS, PRIMES, Prime};
