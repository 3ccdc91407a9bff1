#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod baseline;
pub mod check;
pub mod constant_time;
pub mod driver;
mod inputs;
mod link;
mod measure;
mod meeting;
mod probe;
mod reference;
mod report;
mod row;
mod seeded;
mod tables;
mod tap;
mod task;
mod values;
mod variant;

pub use crate::reference::Errors;
pub use crate::row::{Published, Row};
pub use crate::seeded::{Outcome, price, run_seeded};
pub use crate::tables::rows;
pub use crate::variant::Variant;
