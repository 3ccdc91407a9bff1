//! The supply of random correlated OTs, in both directions.
//!
//! The sender holds one `Δ` with lowest bit 1 and keys `K` with lowest bit 0, and the receiver holds
//! `K ^ b Δ`, whose lowest bit is its random choice `b`. Each party is the sender of one direction.

mod base;
mod cots;
mod direction;
mod ferret;
mod kkot;
mod ledger;
mod parameters;
mod softspoken;
mod workspace;

use std::sync::Arc;

use bytes::Bytes;
use chacha20::ChaCha20Rng;
use mpc_net::FRAME_HEADER_BYTES;

use self::base::Chooser;
pub(crate) use self::base::{OFFER_BYTES, Offer};
pub(crate) use self::cots::Cots;
use self::direction::{Direction, Ticket};
pub(crate) use self::kkot::{Halves, Kkot};
use self::ledger::Ledger;
pub(crate) use self::parameters::Sourcing;
use self::parameters::Stage;
pub use self::parameters::{FerretSet, Link, Source};
use self::softspoken::Extension;
pub(crate) use self::workspace::Workspace;
use crate::wire::{Wire, tag};
use crate::{Block, Error, Result, Secret};

/// Numbers of COTs in which this party sends and receives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Demand {
    pub send: u64,
    pub receive: u64,
}

impl Demand {
    pub fn total(self) -> u64 {
        self.send + self.receive
    }

    pub fn times(self, factor: u64) -> Self {
        Self { send: self.send * factor, receive: self.receive * factor }
    }
}

impl std::ops::Add for Demand {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { send: self.send + other.send, receive: self.receive + other.receive }
    }
}

/// All that a job takes of a [`Supply`].
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub cots: Demand,
    pub kkot: bool,
    /// Whether precomputed COTs serve first.
    pub from_stock: bool,
}

pub(crate) struct Supply {
    send: Direction,
    receive: Direction,
    kkot: Option<Arc<Kkot>>,
    rng: ChaCha20Rng,
    /// Our first message of the base OTs, which went with the greeting. The receiver of the COTs is
    /// the sender of the base OTs.
    offer: Option<Offer>,
}

/// COTs that both parties have booked. Each sends its `message`, which may be empty, to the other.
pub(crate) struct Order {
    pub message: Vec<u8>,
    /// The length of the peer's message.
    pub expects: usize,
    send: Ticket,
    receive: Ticket,
}

impl Supply {
    pub fn new(
        sourcing: Sourcing,
        offer: Offer,
        peer_offer: Vec<u8>,
        mut rng: ChaCha20Rng,
    ) -> Self {
        let delta = Block(Block::random(&mut rng).0 | 1);
        Self {
            send: Direction::new(sourcing, peer_offer, Some(delta)),
            receive: Direction::new(sourcing, offer.message(), None),
            kkot: None,
            rng,
            offer: Some(offer),
        }
    }

    pub fn delta(&self) -> Block {
        self.send.delta()
    }

    pub fn kkot(&self) -> Option<Arc<Kkot>> {
        self.kkot.clone()
    }

    /// Makes what set-up is still due for a job, in at most two flights for both directions at once.
    /// The first depends on no input, and travels with the job's description.
    #[tracing::instrument(level = "debug", skip_all)]
    pub async fn set_up(&mut self, wire: &mut Wire, needs: Needs) -> Result<()> {
        let kkot = needs.kkot && self.kkot.is_none();
        let prepare = |ledger: &mut Ledger, count: u64| {
            let stocked = if needs.from_stock { ledger.stocked } else { 0 };
            ledger.prepare(count.saturating_sub(stocked), kkot)
        };
        let send = prepare(&mut self.send.ledger, needs.cots.send);
        let receive = prepare(&mut self.receive.ledger, needs.cots.receive);
        let mut chooser = None;
        if send.base {
            let (ours, answer) =
                Chooser::new(self.send.nonce(), Block(!self.delta().0), &mut self.rng)?;
            say(wire, answer).await?;
            chooser = Some(ours);
        }
        let k = self.send.ledger.slice_bits();
        if let Some(offer) = self.offer.take_if(|_| receive.base) {
            let (extension, sums) = Extension::receiver(k, self.receive.salt(), &mut self.rng);
            self.receive.extension = Some(extension);
            let answer = expect(wire, base::ANSWER_BYTES).await?;
            say(wire, offer.transfer(&answer, &sums)?).await?;
        }
        let [mut sent, mut received]: [Cots; 2] = Default::default();
        if receive.seeds > 0 {
            let mut message = Vec::new();
            self.receive.extend(receive.seeds, &mut received, &mut message, &mut Bytes::new())?;
            say(wire, message).await?;
        }
        if let Some(chooser) = chooser {
            let sums = chooser.open(&expect(wire, base::TRANSFER_BYTES).await?);
            self.send.extension = Some(Extension::sender(k, self.send.salt(), self.delta(), &sums));
        }
        if send.seeds > 0 {
            let mut message = expect(wire, softspoken::message_bytes(k, send.seeds)).await?;
            self.send.extend(send.seeds, &mut sent, &mut Vec::new(), &mut message)?;
        }

        // KKOT goes with IKNP alone, so the seeds are never for both it and Ferret.
        if kkot {
            let [sent, received] = [sent, received].map(|mut seeds| seeds.take(kkot::SEEDS));
            let salts = [self.send.salt(), self.receive.salt()];
            self.kkot = Some(Arc::new(Kkot::new(self.delta(), &sent, &received, salts)));
            return Ok(());
        }
        for (direction, seeds) in [(&mut self.send, sent), (&mut self.receive, received)] {
            if seeds.len() > 0 {
                direction.start_round(Stage::FIRST, seeds, &mut self.rng);
            }
        }
        Ok(())
    }

