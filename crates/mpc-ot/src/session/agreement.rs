//! Making sure that both parties are about to do the same thing.

use chacha20::ChaCha20Rng;
use mpc_net::Channel;
use rand_core::Rng;

use super::tag;
use crate::kernel::Hash;
use crate::{Block, Error, Result, Role};

const NONCE_BYTES: usize = 32;

/// How much of a peer's text an error repeats.
const QUOTED_CHARS: usize = 120;

/// Opens a session: checks roles and settings, and derives each direction's hash from two nonces.
pub(super) async fn greet(
    channel: &mut Channel,
    role: Role,
    settings: &str,
    rng: &mut ChaCha20Rng,
) -> Result<[Hash; 2]> {
    let mut nonce = [0; NONCE_BYTES];
    rng.fill_bytes(&mut nonce);
    let reply =
        exchange(channel, [&[role as u8], &nonce[..], settings.as_bytes()].concat()).await?;
    let malformed = || Error::Malformed("the greeting is not valid");
    let (&peer, rest) = reply.split_first().ok_or_else(malformed)?;
    let (peer_nonce, peer_settings) = rest.split_at_checked(NONCE_BYTES).ok_or_else(malformed)?;
    match peer {
        _ if peer == role as u8 => return Err(Error::SameRole(role)),
        0 | 1 => compare(settings, peer_settings)?,
        _ => return Err(malformed()),
    }

    let hash = |sender: Role, sender_nonce: &[u8], receiver_nonce: &[u8]| {
        Hash::new(
            Block::derive(
                "mpc2 transfer hash key",
                &[&[sender as u8], sender_nonce, receiver_nonce],
            )[0],
        )
    };
    Ok([hash(role, &nonce, peer_nonce), hash(role.peer(), peer_nonce, &nonce)])
}

/// Succeeds on both sides if both pass the same description, and fails on both if not.
pub(super) async fn agree(channel: &mut Channel, description: &str) -> Result<()> {
    compare(description, &exchange(channel, description.into()).await?)
}

async fn exchange(channel: &mut Channel, ours: Vec<u8>) -> Result<bytes::Bytes> {
    channel.queue(tag::AGREEMENT, ours)?;
    let theirs = channel.recv(tag::AGREEMENT).await?;
    // Ours must be out before we can hang up over theirs. If the peer has hung up first, its text
    // says why better than the failed write does, and the next use of the channel fails anyway.
    let _ = channel.flush().await;
    Ok(theirs)
}

fn compare(ours: &str, theirs: &[u8]) -> Result<()> {
    if ours.as_bytes() == theirs {
        return Ok(());
    }
    let theirs = String::from_utf8_lossy(theirs);
    let (mut our_words, mut their_words) = (ours.split(' '), theirs.split(' '));
    let (ours, theirs) = std::iter::repeat_with(|| (our_words.next(), their_words.next()))
        .find(|(ours, theirs)| ours != theirs || ours.is_none())
        .unwrap_or_default();
    let quote = |word: Option<&str>| {
        word.unwrap_or("nothing").escape_debug().take(QUOTED_CHARS).collect::<String>()
    };
    Err(Error::Disagreement { ours: quote(ours), theirs: quote(theirs) })
}
