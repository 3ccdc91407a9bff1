#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

/// Calls a function that is generic over the word, with the narrowest word that has `$bits` bits.
macro_rules! in_narrowest_word {
    ($bits:expr, $function:ident($($argument:expr),*)) => {
        if $bits <= 64 { $function::<u64>($($argument),*).await } else { $function::<u128>($($argument),*).await }
    };
}

mod activation;
mod approx;
mod arithmetic;
mod exponential;
mod fixed;
mod format;
mod function;
mod layer_norm;
mod logarithm;
mod normal;
pub mod paper;
mod power;
mod private;
mod quotient;
mod ratio;
mod reference;
mod smooth;
mod softmax;
mod trig;

pub use mpc_mw::prims::{
    Bits, Config, Cost, Error, Link, Party, Profile, Result, Role, Source, run_local,
};
pub use mpc_mw::{self as mw, net, ot, prims};

pub use crate::activation::{erf, gelu, sigmoid, silu, softplus, tanh};
pub use crate::arithmetic::floor::{div_floor, trunc};
pub use crate::arithmetic::maximum::{argmax, max};
pub use crate::arithmetic::order::{abs, clamp, equal, less_than, relu, select};
pub use crate::arithmetic::product::{matmul, matmul_private, multiply, multiply_private};
pub use crate::arithmetic::scale::{convert, divide_public, mean, multiply_public};
pub use crate::exponential::{exp, exp_neg, power};
pub use crate::fixed::Fixed;
pub use crate::format::Format;
pub use crate::function::Function;
pub use crate::layer_norm::layer_norm;
pub use crate::logarithm::log;
pub use crate::power::{recip, rsqrt, sqrt};
pub use crate::private::Private;
pub use crate::quotient::divide;
pub use crate::smooth::Smooth;
pub use crate::softmax::softmax;
pub use crate::trig::{cos, sin};