    /// Books `demand`, which must have been prepared for. The stock serves first if `from_stock`.
    pub fn order(&mut self, demand: Demand, from_stock: bool) -> Result<Order> {
        let mut message = Vec::new();
        let mut book = |direction: &mut Direction, count| {
            let stocked = if from_stock { direction.ledger.unstock(count) } else { 0 };
            direction.order(stocked, count - stocked, &mut message, &mut self.rng)
        };
        let (send, receive) =
            (book(&mut self.send, demand.send)?, book(&mut self.receive, demand.receive)?);
        Ok(Order { message, expects: send.expects + receive.expects, send, receive })
    }

    /// The COTs of the oldest open order, sent and received, given the peer's message.
    pub fn fulfil(&mut self, order: Order, mut message: Bytes) -> Result<[Cots; 2]> {
        if message.len() != order.expects {
            return Err(Error::Malformed("a message that supplies COTs has the wrong length"));
        }
        let received = self.receive.fulfil(order.receive, &mut message, &mut self.rng)?;
        Ok([self.send.fulfil(order.send, &mut message, &mut self.rng)?, received])
    }

    pub fn stock(&mut self, [sent, received]: [Secret<Block>; 2]) {
        self.send.stock(sent);
        self.receive.stock(received);
    }

    pub fn forecast(&self) -> Forecast {
        Forecast {
            ledgers: [self.send.ledger.clone(), self.receive.ledger.clone()],
            kkot: self.kkot.is_some(),
        }
    }
}

async fn say(wire: &mut Wire, message: Vec<u8>) -> Result<()> {
    wire.queue(tag::SET_UP, message)?;
    wire.pump().await;
    Ok(())
}

async fn expect(wire: &mut Wire, len: usize) -> Result<Bytes> {
    let message = wire.recv(tag::SET_UP).await?;
    if message.len() == len {
        Ok(message)
    } else {
        Err(Error::Malformed("a message of the OT set-up has the wrong length"))
    }
}

/// A [`Supply`] without its secrets, which prices demand.
#[derive(Clone)]
pub(crate) struct Forecast {
    ledgers: [Ledger; 2],
    kkot: bool,
}

impl Forecast {
    /// The bytes and the flights that it takes to supply one more job.
    pub fn add(&mut self, needs: Needs) -> (u64, u32) {
        let (mut bytes, mut flights) = (0, 0);
        for (ledger, count) in self.ledgers.iter_mut().zip([needs.cots.send, needs.cots.receive]) {
            let stocked = if needs.from_stock { ledger.unstock(count) } else { 0 };
            let fresh = count - stocked;
            let preparation = ledger.prepare(fresh, needs.kkot && !self.kkot);
            let base = 2 * u32::from(preparation.base);
            let seeds = u32::from(preparation.seeds > 0);
            let headers = (base + seeds) as usize * FRAME_HEADER_BYTES;
            bytes += (ledger.preparation_bytes(preparation) + headers) as u64 + ledger.book(fresh);
            flights = flights.max(base.max(seeds) + u32::from(fresh > 0));
        }
        self.kkot |= needs.kkot;
        (bytes, flights)
    }
}
