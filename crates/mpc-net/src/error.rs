//! What can go wrong on a channel.

use std::io;
use std::time::Duration;

/// A channel's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a channel could not be opened or used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An address is not valid, or cannot be listened on.
    #[error("cannot use the address {0}: {1}")]
    Address(String, #[source] io::Error),
    /// Nobody accepted a connection at this address within the timeout.
    #[error("timed out after {1:?} trying to reach the peer at {0}: {2}")]
    Unreachable(String, Duration, #[source] io::Error),
    /// The peer did not connect within the timeout. With it comes the reason for which another
    /// connection was dropped, if any was.
    #[error("timed out after {:?} waiting for the peer to connect{}", .0, dropped(.1))]
    NoPeer(Duration, Option<Box<Error>>),
    /// For this long, no more than a trickle of bytes moved in either direction.
    #[error("timed out: the peer was silent for {0:?}")]
    Timeout(Duration),
    /// The peer hung up.
    #[error("the peer closed the connection")]
    Closed,
    /// The other end did not open with a valid handshake.
    #[error("the other end does not speak the mpc2 protocol")]
    Stranger,
    /// The parties run different versions of the protocol.
    #[error("the peer speaks protocol version {theirs}, and this side version {ours}: {} must upgrade mpc2", if .theirs < .ours { "the peer" } else { "this side" })]
    #[non_exhaustive]
    Version {
        /// This side's version.
        ours: u32,
        /// The peer's version.
        theirs: u32,
    },
    /// This side uses TLS and the peer does not.
    #[error("this side uses TLS, but the peer uses plaintext")]
    PeerPlaintext,
    /// The peer uses TLS and this side does not.
    #[error("the peer uses TLS, but this side uses plaintext")]
    PeerTls,
    /// The peer's certificate is not the pinned one.
    #[error("the peer's certificate is not the one that this side expects")]
    WrongCertificate,
    /// The peer has pinned another certificate than this side's.
    #[error("the peer refused this side's certificate")]
    CertificateRefused,
    /// A TLS record was damaged, or broke the rules of TLS.
    #[error("TLS failed, so the traffic may have been altered on its way: {0}")]
    Tls(#[source] io::Error),
    /// A key or a certificate could not be read or made.
    #[error("{0}")]
    Credentials(String),
    /// A frame is longer than [`Options::max_frame`](crate::Options::max_frame).
    #[error("a frame of {0} bytes is beyond the limit of {1}")]
    FrameTooLong(usize, usize),
    /// The peer has sent more than [`Options::max_backlog`](crate::Options::max_backlog) ahead.
    #[error("the peer has sent more than the limit of {0} bytes that nothing has asked for")]
    Backlog(usize),
    /// The next frame has another tag than the caller expected.
    #[error("the peer is out of step: it sent a frame with tag {found}, not {expected}")]
    #[non_exhaustive]
    UnexpectedTag {
        /// The tag that was asked for.
        expected: u32,
        /// The tag that came.
        found: u32,
    },
    /// The byte stream failed in some other way.
    #[error("the connection failed: {0}")]
    Io(#[source] io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{
            BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof, WriteZero,
        };
        match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof | WriteZero => {
                Self::Closed
            }
            #[cfg(feature = "_tls")]
            io::ErrorKind::InvalidData => of_tls(error),
            _ => Self::Io(error),
        }
    }
}

/// Names the cause, if an error of the stream came from TLS.
#[cfg(feature = "_tls")]
fn of_tls(error: io::Error) -> Error {
    use tokio_rustls::rustls::{self, AlertDescription};

    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => {
            Error::WrongCertificate
        }
        Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) => {
            Error::CertificateRefused
        }
        Some(_) => Error::Tls(error),
        None => Error::Io(error),
    }
}

fn dropped(reason: &Option<Box<Error>>) -> String {
    reason
        .as_ref()
        .map_or_else(String::new, |reason| format!("; a connection was dropped because {reason}"))
}
