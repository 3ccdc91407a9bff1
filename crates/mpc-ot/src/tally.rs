//! Counting what a lane would do.
//!
//! Protocols are oblivious: their transfers depend on public parameters only. So one party can
//! rehearse a row alone, and learn what every row will cost on both sides.

use std::fmt::Display;

use crate::allotment::Usage;
use crate::source::Demand;
use crate::{Role, Word};

/// This party's part in a transfer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Sender,
    Receiver,
}

/// What one transfer takes.
#[derive(Clone, Copy)]
pub(crate) struct Price {
    pub side: Side,
    pub cots: usize,
    pub kkots: usize,
    /// Bits from the receiver to the sender.
    pub request: usize,
    /// Bits from the sender to the receiver.
    pub reply: usize,
    pub awaits: Awaits,
    /// The size of the words, on which the pads and the packing depend.
    pub word_bits: u32,
    /// The most bytes that rounding up adds to the messages, where that is not a few.
    pub padding: usize,
}

/// What a reply has to wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Awaits {
    Nothing,
    Request,
    /// It is in the clear, so the peer must be known to run the same job.
    Agreement,
}

impl Price {
    /// A transfer of words `W` that takes nothing.
    pub fn free<W: Word>(side: Side) -> Self {
        let (awaits, word_bits) = (Awaits::Nothing, W::BITS);
        Self { side, cots: 0, kkots: 0, request: 0, reply: 0, awaits, word_bits, padding: 0 }
    }

    pub fn usage(self) -> Usage {
        let cots = match self.side {
            Side::Sender => Demand { send: self.cots as u64, receive: 0 },
            Side::Receiver => Demand { send: 0, receive: self.cots as u64 },
        };
        Usage { cots, kkots: self.kkots as u64, steps: 1, branches: 0 }
    }
}

/// The flights that lie behind this party and behind its peer.
pub(crate) type Clocks = [u32; 2];

/// The sum of a rehearsal's prices.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub used: Usage,
    /// What each branch of a join took, in the order in which they began.
    pub branches: Vec<Usage>,
    pub bits: u64,
    pub messages: u64,
    padding: u64,
    /// The most rows that a lane may have, if the work says so.
    pub lane_rows: Option<usize>,
    clocks: Clocks,
    digest: blake3::Hasher,
}

/// How a tally stood when a branch began.
pub(crate) struct Mark {
    place: usize,
    used: Usage,
    clocks: Clocks,
}

impl Tally {
    /// Counts a transfer, and gives the clocks at which it ends.
    pub fn start(&mut self, role: Role, price: Price) -> Clocks {
        let Price { side, cots, kkots, request, reply, awaits, word_bits, padding } = price;
        self.used.cots = self.used.cots + price.usage().cots;
        self.used.kkots += kkots as u64;
        self.used.steps += 1;
        self.bits += (request + reply) as u64;
        self.messages += u64::from(request > 0) + u64::from(reply > 0);
        self.padding += padding as u64;
        let sending_role = side as usize ^ role.index();
        self.note(format_args!("{sending_role} {cots} {request} {reply} {awaits:?} {word_bits}"));

        let (sender, receiver) = (side as usize, 1 - side as usize);
        let mut end = self.clocks;
        if request > 0 {
            end[sender] = end[sender].max(self.clocks[receiver] + 1);
        }
        if reply > 0 {
            let departure = match awaits {
                Awaits::Nothing => self.clocks[sender],
                Awaits::Request => end[sender],
                Awaits::Agreement => self.clocks[sender].max(1),
            };
            end[receiver] = end[receiver].max(departure + 1);
        }
        end
    }

    /// Counts the wait for a transfer or a branch that ends at these clocks.
    pub fn finish(&mut self, end: Clocks) {
        self.clocks = [0, 1].map(|party| self.clocks[party].max(end[party]));
    }

    pub fn begin_branch(&mut self) -> Mark {
        self.note("(");
        let place = self.branches.len();
        self.branches.push(Usage::default());
        self.used.branches += 1;
        Mark { place, used: self.used, clocks: self.clocks }
    }

    /// Gives the clocks at which the branch ends, and turns them back for the one beside it.
    pub fn end_branch(&mut self, mark: &Mark) -> Clocks {
        self.note(")");
        self.branches[mark.place] = self.used.since(mark.used);
        std::mem::replace(&mut self.clocks, mark.clocks)
    }

    /// More bytes than an honest peer sends for so many times the rows that were counted.
    pub fn allowance(&self, times: usize) -> u64 {
        self.bits * times as u64 / 4 + self.padding + 1024 * self.messages
    }

    pub fn limit_rows(&mut self, rows: usize) {
        self.note(format_args!("lane_rows={rows}"));
        self.lane_rows = Some(rows.clamp(1, self.lane_rows.unwrap_or(usize::MAX)));
    }

    pub fn note(&mut self, parameters: impl Display) {
        self.digest.update(format!("{parameters};").as_bytes());
    }

    pub fn flights(&self) -> u32 {
        self.clocks[0].max(self.clocks[1])
    }

    /// A fingerprint of every note and transfer, equal on parties that run the same program.
    pub fn digest(&self) -> String {
        self.digest.finalize().to_hex()[..16].to_owned()
    }
}
