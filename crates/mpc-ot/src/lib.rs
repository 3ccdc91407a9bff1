#![doc = include_str!("../README.md")]

#[cfg(target_endian = "big")]
compile_error!("mpc-ot reads blocks as little-endian words");

mod allotment;
mod block;
mod config;
mod error;
mod join;
#[doc(hidden)]
pub mod kernel;
mod lane;
mod pending;
mod progress;
mod role;
mod secret;
mod session;
mod source;
mod tally;
mod transfer;
mod wire;
mod word;

pub use mpc_net as net;

pub use crate::block::Block;
pub use crate::config::Config;
pub use crate::error::{Error, Result};
pub use crate::lane::Lane;
pub use crate::pending::{Pending, all};
pub use crate::progress::Progress;
pub use crate::role::Role;
pub use crate::secret::Secret;
pub use crate::session::{Cost, Job, Session};
pub use crate::source::{FerretSet, Link, Source};
pub use crate::transfer::{Correlation, Table, Term};
pub use crate::word::Word;
