//! One lane under way, with its task and its mail.

use std::collections::VecDeque;
use std::ops::Range;

use mpc_net::{Bytes, Frame};

use super::job::{self, Work};
use crate::pending::Task;
use crate::source::Workspace;
use crate::wire::{Address, PIECE_BYTES};
use crate::{Error, Lane};

pub(super) const EXCESS: Error = Error::Malformed("a message is empty or too long for its job");
pub(super) const SPLINTERED: Error = Error::Malformed("a message comes in too many pieces");

/// What a frame counts for beside its payload, since tiny ones take memory too.
const FRAME_COST: u64 = 256;

pub(super) struct Slot<'a, T, E> {
    pub lane: Lane,
    pub result: Option<Result<T, E>>,
    /// How often the lane has been polled.
    pub polls: usize,
    /// The flights that the lane has waited for.
    pub clock: u32,
    rows: Range<usize>,
    task: Option<Task<'a, T, E>>,
    /// The whole bursts that the lane has yet to see, and the part so far of the next.
    mail: VecDeque<Burst>,
    arriving: Burst,
    /// How many bytes the peer has sent, and how many it may.
    received: u64,
    allowance: u64,
    /// Whether the allowance is from a rehearsal of all the lane's rows, and not of one.
    recounted: bool,
}

/// What the peer's lane said at once.
#[derive(Default)]
struct Burst {
    /// Each with the number of its transfer, and in its pieces.
    messages: Vec<(u32, Vec<Bytes>)>,
    flight: u32,
}

impl<'a, T, E: From<Error>> Slot<'a, T, E> {
    pub fn new(lane: Lane, rows: Range<usize>, allowance: u64) -> Self {
        let (result, task, mail, arriving) = Default::default();
        Self {
            lane,
            result,
            polls: 0,
            clock: 0,
            rows,
            task,
            mail,
            arriving,
            received: 0,
            allowance,
            recounted: false,
        }
    }

    /// Whether polling the lane may get it further.
    pub fn is_ready(&self) -> bool {
        self.result.is_none() && !self.is_hungry()
    }

    /// Whether the lane has started, and lacks mail.
    pub fn is_hungry(&self) -> bool {
        self.task.is_some() && self.mail.is_empty()
    }

    pub fn deliver(
        &mut self,
        address: Address,
        frame: Frame,
        work: &Work<'a, T, E>,
    ) -> Result<(), Error> {
        self.charge(frame.payload.len() as u64 + FRAME_COST, work)?;
        match self.arriving.messages.last_mut() {
            Some((step, pieces)) if *step == address.step => {
                if pieces.last().is_some_and(|piece| piece.len() != PIECE_BYTES) {
                    return Err(SPLINTERED);
                }
                pieces.push(frame.payload);
            }
            _ => self.arriving.messages.push((address.step, vec![frame.payload])),
        }
        self.arriving.flight = self.arriving.flight.max(frame.flight);
        if address.last {
            self.mail.push_back(std::mem::take(&mut self.arriving));
        }
        Ok(())
    }

    /// Starts the lane, or else shows it one burst, and lets it work in `spaces`.
    pub fn poll(&mut self, work: &Work<'a, T, E>, spaces: &mut [Workspace; 2]) {
        if self.task.is_some()
            && let Err(error) = self.take_burst()
        {
            self.result = Some(Err(error.into()));
            return;
        }
        self.polls += 1;
        let task = self.task.get_or_insert_with(|| work(self.lane.clone(), self.rows.clone()));
        std::mem::swap(&mut self.lane.state().spaces, spaces);
        self.result = job::poll(task, &self.lane);
        std::mem::swap(&mut self.lane.state().spaces, spaces);
        if self.result.is_some() {
            self.task = None;
        }
    }

    fn charge(&mut self, bytes: u64, work: &Work<'a, T, E>) -> Result<(), Error> {
        self.received += bytes;
        // Work that makes a transfer for each row has more frames than one row shows.
        if self.received > self.allowance && !self.recounted {
            self.recounted = true;
            let (role, use_kkot) = (self.lane.role(), self.lane.keys().use_kkot);
            if let Ok((_, tally)) = job::rehearse(work, role, use_kkot, self.rows.clone()) {
                self.allowance = tally.allowance(1);
            }
        }
        if self.received > self.allowance { Err(EXCESS) } else { Ok(()) }
    }

    fn take_burst(&mut self) -> Result<(), Error> {
        let burst = self.mail.pop_front().unwrap_or_default();
        self.clock = self.clock.max(burst.flight);
        let inbox = &mut self.lane.state().inbox;
        for (step, pieces) in burst.messages {
            if inbox.insert(step, pieces).is_some() {
                return Err(SPLINTERED);
            }
        }
        Ok(())
    }
}
