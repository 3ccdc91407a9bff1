#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod channel;
mod connect;
mod error;
mod frame;
mod greeting;
mod handshake;
#[cfg(feature = "_tls")]
mod identity;
mod listener;
mod options;
#[cfg(feature = "_tls")]
mod pem;
mod stats;
mod stream;
#[cfg(feature = "_tls")]
mod tls;

pub use bytes::Bytes;

pub use crate::channel::Channel;
pub use crate::error::{Error, Result};
pub use crate::frame::{FRAME_HEADER_BYTES, Frame};
pub use crate::greeting::PROTOCOL_VERSION;
#[cfg(feature = "_tls")]
pub use crate::identity::{Certificate, Identity};
pub use crate::listener::Listener;
pub use crate::options::Options;
pub use crate::stats::Stats;
pub use crate::stream::End;
#[cfg(feature = "_tls")]
pub use crate::tls::Tls;
