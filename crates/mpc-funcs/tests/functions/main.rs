//! The functions on real shares, against references in the clear.

mod arithmetic;
mod elementwise;
mod masks;
mod misuse;
mod paper;
mod party;
mod pitfalls;
mod privacy;
mod rounding;
mod rows;
mod sample;
mod signs;
mod smooth;
