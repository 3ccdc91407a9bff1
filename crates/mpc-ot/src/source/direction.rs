//! One party's state for the COTs that flow one way.
//!
//! Each draw takes one message. With SoftSpoken the receiver *speaks* and the sender *listens*, and
//! with Ferret it is the other way round. The speaker has its COTs at once.

use std::sync::Arc;

use bytes::Bytes;
use chacha20::ChaCha20Rng;
use zeroize::Zeroizing;

use super::Workspace;
use super::cots::{Cots, Origin};
use super::ferret::{Inputs, Round};
use super::ledger::{Draw, Ledger};
use super::parameters::{Sourcing, Stage};
use super::softspoken::{Extension, Salt};
use crate::{Block, Error, Result, Secret};

const UNPREPARED: Error = Error::Misuse("COTs were ordered from a direction that is not set up");

pub(super) struct Direction {
    pub ledger: Ledger,
    /// `Some` on the sender's side.
    delta: Zeroizing<Option<Block>>,
    pub extension: Option<Extension>,
    /// The base OT's first message, which makes salts and public keys new for each connection.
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
    pub fn new(sourcing: Sourcing, nonce: Vec<u8>, delta: Option<Block>) -> Self {
        let (extension, round, stock) = Default::default();
        Self {
            ledger: Ledger::new(sourcing),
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

    pub fn nonce(&self) -> &[u8] {
        &self.nonce
    }

    pub fn salt(&self) -> Salt {
        Salt::new(&self.nonce)
    }

    /// Adds `count` COTs from SoftSpoken. The receiver appends to `said`, and the sender reads `heard`.
    pub fn extend(
        &mut self,
        count: usize,
        cots: &mut Cots,
        said: &mut Vec<u8>,
        heard: &mut Bytes,
    ) -> Result<()> {
        let stretch = self.extension.as_mut().ok_or(UNPREPARED)?.stretch(count, heard);
        if stretch.is_cheap() {
            stretch.speak(said);
            cots.push(Origin::Extension(Arc::new(stretch)), 0..count);
        } else {
            cots.push_stored(stretch.compute(said));
        }
        Ok(())
    }

    /// Starts a round of Ferret, which uses up `inputs`.
    pub fn start_round(&mut self, stage: Stage, mut inputs: Cots, rng: &mut ChaCha20Rng) {
        let mut space = Workspace::default();
        let inputs = Inputs::new(stage, |blocks| inputs.fill(blocks, &mut space));
        let round = Round::new(stage, inputs, (&self.nonce, self.rounds), *self.delta, rng);
        self.round = Some(Arc::new(round));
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
        self.draw(draws, &mut cots, said, &mut Bytes::new(), rng)?;
        Ok(Ticket { cots, waiting: Vec::new(), expects: 0 })
    }

    /// Completes a ticket from the front of `heard`. Tickets must come in the order of their making.
    pub fn fulfil(
        &mut self,
        mut ticket: Ticket,
        heard: &mut Bytes,
        rng: &mut ChaCha20Rng,
    ) -> Result<Cots> {
        self.draw(ticket.waiting, &mut ticket.cots, &mut Vec::new(), heard, rng)?;
        Ok(ticket.cots)
    }

    /// Keeps `cots` for later orders. They are freed once the last of them is used.
    pub fn stock(&mut self, cots: Secret<Block>) {
        self.ledger.stocked += cots.len() as u64;
        self.stock.push_stored(cots);
    }

    fn draw(
        &mut self,
        draws: Vec<Draw>,
        cots: &mut Cots,
        said: &mut Vec<u8>,
        heard: &mut Bytes,
        rng: &mut ChaCha20Rng,
    ) -> Result<()> {
        for draw in draws {
            match draw {
                Draw::Extension(count) => self.extend(count, cots, said, heard)?,
                Draw::Ferret { groves, outputs, next, .. } => {
                    let round = self.round.clone().ok_or(UNPREPARED)?;
                    match *self.delta {
                        Some(_) => round.correct(groves, said),
                        None => round.accept(groves, heard),
                    }
                    let Some(next) = next else {
                        cots.push(Origin::Ferret(round), outputs);
                        continue;
                    };
                    let mut inputs = Cots::default();
                    inputs.push(Origin::Ferret(round), outputs);
                    self.start_round(next, inputs, rng);
                }
            }
        }
        Ok(())
    }
}
