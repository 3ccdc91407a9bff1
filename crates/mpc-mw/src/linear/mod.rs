//! Exact matrix products, convolutions and lookups, by OT or RLWE.

mod encrypted;
mod factor;
mod indices;
mod keyring;
mod product;
mod transferred;
mod wire;

pub use mpc_rlwe::{Shape, Window};

pub use self::factor::Factor;
pub use self::indices::Indices;
pub use self::product::{linear_product, select_rows};
