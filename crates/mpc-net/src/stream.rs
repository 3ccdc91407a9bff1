//! The byte stream below a channel.

use std::pin::Pin;

use tokio::io::{AsyncRead, AsyncWrite};

/// Which end of a byte stream this is. The two ends differ, and TLS needs to know which is which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end that made the connection.
    Client,
    /// The end that accepted it.
    Server,
}

/// TCP, TLS, memory or a stream of the caller's.
pub(crate) type Stream = Pin<Box<dyn Duplex>>;

pub(crate) trait Duplex: AsyncRead + AsyncWrite + Send {}
impl<S: AsyncRead + AsyncWrite + Send> Duplex for S {}
