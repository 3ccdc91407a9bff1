//! The settings of a channel.

use std::time::Duration;

use crate::{Error, Result};

/// Settings for a [`Channel`](crate::Channel).
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) timeout: Duration,
    pub(crate) max_frame: usize,
    pub(crate) max_backlog: usize,
    #[cfg(feature = "_tls")]
    pub(crate) tls: Option<crate::Tls>,
}

impl Options {
    /// How long to wait for the peer to come, and after that for a wait to end or for another 4 KiB to
    /// move. The default is 60 seconds.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The longest payload to send or accept, below 4 GiB. The default is 64 MiB, and the other
    /// mpc2 crates need 1 MiB.
    #[must_use]
    pub fn max_frame(self, bytes: usize) -> Self {
        Self { max_frame: bytes.min(u32::MAX as usize), ..self }
    }

    /// The most memory that frames may take while they wait to be received. The default is 8 GiB.
    #[must_use]
    pub fn max_backlog(self, bytes: usize) -> Self {
        Self { max_backlog: bytes, ..self }
    }

    /// Encrypts the channel, and accepts only a pinned peer.
    #[cfg(feature = "_tls")]
    #[must_use]
    pub fn tls(self, tls: crate::Tls) -> Self {
        Self { tls: Some(tls), ..self }
    }

    /// Holds `work` as a whole to the timeout.
    pub(crate) async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = tokio::time::timeout(self.timeout, work).await;
        outcome.map_err(|_| Error::Timeout(self.timeout))?
    }

    pub(crate) fn uses_tls(&self) -> bool {
        #[cfg(feature = "_tls")]
        return self.tls.is_some();
        #[cfg(not(feature = "_tls"))]
        false
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            max_frame: 64 << 20,
            max_backlog: usize::try_from(8u64 << 30).unwrap_or(usize::MAX),
            #[cfg(feature = "_tls")]
            tls: None,
        }
    }
}
