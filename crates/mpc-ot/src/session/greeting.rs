//! The first message of a session.

use crate::kernel::Hashes;
use crate::source::OFFER_BYTES;
use crate::wire::{Wire, compare, tag};
use crate::{Block, Error, Result, Role};

/// Opens a session: checks roles and settings, and swaps the offers of the base OTs. Gives each
/// direction's hashes, whose keys come from both offers, and the peer's offer.
pub(super) async fn greet(
    wire: &mut Wire,
    role: Role,
    settings: &str,
    offer: &[u8],
) -> Result<([Hashes; 2], Vec<u8>)> {
    wire.queue(tag::AGREEMENT, [&[role as u8], offer, settings.as_bytes()].concat())?;
    let reply = wire.recv(tag::AGREEMENT).await?;
    // Ours must be out before we can hang up over theirs. If the peer has hung up first, its text
    // says why better than the failed write does, and the next use of the channel fails anyway.
    let _ = wire.flush_to(0).await;
    let malformed = || Error::Malformed("the greeting is not valid");
    let (&peer, rest) = reply.split_first().ok_or_else(malformed)?;
    let (peer_offer, peer_settings) = rest.split_at_checked(OFFER_BYTES).ok_or_else(malformed)?;
    match peer {
        _ if peer == role as u8 => return Err(Error::SameRole(role)),
        0 | 1 => compare(settings, peer_settings)?,
        _ => return Err(malformed()),
    }

    let hash = |sender: Role, sender_offer: &[u8], receiver_offer: &[u8]| {
        let parts = [&[sender as u8], sender_offer, receiver_offer];
        Hashes::new(Block::derive("mpc2 transfer hash key", &parts)[0])
    };
    Ok(([hash(role, offer, peer_offer), hash(role.peer(), peer_offer, offer)], peer_offer.into()))
}
