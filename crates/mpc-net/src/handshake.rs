//! Opening a channel on a byte stream: the greeting, and then TLS if both ends use it.

use tokio::io::{AsyncRead, AsyncWrite};
use tracing::Instrument;

#[cfg(doc)]
use crate::Error;
use crate::stream::Stream;
use crate::{Channel, End, Options, Result, Stats, greeting};

impl Channel {
    /// Opens a channel over any byte stream. The timeout holds for the handshake as a whole.
    ///
    /// ```
    /// use mpc_net::{Channel, End, Options};
    ///
    /// # tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
    /// let (left, right) = tokio::io::duplex(4096);
    /// let options = Options::default();
    /// let (mut client, mut server) = tokio::try_join!(
    ///     Channel::over(left, End::Client, &options),
    ///     Channel::over(right, End::Server, &options),
    /// )?;
    /// client.send(1, vec![42]).await?;
    /// assert_eq!(server.recv(1).await?, vec![42]);
    /// # Ok::<(), mpc_net::Error>(()) }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::Stranger`], [`Error::Version`], [`Error::PeerTls`] or [`Error::PeerPlaintext`] if the
    ///   other end's greeting does not fit.
    /// - [`Error::WrongCertificate`] or [`Error::CertificateRefused`] if an end has pinned another peer.
    /// - [`Error::Timeout`] or [`Error::Closed`] if the other end stalls or hangs up.
    pub async fn over(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        end: End,
        options: &Options,
    ) -> Result<Self> {
        let span = tracing::debug_span!("handshake", ?end);
        let opening = open(Box::pin(stream), end, options).instrument(span);
        options.in_time(opening).await
    }
}

async fn open(mut stream: Stream, end: End, options: &Options) -> Result<Channel> {
    let stats = greeting::exchange(&mut stream, options.uses_tls()).await?;
    complete(stream, end, options, stats).await
}

/// The rest of the handshake, after a greeting that cost `stats`.
pub(crate) async fn complete(
    stream: Stream,
    end: End,
    options: &Options,
    stats: Stats,
) -> Result<Channel> {
    #[cfg(feature = "_tls")]
    if let Some(tls) = &options.tls {
        let stats = Stats { flights: stats.flights + crate::tls::FLIGHTS, ..stats };
        return Ok(Channel::new(tls.secure(stream, end).await?, options, stats));
    }
    tracing::debug!(?end, "channel open, in plaintext");
    Ok(Channel::new(stream, options, stats))
}
