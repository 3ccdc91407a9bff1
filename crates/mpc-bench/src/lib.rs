#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod baseline;
pub mod check;
pub mod constant_time;
pub mod driver;
mod inputs;
mod measure;
mod probe;
mod reference;
mod report;
mod rows;
mod seeded;
mod tap;
mod task;

pub use crate::reference::Errors;
pub use crate::rows::{Published, Row, Variant, rows};
pub use crate::seeded::{Outcome, price, run_seeded};
