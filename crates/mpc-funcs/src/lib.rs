#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

/// Calls a function that is generic over the word, with the narrowest word that has `$bits` bits.
macro_rules! in_narrowest_word {
    ($bits:expr, $function:ident($($argument:expr),*)) => {
        if $bits <= 64 { $function::<u64>($($argument),*).await } else { $function::<u128>($($argument),*).await }
    };
}

// From the bottom up: each module uses only those before it.

mod cache;
mod partial;
mod value;

mod approx;
mod constant;
mod protocol;

mod mantissa;
pub mod paper;

mod arithmetic;

mod elementwise;
mod linear;
mod rows;

mod function;

pub use mpc_mw::prims::{
    Bits, Config, Cost, Error, Link, Party, Profile, Progress, Result, Role, Source, run_local,
};
pub use mpc_mw::{self as mw, net, ot, prims};

pub use crate::arithmetic::divide::divide;
pub use crate::arithmetic::multiply::{multiply, multiply_private};
pub use crate::arithmetic::order::{clamp, equal, less_than, saturate, select};
pub use crate::arithmetic::scale::{
    convert, convert_unbiased, divide_public, multiply_public, multiply_public_unbiased,
};
pub use crate::elementwise::smooth::Smooth;
pub use crate::function::catalogue::*;
pub use crate::linear::*;
pub use crate::rows::mask::Mask;
pub use crate::rows::maximum::{argmax, max};
pub use crate::rows::mean::mean;
pub use crate::rows::softmax::{masked_log_softmax, masked_logsumexp, masked_softmax};
pub use crate::value::{Fixed, Format, Private};
