#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[macro_use]
mod say;

mod command;
mod decimal;
mod failure;
mod function;
mod keys;
mod limits;
mod lines;
mod loopback;
mod memory;
mod model;
mod output;
mod peer;
mod progress;
mod range;
#[cfg(test)]
mod seeded;
mod shape;
mod share_file;
mod sharing;
mod table;

#[doc(hidden)]
pub use crate::{
    command::run,
    failure::Failure,
    keys::{keygen, tls},
    model::embedded::{Provider, ask, describe, serve},
    share_file::{count_shares, load_shares, save_shares},
    table::{Array, Element, Options, Writer},
};
