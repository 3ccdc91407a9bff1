//! Counting what a lane would do.
//!
//! Protocols are oblivious: their transfers depend on public parameters only. So one party can
//! rehearse a row alone, and learn what every row will cost on both sides.

use std::fmt::Display;

use crate::Role;
use crate::source::Demand;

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
    /// Whether the reply has to wait for the request.
    pub waits: bool,
}

/// The sum of a rehearsal's prices.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub cots: Demand,
    pub kkot: bool,
    pub bits: u64,
    pub messages: u64,
    /// The most rows that a lane may have, if the work says so.
    pub lane_rows: Option<usize>,
    /// The flights that lie behind this party and behind its peer.
    clocks: [u32; 2],
    digest: blake3::Hasher,
}

impl Tally {
    /// Counts a transfer, and gives the clocks at which it ends.
    pub fn start(&mut self, role: Role, price: Price) -> [u32; 2] {
        match price.side {
            Side::Sender => self.cots.send += price.cots as u64,
            Side::Receiver => self.cots.receive += price.cots as u64,
        }
        self.kkot |= price.kkots > 0;
        self.bits += (price.request + price.reply) as u64;
        self.messages += u64::from(price.request > 0) + u64::from(price.reply > 0);
        let Price { side, cots, request, reply, waits, .. } = price;
        self.note(format_args!(
            "{} {cots} {request} {reply} {waits}",
            side as usize ^ role.index()
        ));

        let (sender, receiver) = (price.side as usize, 1 - price.side as usize);
        let mut end = self.clocks;
        if price.request > 0 {
            end[sender] = end[sender].max(self.clocks[receiver] + 1);
        }
        if price.reply > 0 {
            let departure = if price.waits { end[sender] } else { self.clocks[sender] };
            end[receiver] = end[receiver].max(departure + 1);
        }
        end
    }

    pub fn finish(&mut self, end: [u32; 2]) {
        self.clocks = [0, 1].map(|party| self.clocks[party].max(end[party]));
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
