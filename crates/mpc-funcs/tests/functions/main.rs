//! The functions on real shares, against references in the clear.

mod arithmetic;
mod elementwise;
mod misuse;
mod paper;
mod party;
mod pitfalls;
mod privacy;
mod rows;
mod sample;
mod smooth;
