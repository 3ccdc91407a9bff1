//! What a connected session keeps from one job to the next.

use std::sync::Arc;

use chacha20::ChaCha20Rng;
use mpc_net::Channel;
use rand_core::SeedableRng;

use super::greeting;
use super::layout::Layout;
use super::pool::Pool;
use crate::kernel::Hashes;
use crate::lane::Keys;
use crate::source::{Offer, Sourcing, Supply};
use crate::wire::Wire;
use crate::{Config, Lane, Result, Role};

pub(super) struct Connection {
    pub wire: Wire,
    pub supply: Supply,
    pub pool: Pool,
    role: Role,
    hashes: [Hashes; 2],
    use_kkot: bool,
    rng: ChaCha20Rng,
    /// How many lanes have run on this connection.
    lanes: u64,
}

impl Connection {
    /// Greets the peer, and checks its role and settings.
    pub async fn open(
        role: Role,
        channel: Channel,
        config: &Config,
        settings: &str,
    ) -> Result<Self> {
        let mut wire = Wire::new(channel);
        let mut rng = config.rng(role)?;
        let settings = format!("{settings} ot={:?} link={}", config.source, config.link);
        let offer = Offer::new(&mut rng);
        let (hashes, peer_offer) =
            greeting::greet(&mut wire, role, &settings, &offer.message()).await?;
        let sourcing = Sourcing::new(config.source, config.link);
        let supply = Supply::new(sourcing, offer, peer_offer, ChaCha20Rng::from_rng(&mut rng));
        let pool = Pool::new(config.threads);
        Ok(Self { role, wire, supply, pool, hashes, use_kkot: config.uses_kkot(), rng, lanes: 0 })
    }

    /// The keys for a job whose set-up is done.
    pub fn keys(&self) -> Arc<Keys> {
        let (delta, kkot) = (self.supply.delta(), self.supply.kkot());
        Arc::new(Keys { delta, hashes: self.hashes.clone(), kkot, use_kkot: self.use_kkot })
    }

    /// Lane `index` of a job, with a number and randomness of its own.
    pub fn lane(&mut self, layout: &Layout, index: usize, keys: Arc<Keys>) -> Lane {
        let role = if layout.swapped(index) { self.role.peer() } else { self.role };
        let shape = (layout.plan(index), layout.rows(index).len());
        let lane = Lane::live(role, keys, self.lanes, shape, &mut self.rng);
        self.lanes += 1;
        lane
    }
}
