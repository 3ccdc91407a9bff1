//! One party's state for the COTs that flow one way.
//!
//! Each draw takes one message. With SoftSpoken the receiver *speaks* and the sender *listens*, and
//! with Ferret it is the other way round. The speaker has its COTs at once.

use std::sync::Arc;

use chacha20::ChaCha20Rng;
use zeroize::Zeroizing;

use super::cots::{Cots, Origin};
use super::ferret::{Leaves, Round};
use super::ledger::{Draw, Ledger};
use super::softspoken::Extension;
use super::{FerretSet, Source};
use crate::{Block, Error, Result, Secret};

/// Precomputed COTs are kept in pieces of this many, each freed once it is used.
const STOCK_PIECE: usize = 1 << 18;

const UNPREPARED: Error = Error::Misuse("COTs were ordered from a direction that is not set up");

pub(super) struct Direction {
    pub ledger: Ledger,
    /// `Some` on the sender's side.
    delta: Zeroizing<Option<Block>>,
    extension: Option<Extension>,
    /// The base OT's first message, which makes the public keys of Ferret new for each connection.
    nonce: Vec<u8>,
    round: Option<Arc<Round>>,
    rounds: u64,
    stock: Cots,
    /// How many COTs have been handed out.
    position: u64,
}

/// One direction's part of an order.
pub(super) struct Ticket {
    cots: Cots,
    /// The draws that wait for the peer's message.
    waiting: Vec<Draw>,
    pub expects: usize,
}

impl Direction {
    pub fn new(source: Source, delta: Option<Block>) -> Self {
        let (extension, nonce, round, stock) = Default::default();
        Self {
            ledger: Ledger::new(source),
            delta: Zeroizing::new(delta),
            extension,
            nonce,
            round,
            rounds: 0,
            stock,
            position: 0,
        }
    }

    pub fn delta(&self) -> Block {
        self.delta.unwrap_or_default()
    }

    pub fn set_up(&mut self, extension: Extension, nonce: &[u8]) {
        (self.extension, self.nonce) = (Some(extension), nonce.into());
    }

    /// `count` COTs from SoftSpoken. The receiver appends to `said`, and the sender reads `heard`.
    pub fn extend(
        &mut self,
        count: usize,
        said: &mut Vec<u8>,
        heard: &mut &[u8],
    ) -> Result<Secret<Block>> {
        let extension = self.extension.as_mut().ok_or(UNPREPARED)?;
        Ok(match *self.delta {
            Some(delta) => extension.send(delta, count, heard),
            None => extension.receive(count, said),
        })
    }

    pub fn start_round(&mut self, set: FerretSet, inputs: Secret<Block>, rng: &mut ChaCha20Rng) {
        self.round =
            Some(Arc::new(Round::new(set, inputs, (&self.nonce, self.rounds), *self.delta, rng)));
        self.rounds += 1;
    }

    /// Books `stocked` COTs from the stock and `fresh` new ones, and says this party's part.
    pub fn order(
        &mut self,
        stocked: u64,
        fresh: u64,
        said: &mut Vec<u8>,
        rng: &mut ChaCha20Rng,
    ) -> Result<Ticket> {
        let mut cots = self.stock.split_front(stocked as usize).starting_at(self.position);
        self.position += stocked + fresh;
        let draws = self.ledger.draws(fresh);
        if matches!(draws.first(), Some(Draw::Extension(_))) == self.delta.is_some() {
            return Ok(Ticket { cots, expects: self.ledger.bytes(&draws), waiting: draws });
        }
        self.draw(draws, &mut cots, said, &mut &[][..], rng)?;
        Ok(Ticket { cots, waiting: Vec::new(), expects: 0 })
    }

    /// Completes a ticket from the front of `heard`. Tickets must come in the order of their making.
    pub fn fulfil(
        &mut self,
        mut ticket: Ticket,
        heard: &mut &[u8],
        rng: &mut ChaCha20Rng,
    ) -> Result<Cots> {
        self.draw(ticket.waiting, &mut ticket.cots, &mut Vec::new(), heard, rng)?;
        Ok(ticket.cots)
    }

    /// Computes `cots` now, for later orders.
    pub fn stock(&mut self, mut cots: Cots) {
        self.ledger.stocked += cots.len() as u64;
        while let len @ 1.. = cots.len().min(STOCK_PIECE) {
            let mut blocks = Secret::zeros(len);
            cots.fill(&mut blocks, &mut Leaves::default());
            self.stock.push_stored(blocks);
        }
    }

    fn draw(
        &mut self,
        draws: Vec<Draw>,
        cots: &mut Cots,
        said: &mut Vec<u8>,
        heard: &mut &[u8],
        rng: &mut ChaCha20Rng,
    ) -> Result<()> {
        for draw in draws {
            match draw {
                Draw::Extension(count) => cots.push_stored(self.extend(count, said, heard)?),
                Draw::Outputs { trees, outputs, .. } => {
                    cots.push(Origin::Ferret(self.corrected(trees, said, heard)?), outputs)
                }
                Draw::Renewal { set, trees, next } => {
                    let (first, mut inputs) =
                        (trees.start << set.depth(), Secret::zeros(next.inputs()));
                    let round = self.corrected(trees, said, heard)?;
                    round.warm(inputs.len());
                    round.outputs(first, &mut inputs, &mut Leaves::default());
                    self.start_round(next, inputs, rng);
                }
            }
        }
        Ok(())
    }

    fn corrected(
        &self,
        trees: std::ops::Range<usize>,
        said: &mut Vec<u8>,
        heard: &mut &[u8],
    ) -> Result<Arc<Round>> {
        let round = self.round.clone().ok_or(UNPREPARED)?;
        match *self.delta {
            Some(_) => round.correct(trees, said),
            None => round.accept(trees, heard),
        }
        Ok(round)
    }
}
