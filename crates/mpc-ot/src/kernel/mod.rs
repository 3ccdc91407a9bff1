//! The inner loops, with run-time detection of the CPU. **Not part of the stable API**: it is public
//! for the other mpc2 crates and the benchmarks.
//!
//! Each kernel is written once, on strips of 16 blocks, and compiled for each
//! [`Level`]. All levels give the same bits. This is the only module with unsafe code.

#![allow(unsafe_code)]

#[macro_use]
mod dispatch;

mod cipher;
mod feed;
#[cfg(test)]
mod freed;
mod hash;
mod hints;
mod level;
mod lpn;
mod matrix;
pub mod memcheck;
mod pack;
mod pages;
mod register;
mod strip;
#[cfg(test)]
mod tests;
mod tree;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use self::cipher::Aes;
pub use self::feed::Feed;
#[cfg(test)]
pub(crate) use self::freed::largest_unwiped;
#[cfg(test)]
pub(crate) use self::hash::MADE;
pub use self::hash::{Hash, Hashes, PADS_PER_KEY};
pub use self::hints::{opaque_one, prefetch, wipe};
pub use self::level::{Level, collect, vectorised};
pub use self::lpn::{Columns, Lpn};
pub use self::matrix::{MATRIX, Matrix, Row, fold, spread, transpose};
pub use self::pack::{pack, unpack};
pub use self::pages::Pages;
pub use self::strip::{LINE, Line, STRIP};
pub use self::tree::{grow, grow_punctured};
