#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod file;
mod limits;
mod lower;
mod model;
mod operators;
mod patterns;
mod port;

pub use mpc_graph as graph;

pub use crate::error::{Error, Result};
pub use crate::lower::{CLIENT, SERVER};
pub use crate::model::{Lowered, Model, Query};
pub use crate::operators::operators;
pub use crate::port::{Dimension, Port, Shapes};
