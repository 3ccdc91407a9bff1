//! One party's end of a connection, and the jobs that run on it.

mod agreement;
mod layout;
mod pool;
mod schedule;
mod tally;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use chacha20::ChaCha20Rng;
use mpc_net::{Channel, FRAME_HEADER_BYTES, Stats};
use rand_core::SeedableRng;
use tracing::Instrument;

use self::layout::Layout;
use self::pool::Pool;
use self::schedule::{Schedule, Task, Work};
pub(crate) use self::tally::{Price, Side, Tally};
use crate::kernel::Hashes;
use crate::lane::Keys;
use crate::source::{Demand, Forecast, Offer, Sourcing, Supply};
use crate::{Config, Error, Lane, Result, Role, Source};

/// Frame tags.
pub(crate) mod tag {
    pub const AGREEMENT: u32 = 0;
    pub const SET_UP: u32 = 1;
    pub const SUPPLY: u32 = 2;
    /// Added to a lane's number and a transfer's.
    pub const LANE: u32 = 1 << 31;
    /// Added to all but the last of the frames that a lane sends at once, so that its peer is
    /// polled once for them.
    pub const MORE: u32 = 1 << 30;
}

const FOREIGN_AWAIT: Error = Error::Misuse("a lane may await only its own transfers");

/// The most COTs that one call may precompute: 16 GiB of them.
const MAX_PRECOMPUTED: u64 = 1 << 30;

/// One party's end of a connection, with the state of oblivious transfer in both directions.
///
/// A job that fails or is dropped after its traffic has begun closes the connection, and the
/// session then refuses further work: no COT can be used twice.
pub struct Session {
    role: Role,
    config: Config,
    mode: Mode,
    stats: Stats,
}

enum Mode {
    Connected(Box<Connection>),
    Rehearsing(Box<Forecast>, Cost),
    Broken,
}

struct Connection {
    channel: Channel,
    supply: Supply,
    hashes: [Hashes; 2],
    use_kkot: bool,
    rng: ChaCha20Rng,
    pool: Pool,
    /// How many lanes have run on this connection.
    lanes: u64,
}

/// A batch of independent rows that all take the same transfers.
#[derive(Clone, Debug)]
pub struct Job {
    description: String,
    rows: usize,
    balanced: bool,
}

impl Job {
    /// A job of `rows` rows. The description names it and its public parameters, best as
    /// space-separated `key=value` words: if the peer's differs, both get an error with the first
    /// word that does.
    pub fn new(description: impl fmt::Display, rows: usize) -> Self {
        Self { description: description.to_string(), rows, balanced: false }
    }

    /// Swaps the roles in every other lane, so that both directions of the link and both CPUs
    /// carry the same load. Only for work that is correct whichever party plays which role.
    #[must_use]
    pub fn balanced(mut self, balanced: bool) -> Self {
        self.balanced = balanced;
        self
    }
}

/// What some jobs would cost, from [`Session::rehearsal`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// COTs in which this party is the sender. Exact.
    pub cots_sent: u64,
    /// COTs in which this party is the receiver. Exact.
    pub cots_received: u64,
    /// Traffic in both directions, with any set-up still due. Exact but for padding and headers.
    pub bytes: u64,
    /// The bits that the transfers themselves carry: no COT generation and no framing. Exact.
    pub payload_bits: u64,
    /// The longest chain of messages, to within a few per job.
    pub flights: u32,
    kkot: bool,
}

impl Cost {
    /// COTs in both directions.
    pub fn cots(&self) -> u64 {
        self.cots_sent + self.cots_received
    }
}

impl Session {
    /// Starts a session. Oblivious transfer is set up by the first job that needs it.
    pub async fn new(role: Role, channel: Channel, config: Config) -> Result<Self> {
        Self::with_settings(role, channel, config, "").await
    }

