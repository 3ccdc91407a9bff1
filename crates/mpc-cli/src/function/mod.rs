//! What `eval` and `run` compute.
//!
//! A [`Choice`] on the command line names an [`Operation`]. With the shapes and ranges of its
//! operands, that makes a [`Job`], which both commands work through block by block.

mod choice;
mod job;
mod names;
mod operation;
mod parameters;
mod truth;

pub use self::choice::Choice;
pub use self::job::{Job, Operand};
pub use self::operation::Operation;
