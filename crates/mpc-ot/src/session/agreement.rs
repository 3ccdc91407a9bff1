//! Making sure that both parties are about to do the same thing.

use mpc_net::Channel;

use crate::kernel::Hashes;
use crate::source::OFFER_BYTES;
use crate::wire::tag;
use crate::{Block, Error, Result, Role};

/// How much of a peer's text an error repeats.
const QUOTED_CHARS: usize = 120;

/// Opens a session: checks roles and settings, and swaps the offers of the base OTs. Gives each
/// direction's hashes, whose keys come from both offers, and the peer's offer.
pub(super) async fn greet(
    channel: &mut Channel,
    role: Role,
    settings: &str,
    offer: &[u8],
) -> Result<([Hashes; 2], Vec<u8>)> {
    channel.queue(tag::AGREEMENT, [&[role as u8], offer, settings.as_bytes()].concat())?;
    let reply = hear(channel).await?;
    let malformed = || Error::Malformed("the greeting is not valid");
    let (&peer, rest) = reply.split_first().ok_or_else(malformed)?;
    let (peer_offer, peer_settings) = rest.split_at_checked(OFFER_BYTES).ok_or_else(malformed)?;
    match peer {
        _ if peer == role as u8 => return Err(Error::SameRole(role)),
        0 | 1 => compare(settings, peer_settings)?,
        _ => return Err(malformed()),
    }

    let hash = |sender: Role, sender_offer: &[u8], receiver_offer: &[u8]| {
        Hashes::new(
            Block::derive(
                "mpc2 transfer hash key",
                &[&[sender as u8], sender_offer, receiver_offer],
            )[0],
        )
    };
    Ok(([hash(role, offer, peer_offer), hash(role.peer(), peer_offer, offer)], peer_offer.into()))
}

/// Says what this party is about to do.
pub(super) fn propose(channel: &mut Channel, description: &str) -> Result<()> {
    Ok(channel.queue(tag::AGREEMENT, description.to_owned())?)
}

/// Succeeds on both sides if both proposed the same description, and fails on both if not.
pub(super) async fn confirm(channel: &mut Channel, description: &str) -> Result<()> {
    compare(description, &hear(channel).await?)
}

async fn hear(channel: &mut Channel) -> Result<bytes::Bytes> {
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
