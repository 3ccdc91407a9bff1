//! Linear layers.

mod matmul;

pub use self::matmul::{matmul, matmul_private};
