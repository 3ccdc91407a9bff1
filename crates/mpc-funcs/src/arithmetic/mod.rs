//! Arithmetic that approximates no function: it is exact, or rounds once.

pub(crate) mod floor;
pub(crate) mod maximum;
pub(crate) mod order;
pub(crate) mod product;
pub(crate) mod scale;
