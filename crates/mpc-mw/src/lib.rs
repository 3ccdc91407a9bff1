#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bound;
mod coefficient;
mod constrained;
mod divisor;
mod lift;
mod linear;
mod multiply;
mod rescale;
mod threshold;

pub use mpc_prims::{
    self as prims, Bits, Config, Error, Party, Profile, Result, Ring, Role, Shares, net, ot,
    run_local,
};

pub use crate::bound::Bound;
pub use crate::coefficient::{mw, mw_by_conversion, mw_of_low_bits};
pub use crate::constrained::{constrained_less_than, constrained_wrap};
pub use crate::divisor::Divisor;
pub use crate::lift::Lift;
pub use crate::linear::*;
pub use crate::multiply::{Multiplicand, matrix_product, multiply, multiply_rows};
pub use crate::rescale::{extend, round, round_unbiased, truncate};
pub use crate::threshold::{Threshold, at_least, at_least_each};
