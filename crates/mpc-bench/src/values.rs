//! The fixed-point values of every row, and how the protocols below `Fixed` take them.

use mpc_funcs::mw::Bound;
use mpc_funcs::prims::Shares;
use mpc_funcs::{Fixed, Result};

/// The fraction bits of every row.
pub(crate) const FRAC: u32 = 12;

/// The raw value of 1.
pub(crate) const ONE: i64 = 1 << FRAC;

/// The paper names no divisor. With `l = 37`, this one comes closest to its traffic.
pub(crate) const DIVISOR: u64 = 10_000;

pub(crate) fn shares(x: Fixed) -> Result<Shares> {
    Shares::new(x.format().ring(), x.into_shares())
}

pub(crate) fn bound(x: &Fixed) -> Result<Bound> {
    Bound::between((*x.raw_range().start()).into(), (*x.raw_range().end()).into())
}
