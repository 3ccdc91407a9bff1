#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod channel;
mod error;
mod frame;
mod greeting;
mod handshake;
#[cfg(feature = "tls")]
mod identity;
mod options;
mod stats;
mod stream;
mod tcp;
#[cfg(feature = "tls")]
mod tls;

pub use bytes::Bytes;

pub use crate::channel::Channel;
pub use crate::error::{Error, Result};
pub use crate::frame::{FRAME_HEADER_BYTES, Frame};
pub use crate::greeting::PROTOCOL_VERSION;
#[cfg(feature = "tls")]
pub use crate::identity::{Certificate, Identity};
pub use crate::options::Options;
pub use crate::stats::Stats;
pub use crate::stream::End;
pub use crate::tcp::Listener;
#[cfg(feature = "tls")]
pub use crate::tls::Tls;
