//! The means by which an operator builds its part of the graph.

mod builder;
mod call;
mod fault;
pub mod plain;
mod scope;

pub use self::builder::{CLIENT, SERVER, common_shape};
pub use self::call::{Call, Lowering, Table, axes, axis, positive};
pub use self::fault::{Fault, Result, ensure, unsupported};
pub use self::scope::{Scope, Value};
