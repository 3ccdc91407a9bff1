#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod and;
mod batch;
mod bits;
mod compare;
mod config;
mod cross;
mod error;
mod local;
mod lookup;
mod open;
mod operators;
mod party;
mod ring;
mod room;
mod select;
mod shares;

pub use mpc_ot::{self as ot, Cost, Link, Progress, Role, Secret, Source, Word, net};

pub use crate::and::and;
pub use crate::batch::{Batch, Input, Rows};
pub use crate::bits::Bits;
pub use crate::compare::{drelu, equal, less_than, msb, msb_each};
pub use crate::config::{Config, Profile};
pub use crate::cross::{bit_mul, cross_term};
pub use crate::error::{Error, Result};
pub use crate::local::run_local;
pub use crate::lookup::{lookup, lookup_private, lookup_shared};
pub use crate::open::{input, refresh, reveal, reveal_bits, reveal_to};
pub use crate::party::Party;
pub use crate::ring::Ring;
pub use crate::room::room_for;
pub use crate::select::{b2a, mux, mux_sum};
pub use crate::shares::Shares;
