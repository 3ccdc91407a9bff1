//! The functions of one operand, by name.

#[macro_use]
mod declare;

pub(crate) mod catalogue;
mod reference;
