//! One chunk's private view of the connection.
//!
//! A lane owns the COTs that its chunk will use and a mailbox, so lanes run in any order and on
//! any thread. Its transfers are numbered as they are started, which both parties do in the same
//! order; a transfer has at most one message each way, filed under that number. Each branch of a
//! [join](Lane::join) counts on from a number of its own.

use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use bytes::Bytes;
use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use zeroize::Zeroize;

use crate::allotment::{Allotment, KKOT_BITS, TOO_MANY_KKOTS, Usage};
use crate::kernel::Hashes;
use crate::source::{Cots, Kkot, Workspace};
use crate::tally::{Awaits, Price, Side, Tally};
use crate::wire::{Outbox, STEP_BITS};
use crate::{Block, Error, Pending, Result, Role, Secret, Word};

/// The handle through which one chunk of a [`Job`](crate::Job) makes its transfers.
///
/// Both parties must start the same transfers in the same order, one as sender where the other is
/// receiver. Clones refer to the same lane.
#[derive(Clone)]
pub struct Lane {
    role: Role,
    keys: Arc<Keys>,
    state: Arc<Mutex<State>>,
}

/// What all lanes of a job share.
pub(crate) struct Keys {
    pub delta: Block,
    /// For transfers in which this party sends, and for those in which it receives.
    pub hashes: [Hashes; 2],
    pub kkot: Option<Arc<Kkot>>,
    pub use_kkot: bool,
}

#[derive(Default)]
pub(crate) struct State {
    /// Present while rehearsing: transfers are counted, not made.
    pub tally: Option<Tally>,
    /// That of the branch that is being polled, or else the lane's own.
    pub allotment: Allotment,
    /// What each branch takes for each of the lane's `rows`.
    pub plan: Arc<[Usage]>,
    pub rows: usize,
    /// Lent by the thread that polls the lane.
    pub spaces: [Workspace; 2],
    pub outbox: Outbox,
    /// Whole messages, in their pieces.
    pub inbox: BTreeMap<u32, Vec<Bytes>>,
    /// Set when a transfer looks for mail in vain, the only thing that a lane may wait for.
    pub waiting: bool,
    rng: Option<Box<ChaCha20Rng>>,
    number: u64,
}

impl Lane {
    pub(crate) fn live(
        role: Role,
        keys: Arc<Keys>,
        number: u64,
        (plan, rows): (Arc<[Usage]>, usize),
        rng: &mut ChaCha20Rng,
    ) -> Self {
        let rng = Some(Box::new(ChaCha20Rng::from_rng(rng)));
        let allotment = Allotment::new(keys.kkot.is_some(), plan.len());
        let state = State { allotment, plan, rows, rng, number, ..State::default() };
        Self { role, keys, state: Arc::new(Mutex::new(state)) }
    }

    pub(crate) fn rehearsal(role: Role, use_kkot: bool) -> Self {
        let hashes = [Block::default(); 2].map(Hashes::new);
        let keys = Arc::new(Keys { delta: Block::default(), hashes, kkot: None, use_kkot });
        let state = State { tally: Some(Tally::default()), ..State::default() };
        Self { role, keys, state: Arc::new(Mutex::new(state)) }
    }

    /// The role to play in this lane. In a balanced job it is the peer's role in every other lane.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Starts a transfer in each direction, in the order that matches the peer's, and gives the
    /// one that this party sends and then the one that it receives.
    pub fn both_ways<T>(&self, send: impl FnOnce() -> T, receive: impl FnOnce() -> T) -> [T; 2] {
        match self.role {
            Role::Zero => [send(), receive()],
            Role::One => {
                let received = receive();
                [send(), received]
            }
        }
    }

    /// Adds public parameters to what the parties must agree on before the job starts.
    pub fn note(&self, parameters: impl fmt::Display) {
        if let Some(tally) = &mut self.state().tally {
            tally.note(parameters);
        }
    }

    /// Puts at most `rows` rows in each lane of the job, and at least one. For rows that take much
    /// longer than their traffic suggests. Both parties must pass the same.
    pub fn limit_rows(&self, rows: usize) {
        if let Some(tally) = &mut self.state().tally {
            tally.limit_rows(rows);
        }
    }

    /// Whether transfers are only counted here, and give zeros. Heavy arithmetic may then be
    /// skipped, but no transfer.
    pub fn is_rehearsal(&self) -> bool {
        self.state().tally.is_some()
    }

    /// `count` uniform words, known to this party alone.
    pub fn random<W: Word>(&self, count: usize) -> Secret<W> {
        let mut words = Secret::zeros(count);
        if let Some(rng) = &mut self.state().rng {
            rng.fill_bytes(bytemuck::cast_slice_mut(&mut words));
        }
        words
    }

