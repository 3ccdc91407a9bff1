//! How the messages of a session travel as frames.

use mpc_net::{Bytes, Channel};

use crate::Result;

/// Frame tags.
pub(crate) mod tag {
    pub const AGREEMENT: u32 = 0;
    pub const SET_UP: u32 = 1;
    pub const SUPPLY: u32 = 2;
    /// Added to a lane's number and a transfer's.
    pub const LANE: u32 = 1 << 31;
    /// Added to all but the last of the frames that a lane sends at once, so that its peer is
    /// polled once for them.
    pub const MORE: u32 = 1 << 30;
}

/// Transfer numbers travel in this many bits, far more than a lane has under way at once.
pub(crate) const STEP_BITS: u32 = 18;

/// Lane numbers travel modulo this.
pub(crate) const LANE_NUMBERS: usize = (tag::MORE >> STEP_BITS) as usize;

/// Longer messages travel in pieces, so that no job meets the channel's frame limit.
const PIECE_BYTES: usize = 1 << 20;

/// What the tag of a lane's frame says.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    /// The lane's number in its job. It arrives modulo [`LANE_NUMBERS`].
    pub lane: usize,
    /// The transfer's number in its lane.
    pub step: u32,
    /// Whether the frame is the last of its burst.
    pub last: bool,
}

impl Address {
    /// `None` if the frame is not a lane's.
    pub fn of(tag: u32) -> Option<Self> {
        let rest = tag.checked_sub(tag::LANE)?;
        let lane = (rest >> STEP_BITS) as usize % LANE_NUMBERS;
        Some(Self { lane, step: rest % (1 << STEP_BITS), last: rest & tag::MORE == 0 })
    }

    fn tag(self) -> u32 {
        let more = if self.last { 0 } else { tag::MORE };
        let lane = (self.lane % LANE_NUMBERS) as u32;
        tag::LANE | more | lane << STEP_BITS | self.step
    }
}

/// Queues a *burst*: all that a lane has to say after waiting for `clock` flights.
pub(crate) fn queue_burst(
    channel: &mut Channel,
    clock: u32,
    lane: usize,
    messages: Vec<(u32, Vec<u8>)>,
) -> Result<()> {
    let numbered = |(step, message)| pieces(message).map(move |piece| (step, piece));
    let mut frames = messages.into_iter().flat_map(numbered).peekable();
    while let Some((step, piece)) = frames.next() {
        let address = Address { lane, step, last: frames.peek().is_none() };
        channel.queue_after(clock, address.tag(), piece)?;
    }
    Ok(())
}

/// Queues this party's half of an order for COTs.
pub(crate) fn queue_supply(channel: &mut Channel, clock: u32, message: Vec<u8>) -> Result<()> {
    Ok(pieces(message).try_for_each(|piece| channel.queue_after(clock, tag::SUPPLY, piece))?)
}

fn pieces(message: Vec<u8>) -> impl Iterator<Item = Bytes> {
    let mut rest = Bytes::from(message);
    std::iter::from_fn(move || {
        let len = rest.len().min(PIECE_BYTES);
        (len > 0).then(|| rest.split_to(len))
    })
}
