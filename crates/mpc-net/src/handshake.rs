//! Opening a channel.
//!
//! Both ends at once send the magic bytes, a length byte, and a [`Hello`] of that length. This is in
//! the clear, so that ends which differ about TLS can say so. It is only ever a reason to refuse:
//! each end insists on its own settings, and TLS checks the version again.

use std::pin::Pin;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tracing::Instrument;

use crate::channel::Stream;
use crate::{Channel, Error, Options, Result, Stats};

/// The version of everything that the mpc2 crates put on the wire. Both parties must have the same.
pub const PROTOCOL_VERSION: u32 = 2;

const MAGIC: [u8; 4] = *b"mpc2";

/// Which end of a byte stream this is. The two ends differ, and TLS needs to know which is which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end that made the connection.
    Client,
    /// The end that accepted it.
    Server,
}

/// A later version may add fields at the end.
#[derive(Serialize, Deserialize)]
struct Hello {
    version: u32,
    tls: bool,
}

impl Channel {
    /// Opens a channel over any byte stream.
    pub async fn over(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        end: End,
        options: &Options,
    ) -> Result<Self> {
        let opening = open(Box::pin(stream), end, options)
            .instrument(tracing::debug_span!("handshake", ?end));
        tokio::time::timeout(options.timeout, opening)
            .await
            .map_err(|_| Error::Timeout(options.timeout))?
    }
}

async fn open(mut stream: Pin<Box<dyn Stream>>, end: End, options: &Options) -> Result<Channel> {
    let config = bincode::config::standard().with_limit::<255>();
    let ours = Hello { version: PROTOCOL_VERSION, tls: options.uses_tls() };
    let body = bincode::serde::encode_to_vec(&ours, config)
        .map_err(|error| Error::Io(std::io::Error::other(error)))?;
    let greeting = [&MAGIC[..], &[body.len() as u8], &body].concat();

    let (mut reader, mut writer) = tokio::io::split(&mut stream);
    let speak = async {
        writer.write_all(&greeting).await?;
        Ok(writer.flush().await?)
    };
    let ((), reply) = tokio::try_join!(speak, listen(&mut reader))?;
    let (theirs, _): (Hello, _) =
        bincode::serde::decode_from_slice(&reply, config).map_err(|_| Error::Stranger)?;
    if theirs.version != ours.version {
        return Err(Error::Version { ours: ours.version, theirs: theirs.version });
    }
    if theirs.tls != ours.tls {
        return Err(if ours.tls { Error::PeerPlaintext } else { Error::PeerTls });
    }

    let stats = Stats {
        sent: greeting.len() as u64,
        received: (MAGIC.len() + 1 + reply.len()) as u64,
        flights: 1,
    };
    #[cfg(feature = "tls")]
    if let Some(tls) = &options.tls {
        let stats = Stats { flights: stats.flights + crate::tls::FLIGHTS, ..stats };
        return Ok(Channel::new(tls.secure(stream, end).await?, options, stats));
    }
    tracing::debug!(?end, "channel open, in plaintext");
    Ok(Channel::new(stream, options, stats))
}

async fn listen(reader: &mut (impl AsyncRead + Unpin)) -> Result<Vec<u8>> {
    for expected in MAGIC {
        if reader.read_u8().await? != expected {
            return Err(Error::Stranger);
        }
    }
    let mut body = vec![0; reader.read_u8().await?.into()];
    reader.read_exact(&mut body).await?;
    Ok(body)
}
