#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod array;
mod build;
mod clear;
mod dense;
mod graph;
mod movement;
mod op;
mod shape;
mod unary;
mod window;

pub use mpc_funcs::{self as funcs, Config, Error, Function, Party, Result, Role, run_local};

pub use crate::array::{Array, Inputs};
pub use crate::graph::{Graph, MAX_NODES, Tensor};
pub use crate::op::{Holder, Kind};
pub use crate::shape::{MAX_RANK, MAX_VALUES};
pub use crate::window::Window;