    pub(crate) fn keys(&self) -> &Keys {
        &self.keys
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a transfer: `live` makes it, or in a rehearsal `blank` stands in for its result.
    pub(crate) fn transfer<'a, T: Send + 'a>(
        &self,
        price: Result<Price>,
        blank: impl FnOnce() -> T,
        live: impl FnOnce(Step) -> Pending<'a, T>,
    ) -> Pending<'a, T> {
        let price = match price {
            Ok(price) => price,
            Err(error) => return Box::pin(async { Err(error) }),
        };
        let finish = self.state().tally.as_mut().map(|tally| tally.start(self.role, price));
        let Some(finish) = finish else {
            return match self.step(price) {
                Ok(step) => live(step),
                Err(error) => Box::pin(async { Err(error) }),
            };
        };
        let (lane, result) = (self.clone(), blank());
        Box::pin(async move {
            if let Some(tally) = &mut lane.state().tally {
                tally.finish(finish);
            }
            Ok(result)
        })
    }

    fn step(&self, price: Price) -> Result<Step> {
        let mut state = self.state();
        if state.number >> (64 - KKOT_BITS) != 0 {
            return Err(TOO_MANY_KKOTS);
        }
        let mut part = state.allotment.split(price.usage())?;
        Ok(Step {
            lane: self.clone(),
            side: price.side,
            opens: price.awaits == Awaits::Agreement,
            number: (part.steps.start % (1 << STEP_BITS)) as u32,
            first_kkot: state.number << KKOT_BITS | part.kkots.start,
            cots: std::mem::take(&mut part.cots[price.side as usize]),
        })
    }
}

impl fmt::Debug for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lane").field("role", &self.role).finish_non_exhaustive()
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        self.delta.zeroize();
    }
}

/// One transfer's COTs and mail slot.
pub(crate) struct Step {
    lane: Lane,
    side: Side,
    /// Whether its message is in the clear.
    opens: bool,
    number: u32,
    /// The connection-wide number of this transfer's first KKOT.
    pub first_kkot: u64,
    pub cots: Cots,
}

impl Step {
    pub fn keys(&self) -> &Keys {
        &self.lane.keys
    }

    pub fn hashes(&self) -> &Hashes {
        &self.lane.keys.hashes[self.side as usize]
    }

    /// Fills `keys` with the next COTs, and gives the position of the first in its stream.
    pub fn draw(&mut self, keys: &mut [Block]) -> u64 {
        let position = self.cots.position();
        self.cots.fill(keys, &mut self.lane.state().spaces[self.side as usize]);
        position
    }

    /// Sender: draws a tile of COTs, and gives the pads of their random choices 0 and 1.
    pub fn draw_both_pads(&mut self, zero: &mut [u64], one: &mut [u64]) {
        let (hash, delta) = (self.hashes().at(self.cots.position(), 0), self.keys().delta);
        let space = &mut self.lane.state().spaces[self.side as usize];
        self.cots.draw(zero.len(), space, |places, keys| {
            hash.both_pads(keys, delta, places.start, [&mut zero[places.clone()], &mut one[places]])
        });
    }

    /// Receiver: draws the same tile, and gives its pads, and words whose lowest bits are its choices.
    pub fn draw_chosen_pads(&mut self, pads: &mut [u64], choices: &mut [u64]) {
        let hash = self.hashes().at(self.cots.position(), 0);
        let space = &mut self.lane.state().spaces[self.side as usize];
        self.cots.draw(pads.len(), space, |places, cots| {
            hash.chosen_pads(cots, places.start, &mut pads[places.clone()], &mut choices[places])
        });
    }

    pub fn send(&self, message: Vec<u8>) {
        let outbox = &mut self.lane.state().outbox;
        outbox.opens |= self.opens;
        outbox.messages.push((self.number, message));
    }

    pub async fn receive(&self, len: usize) -> Result<Bytes> {
        let mut pieces = poll_fn(|_| {
            let mut state = self.lane.state();
            match state.inbox.remove(&self.number) {
                None if len > 0 => {
                    state.waiting = true;
                    Poll::Pending
                }
                pieces => Poll::Ready(pieces.unwrap_or_default()),
            }
        })
        .await;
        if pieces.iter().map(Bytes::len).sum::<usize>() != len {
            return Err(Error::Malformed("a transfer's message has the wrong length"));
        }
        Ok(if pieces.len() == 1 { pieces.remove(0) } else { pieces.concat().into() })
    }
}
