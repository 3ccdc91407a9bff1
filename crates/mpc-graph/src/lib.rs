#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod array;
mod build;
mod clear;
mod cost;
mod curve;
mod dense;
mod encoding;
mod graph;
mod interval;
mod layout;
mod movement;
mod op;
mod options;
mod plan;
mod precision;
mod proof;
mod reduction;
mod report;
mod rewrite;
mod rounding;
mod run;
mod schedule;
mod shape;
mod shared;
#[cfg(test)]
mod tests;
mod unary;
mod window;
mod work;

pub use mpc_funcs::{self as funcs, Config, Error, Function, Party, Result, Role, run_local};

pub use crate::array::{Array, Inputs};
pub use crate::encoding::MAX_PLAN_BYTES;
pub use crate::graph::{Graph, MAX_NODES, Tensor};
pub use crate::op::{Holder, Kind};
pub use crate::options::Options;
pub use crate::plan::{MAX_LIVE_VALUES, Plan};
pub use crate::report::{Input, Step, StepCost};
pub use crate::shape::{MAX_RANK, MAX_VALUES};
pub use crate::shared::Shared;
pub use crate::window::Window;
