//! What `eval` and `run` compute.
//!
//! A [`Choice`] on the command line names an [`Operation`]. With the ranges of its operands that
//! makes a [`Call`], and with their shapes a [`Job`], which both commands work through block by block.

mod call;
mod choice;
mod job;
mod names;
mod operation;
mod parameters;
mod truth;

pub use self::call::Call;
pub use self::choice::Choice;
pub use self::job::Job;
pub use self::operation::Operation;
