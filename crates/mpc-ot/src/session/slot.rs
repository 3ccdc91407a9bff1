//! One lane under way, with its task and its mail.

use std::collections::VecDeque;
use std::ops::Range;

use mpc_net::{Bytes, Frame};

use super::job::{self, Task, Work};
use crate::source::Workspace;
use crate::wire::Address;
use crate::{Error, Lane};

pub(super) const EXCESS: Error = Error::Malformed("a message is empty or too long for its job");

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
    /// How many more bytes the peer may send.
    allowance: u64,
}

/// What the peer's lane said at once.
#[derive(Default)]
struct Burst {
    pieces: Vec<(u32, Bytes)>,
    flight: u32,
}

impl<'a, T, E: From<Error>> Slot<'a, T, E> {
    pub fn new(lane: Lane, rows: Range<usize>, allowance: u64) -> Self {
        let (result, task, mail, arriving) = Default::default();
        Self { lane, result, polls: 0, clock: 0, rows, task, mail, arriving, allowance }
    }

    /// Whether polling the lane may get it further.
    pub fn is_ready(&self) -> bool {
        self.result.is_none() && !self.is_hungry()
    }

    /// Whether the lane has started, and lacks mail.
    pub fn is_hungry(&self) -> bool {
        self.task.is_some() && self.mail.is_empty()
    }

    pub fn deliver(&mut self, address: Address, frame: Frame) -> Result<(), Error> {
        self.allowance = self.allowance.checked_sub(frame.payload.len() as u64).ok_or(EXCESS)?;
        self.arriving.pieces.push((address.step, frame.payload));
        self.arriving.flight = self.arriving.flight.max(frame.flight);
        if address.last {
            self.mail.push_back(std::mem::take(&mut self.arriving));
        }
        Ok(())
    }

    /// Starts the lane, or else shows it one burst, and lets it work in `spaces`.
    pub fn poll(&mut self, work: &Work<'a, T, E>, spaces: &mut [Workspace; 2]) {
        if self.task.is_some() {
            self.take_burst();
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

    fn take_burst(&mut self) {
        let burst = self.mail.pop_front().unwrap_or_default();
        self.clock = self.clock.max(burst.flight);
        let inbox = &mut self.lane.state().inbox;
        for (step, piece) in burst.pieces {
            inbox.entry(step).or_default().push(piece);
        }
    }
}
