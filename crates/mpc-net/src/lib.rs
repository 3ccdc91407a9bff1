#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod channel;
mod error;
mod frame;
mod handshake;
mod options;
mod tcp;
#[cfg(feature = "tls")]
mod tls;

pub use bytes::Bytes;

pub use crate::channel::{Channel, Stats};
pub use crate::error::{Error, Result};
pub use crate::frame::{FRAME_HEADER_BYTES, Frame};
pub use crate::handshake::{End, PROTOCOL_VERSION};
pub use crate::options::Options;
pub use crate::tcp::Listener;
#[cfg(feature = "tls")]
pub use crate::tls::{Certificate, Identity, Tls};