    /// As [`new`](Self::new), and checks that the peer passes the same `settings` text.
    pub async fn with_settings(
        role: Role,
        mut channel: Channel,
        config: Config,
        settings: &str,
    ) -> Result<Self> {
        let mut rng = config.rng(role)?;
        let settings = format!("{settings} ot={:?} link={}", config.source, config.link);
        let offer = Offer::new(&mut rng);
        let (hashes, peer_offer) =
            agreement::greet(&mut channel, role, &settings, &offer.message()).await?;
        let sourcing = Sourcing::new(config.source, config.link);
        let supply = Supply::new(sourcing, offer, peer_offer, ChaCha20Rng::from_rng(&mut rng));
        let (stats, use_kkot) = (channel.stats(), config.source == Source::Iknp);
        let pool = Pool::new(config.threads);
        let connection = Connection { channel, supply, hashes, use_kkot, rng, pool, lanes: 0 };
        Ok(Self { role, config, mode: Mode::Connected(Box::new(connection)), stats })
    }

    /// This party's role.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Traffic from the connection's start to the end of the last job.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// Runs a job: `work` is called for each chunk of rows, with a lane for its transfers, and
    /// `sink` gets the chunks' results in order.
    ///
    /// First `work` is rehearsed on one row, without traffic, to learn what a row takes. So its
    /// transfers must be in proportion to its rows and must not depend on secrets, and it may await
    /// nothing else. An error in the rehearsal leaves the session usable. An empty job has one
    /// empty chunk.
    pub async fn run<'a, T, E, F>(
        &mut self,
        job: Job,
        work: impl Fn(Lane, Range<usize>) -> F + Send + Sync + 'a,
        mut sink: impl FnMut(T) + Send,
    ) -> Result<(), E>
    where
        T: Send,
        E: From<Error> + Send,
        F: Future<Output = Result<T, E>> + Send + 'a,
    {
        let span = tracing::debug_span!("job", description = job.description, rows = job.rows);
        let work = move |lane, rows| Box::pin(work(lane, rows)) as Task<'a, T, E>;
        self.run_boxed(job, &work, &mut sink).instrument(span).await
    }

    async fn run_boxed<'a, T: Send, E: From<Error> + Send>(
        &mut self,
        job: Job,
        work: &Work<'a, T, E>,
        sink: &mut (dyn FnMut(T) + Send),
    ) -> Result<(), E> {
        let (first, row) = self.rehearse(work, self.role, 0..job.rows.min(1))?;
        // Not simply the mirror image: a private input stays with its owner when the roles swap.
        let swaps = job.balanced && job.rows > 1;
        let swapped =
            if swaps { self.rehearse(work, self.role.peer(), 0..1)?.1.cots } else { row.cots };
        let layout = Layout::new(&job, row, swapped, &self.config);
        let (demand, kkot) = (layout.total_demand(), layout.row.kkot);
        let description = format!(
            "{} rows={} balanced={} protocol={}",
            job.description,
            job.rows,
            job.balanced,
            layout.row.digest()
        );

        if let Mode::Rehearsing(forecast, cost) = &mut self.mode {
            let (bytes, flights) = forecast.add(demand, kkot);
            cost.cots_sent += demand.send;
            cost.cots_received += demand.receive;
            cost.bytes +=
                bytes + layout.bytes() + 2 * (description.len() + FRAME_HEADER_BYTES) as u64;
            cost.payload_bits += layout.row.bits * job.rows as u64;
            cost.flights += 1 + flights + layout.flights();
            cost.kkot |= kkot;
            for lane in 0..layout.lanes {
                sink(self.rehearse(work, self.role, layout.rows(lane))?.0);
            }
        } else {
            let mut connection =
                self.begin(&description, |supply| (supply.lacking(demand), kkot)).await?;
            Schedule::new(&mut connection, &layout, work, self.role).run(sink).await?;
            self.end(connection);
        }
        if job.rows == 0 {
            sink(first);
        }
        Ok(())
    }

    /// Succeeds if the peer passes the same text; otherwise both get an error that names the first
    /// word that differs.
    pub async fn agree(&mut self, description: &str) -> Result<()> {
        if let Mode::Rehearsing(_, cost) = &mut self.mode {
            cost.bytes += 2 * (description.len() + FRAME_HEADER_BYTES) as u64;
            cost.flights += 1;
            return Ok(());
        }
        let connection = self.begin(description, |_| Default::default()).await?;
        self.end(connection);
        Ok(())
    }

    /// An unconnected twin of this session. Jobs run on it without the peer, give meaningless
    /// results, and add what they would cost here to its [`cost`](Self::cost).
    pub fn rehearsal(&self) -> Result<Self> {
        let forecast = match &self.mode {
            Mode::Connected(connection) => Box::new(connection.supply.forecast()),
            Mode::Rehearsing(forecast, _) => forecast.clone(),
            Mode::Broken => return Err(Error::Broken),
        };
        let mode = Mode::Rehearsing(forecast, Cost::default());
        Ok(Self { role: self.role, config: self.config.clone(), mode, stats: self.stats })
    }

    /// The cost of the jobs rehearsed so far, or `None` if this is not a [`rehearsal`](Self::rehearsal).
    pub fn cost(&self) -> Option<Cost> {
        match self.mode {
            Mode::Rehearsing(_, cost) => Some(cost),
            _ => None,
        }
    }

    /// Generates the COTs of `cost` now and keeps them, at 16 bytes each, for the jobs that follow.
    pub async fn precompute(&mut self, cost: &Cost) -> Result<()> {
        if cost.cots_sent.saturating_add(cost.cots_received) > MAX_PRECOMPUTED {
            return Err(Error::Misuse("at most 2^30 COTs can be precomputed at once"));
        }
        if self.cost().is_some() {
            return Err(Error::Misuse("a rehearsal cannot precompute"));
        }
        let demand = Demand { send: cost.cots_sent, receive: cost.cots_received };
        let mut counts = [demand.send, demand.receive];
        counts.rotate_left(self.role.index());
        let description =
            format!("op=precompute cots={}+{} kkot={}", counts[0], counts[1], cost.kkot);

        let mut connection = self.begin(&description, |_| (demand, cost.kkot)).await?;
        let mut order = connection.supply.order(demand, false)?;
        let clock = connection.channel.clock();
        schedule::queue_supply(&mut connection.channel, clock, &mut order)?;
        let mut message = Vec::new();
        while message.len() < order.expects {
            let piece = connection.channel.recv(tag::SUPPLY).await?;
            if piece.is_empty() {
                return Err(Error::Malformed("a message is empty"));
            }
            message.extend_from_slice(&piece);
        }
        connection.channel.flush().await?;
        let cots = connection.supply.fulfil(order, message.into())?;
        connection.supply.stock(cots);
        self.end(connection);
        Ok(())
    }

    fn rehearse<T, E: From<Error>>(
        &self,
        work: &Work<'_, T, E>,
        role: Role,
        rows: Range<usize>,
    ) -> Result<(T, Tally), E> {
        let lane = Lane::rehearsal(role, self.config.source == Source::Iknp);
        match work(lane.clone(), rows).as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => Ok((result?, lane.state().tally.take().unwrap_or_default())),
            Poll::Pending => Err(FOREIGN_AWAIT.into()),
        }
    }

    /// Agrees on a job, and sets up for the fresh COTs and the KKOT that it `needs`. This takes the
    /// connection out of the session, so that any way out but [`end`](Self::end) drops it.
    async fn begin(
        &mut self,
        description: &str,
        needs: impl FnOnce(&Supply) -> (Demand, bool),
    ) -> Result<Box<Connection>> {
        let Mode::Connected(mut connection) = std::mem::replace(&mut self.mode, Mode::Broken)
        else {
            return Err(Error::Broken);
        };
        let (fresh, kkot) = needs(&connection.supply);
        agreement::propose(&mut connection.channel, description)?;
        let set_up = connection.supply.start(&mut connection.channel, fresh, kkot)?;
        agreement::confirm(&mut connection.channel, description).await?;
        connection.supply.finish(&mut connection.channel, set_up).await?;
        Ok(connection)
    }

    fn end(&mut self, connection: Box<Connection>) {
        self.stats = connection.channel.stats();
        self.mode = Mode::Connected(connection);
    }
}

impl Connection {
    fn keys(&self) -> Arc<Keys> {
        let (delta, kkot) = (self.supply.delta(), self.supply.kkot());
        Arc::new(Keys { delta, hashes: self.hashes.clone(), kkot, use_kkot: self.use_kkot })
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("role", &self.role)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
