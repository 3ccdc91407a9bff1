//! Linear layers.

mod lookup;
mod matmul;
mod operand;
mod pool;
mod product;

pub use self::lookup::lookup;
pub use self::matmul::{matmul, matmul_private};
pub use self::operand::Operand;
pub use self::pool::{average_pool, max_pool};
pub use self::product::Product;
pub use crate::mw::{Indices, Window};
