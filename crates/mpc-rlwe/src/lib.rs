#![doc = include_str!("../README.md")]

#[cfg(target_endian = "big")]
compile_error!("mpc-rlwe reads random bytes as little-endian words");

// From the bottom up: each module uses only those before it.

mod buffer;
mod message;

mod kernel;
mod ring;

mod layout;
mod scheme;

pub use crate::buffer::Buffer;
pub use crate::layout::{GUARD_BITS, KeyKind, Pass, Plan, Shape, Window};
pub use crate::message::{Field, Malformed, Message};
pub use crate::ring::Coins;
pub use crate::scheme::{Operand, PublicKey, SecretKey, Sums};
