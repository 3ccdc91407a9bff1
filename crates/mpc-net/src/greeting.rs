//! The first bytes on a stream.
//!
//! Both ends at once send the magic bytes, a length byte, and a [`Hello`] of that length. This is in
//! the clear, so that ends which differ about TLS can say so. It is only ever a reason to refuse:
//! each end insists on its own settings, and TLS checks the version again.

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};

use crate::stream::Stream;
use crate::{Error, Result, Stats};

/// The version of everything that the mpc2 crates put on the wire. Both parties must have the same.
pub const PROTOCOL_VERSION: u32 = 3;

const MAGIC: [u8; 4] = *b"mpc2";

/// A later version may add fields at the end.
#[derive(Serialize, Deserialize)]
struct Hello {
    version: u32,
    tls: bool,
}

/// Swaps greetings, checks that they fit, and gives what that cost.
pub(crate) async fn exchange(stream: &mut Stream, tls: bool) -> Result<Stats> {
    let config = bincode::config::standard().with_limit::<255>();
    let ours = Hello { version: PROTOCOL_VERSION, tls };
    let body = bincode::serde::encode_to_vec(&ours, config)
        .map_err(|error| Error::Io(std::io::Error::other(error)))?;
    let greeting = [&MAGIC[..], &[body.len() as u8], &body].concat();

    let (mut reader, mut writer) = tokio::io::split(stream);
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

    let received = MAGIC.len() + 1 + reply.len();
    Ok(Stats { sent: greeting.len() as u64, received: received as u64, flights: 1 })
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
