//! How the messages of a session travel as frames, behind the agreement on their job.
//!
//! A job's first frame each way is its description, and the frames that follow do not wait for the
//! peer's. **Security:** that is safe because
//!
//! - no frame of the peer's gets past a [`Wire`] before its description has matched. What a party
//!   sends until then is what it would have sent first in its own job, whatever the peer's is;
//! - all of that is masked, since [`Wire::queue_burst`] makes values in the clear wait;
//! - a mismatch ends the session, so the COTs, tweaks and trees that were used up never serve again.

mod address;
mod description;

use std::time::Duration;

use mpc_net::{Bytes, Channel, Frame, Stats};

pub(crate) use self::address::{Address, LANE_NUMBERS, STEP_BITS, tag};
pub(crate) use self::description::compare;
use crate::{Error, Result};

/// Longer messages travel in pieces of just this length and a rest, so that no job meets the
/// channel's frame limit.
pub(crate) const PIECE_BYTES: usize = 1 << 20;

/// A peer whose frames of this many bytes wait to be used is not read from.
const READ_AHEAD_BYTES: usize = 16 << 20;

/// How long a party that disagrees waits for the peer to have seen so.
const LINGER: Duration = Duration::from_secs(10);

/// All that a lane has to say at once.
#[derive(Default)]
pub(crate) struct Outbox {
    /// Each with the number of its transfer.
    pub messages: Vec<(u32, Vec<u8>)>,
    /// Whether any of them is in the clear.
    pub opens: bool,
}

pub(crate) struct Wire {
    channel: Channel,
    agreement: Agreement,
}

enum Agreement {
    Proposed(String),
    /// With the flight of the peer's description.
    Reached(u32),
    Failed,
}

impl Wire {
    pub fn new(mut channel: Channel) -> Self {
        channel.limit_read_ahead(READ_AHEAD_BYTES);
        Self { channel, agreement: Agreement::Reached(0) }
    }

    /// Starts a job, by saying what this party is about to do.
    pub fn propose(&mut self, description: &str) -> Result<()> {
        self.agreement = Agreement::Proposed(description.into());
        self.queue(tag::AGREEMENT, description.into())
    }

    /// The flight of the peer's description, once that has come and matched.
    pub fn agreed(&self) -> Option<u32> {
        match self.agreement {
            Agreement::Reached(flight) => Some(flight),
            _ => None,
        }
    }

    /// Waits until it has.
    pub async fn confirm(&mut self) -> Result<u32> {
        loop {
            if let Some(flight) = self.agreed() {
                return Ok(flight);
            }
            self.next_frame().await?;
        }
    }

    /// Ends the connection. After a mismatch, the parties first swap a last frame: a socket that is
    /// closed on unread frames is reset, which could lose our description on its way.
    pub async fn hang_up(self) {
        let Self { mut channel, agreement: Agreement::Failed } = self else { return };
        let farewell = async {
            channel.queue(tag::AGREEMENT, Bytes::new())?;
            while channel.next_frame().await?.tag != tag::AGREEMENT {}
            channel.flush().await
        };
        let _ = tokio::time::timeout(LINGER, farewell).await;
    }

    /// Queues a message that has waited for all that was received.
    pub fn queue(&mut self, tag: u32, message: Vec<u8>) -> Result<()> {
        Ok(self.channel.queue(tag, message)?)
    }

    /// Queues this party's half of an order for COTs, which has waited for `clock` flights.
    pub fn queue_supply(&mut self, clock: u32, message: Vec<u8>) -> Result<()> {
        for piece in pieces(message) {
            self.channel.queue_after(clock, tag::SUPPLY, piece)?;
        }
        Ok(())
    }

    /// Queues a lane's outbox as one *burst*. If it opens anything it waits for the agreement first,
    /// which moves the lane's `clock` on.
    pub async fn queue_burst(
        &mut self,
        clock: &mut u32,
        lane: usize,
        outbox: Outbox,
    ) -> Result<()> {
        if outbox.opens {
            *clock = self.confirm().await?.max(*clock);
        }
        let mut frames = Vec::new();
        for (step, message) in outbox.messages {
            frames.extend(pieces(message).map(|piece| (step, piece)));
        }
        let count = frames.len();
        for (index, (step, piece)) in frames.into_iter().enumerate() {
            let address = Address { lane, step, last: index + 1 == count };
            self.channel.queue_after(*clock, address.tag(), piece)?;
        }
        Ok(())
    }

    /// The payload of the next frame after the description, which must have this tag.
    pub async fn recv(&mut self, tag: u32) -> Result<Bytes> {
        self.confirm().await?;
        Ok(self.channel.recv(tag).await?)
    }

    /// The next frame, or `None` if that is the description.
    pub async fn next_frame(&mut self) -> Result<Option<Frame>> {
        let frame = self.channel.next_frame().await?;
        self.admit(Some(frame))
    }

    /// The same, or `None` as soon as at most so many bytes are unsent.
    pub async fn next_frame_or_room(&mut self, unsent: usize) -> Result<Option<Frame>> {
        let frame = self.channel.next_frame_or_room(unsent).await?;
        self.admit(frame)
    }

    /// The same, or `None` if none has arrived.
    pub fn try_next_frame(&mut self) -> Result<Option<Frame>> {
        let frame = self.channel.try_next_frame();
        self.admit(frame)
    }

    pub async fn flush_to(&mut self, unsent: usize) -> Result<()> {
        Ok(self.channel.flush_to(unsent).await?)
    }

    pub async fn pump(&mut self) {
        self.channel.pump().await;
    }

    pub fn unsent(&self) -> usize {
        self.channel.unsent()
    }

    pub fn clock(&self) -> u32 {
        self.channel.clock()
    }

    pub fn stats(&self) -> Stats {
        self.channel.stats()
    }

    /// Lets a frame through if the job is agreed on, and otherwise takes it as the description.
    fn admit(&mut self, frame: Option<Frame>) -> Result<Option<Frame>> {
        let Some(frame) = frame else { return Ok(None) };
        let ours = match &self.agreement {
            Agreement::Proposed(ours) => ours,
            Agreement::Reached(_) => return Ok(Some(frame)),
            Agreement::Failed => return Err(Error::Broken),
        };
        if frame.tag != tag::AGREEMENT {
            return Err(Error::Malformed("a job does not start with its description"));
        }
        let verdict = compare(ours, &frame.payload);
        self.agreement = match verdict {
            Ok(()) => Agreement::Reached(frame.flight),
            Err(_) => Agreement::Failed,
        };
        verdict.map(|()| None)
    }
}

fn pieces(message: Vec<u8>) -> impl Iterator<Item = Bytes> {
    let mut rest = Bytes::from(message);
    std::iter::from_fn(move || {
        let len = rest.len().min(PIECE_BYTES);
        (len > 0).then(|| rest.split_to(len))
    })
}
