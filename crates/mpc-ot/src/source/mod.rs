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
use mpc_net::{Channel, FRAME_HEADER_BYTES};

use self::base::Chooser;
pub(crate) use self::base::{OFFER_BYTES, Offer};
pub(crate) use self::cots::Cots;
use self::direction::{Direction, Ticket};
pub(crate) use self::kkot::{Halves, Kkot};
use self::ledger::{Ledger, Preparation};
pub(crate) use self::parameters::Sourcing;
use self::parameters::Stage;
pub use self::parameters::{FerretSet, Link, Source};
use self::softspoken::Extension;
pub(crate) use self::workspace::Workspace;
use crate::wire::tag;
use crate::{Block, Error, Result};

/// Numbers of COTs in which this party sends and receives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Demand {
    pub send: u64,
    pub receive: u64,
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

/// A set-up that has been started.
pub(crate) struct SetUp {
    send: Preparation,
    receive: Preparation,
    kkot: bool,
    chooser: Option<Chooser>,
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

    /// What the stock leaves of `demand`.
    pub fn lacking(&self, demand: Demand) -> Demand {
        Demand {
            send: demand.send.saturating_sub(self.send.ledger.stocked),
            receive: demand.receive.saturating_sub(self.receive.ledger.stocked),
        }
    }

    /// Books what set-up is still due for `fresh` COTs and for KKOT, and queues its first message.
    /// That depends on no input, so it need not wait for the parties to agree on the job.
    pub fn start(&mut self, channel: &mut Channel, fresh: Demand, kkot: bool) -> Result<SetUp> {
        let kkot = kkot && self.kkot.is_none();
        let send = self.send.ledger.prepare(fresh.send, kkot);
        let receive = self.receive.ledger.prepare(fresh.receive, kkot);
        let mut chooser = None;
        if send.base {
            let (ours, answer) =
                Chooser::new(self.send.nonce(), Block(!self.delta().0), &mut self.rng)?;
            channel.queue(tag::SET_UP, answer)?;
            chooser = Some(ours);
        }
        Ok(SetUp { send, receive, kkot, chooser })
    }

    /// Completes a set-up, in at most one more flight for both directions at once.
    #[tracing::instrument(level = "debug", skip_all)]
    pub async fn finish(&mut self, channel: &mut Channel, set_up: SetUp) -> Result<()> {
        let SetUp { send, receive, kkot, chooser } = set_up;
        let k = self.send.ledger.slice_bits();
        if let Some(offer) = self.offer.take_if(|_| receive.base) {
            let (extension, sums) = Extension::receiver(k, self.receive.salt(), &mut self.rng);
            self.receive.extension = Some(extension);
            let answer = expect(channel, base::ANSWER_BYTES).await?;
            channel.send(tag::SET_UP, offer.transfer(&answer, &sums)?).await?;
        }
        let [mut sent, mut received]: [Cots; 2] = Default::default();
        if receive.seeds > 0 {
            let mut message = Vec::new();
            self.receive.extend(receive.seeds, &mut received, &mut message, &mut Bytes::new())?;
            channel.send(tag::SET_UP, message).await?;
        }
        if let Some(chooser) = chooser {
            let sums = chooser.open(&expect(channel, base::TRANSFER_BYTES).await?);
            self.send.extension = Some(Extension::sender(k, self.send.salt(), self.delta(), &sums));
        }
        if send.seeds > 0 {
            let mut message = expect(channel, softspoken::message_bytes(k, send.seeds)).await?;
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

    pub fn stock(&mut self, [sent, received]: [Cots; 2]) {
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

async fn expect(channel: &mut Channel, len: usize) -> Result<Bytes> {
    let message = channel.recv(tag::SET_UP).await?;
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
    pub fn add(&mut self, demand: Demand, kkot: bool) -> (u64, u32) {
        let (mut bytes, mut flights) = (0, 0);
        for (ledger, count) in self.ledgers.iter_mut().zip([demand.send, demand.receive]) {
            let fresh = count - ledger.unstock(count);
            let preparation = ledger.prepare(fresh, kkot && !self.kkot);
            let (draws, base, seeded) = (
                ledger.draws(fresh),
                u32::from(preparation.base),
                u32::from(preparation.seeds > 0),
            );
            bytes += ledger.preparation_bytes(preparation)
                + ledger.bytes(&draws)
                + (2 * base + seeded) as usize * FRAME_HEADER_BYTES;
            flights = flights.max(base.max(seeded) + u32::from(fresh > 0));
        }
        self.kkot |= kkot;
        (bytes as u64, flights)
    }
}
