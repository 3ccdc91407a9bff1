//! One party's end of a connection, and the jobs that run on it.

mod connection;
mod cost;
mod greeting;
mod job;
mod layout;
mod pool;
mod schedule;
mod slot;

use std::fmt;
use std::ops::Range;

use mpc_net::{Channel, Stats};
use tracing::Instrument;

use self::connection::Connection;
pub use self::cost::Cost;
pub use self::job::Job;
use self::job::Work;
use self::layout::Layout;
use self::schedule::Schedule;
use crate::pending::Task;
use crate::progress::Meter;
use crate::source::{Demand, Forecast};
use crate::{Config, Error, Lane, Result, Role};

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

impl Session {
    /// Starts a session. Oblivious transfer is set up by the first job that needs it.
    ///
    /// # Errors
    ///
    /// [`Error::SameRole`], [`Error::Disagreement`] if the peer has another source or link, or
    /// [`Error::Net`].
    pub async fn new(role: Role, channel: Channel, config: Config) -> Result<Self> {
        Self::with_settings(role, channel, config, "").await
    }

    /// As [`new`](Self::new), and checks that the peer passes the same `settings` text.
    pub async fn with_settings(
        role: Role,
        channel: Channel,
        config: Config,
        settings: &str,
    ) -> Result<Self> {
        let connection = Connection::open(role, channel, &config, settings).await?;
        let stats = connection.wire.stats();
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
    /// The job's description travels with its first messages. Until the peer's has come and matched,
    /// nothing leaves in the clear and `sink` gets nothing.
    ///
    /// First `work` is rehearsed on one row, without traffic, to learn what a row takes. So its
    /// transfers must be in proportion to its rows and must not depend on secrets, and it may await
    /// nothing else. An empty job has one empty chunk. The [crate's page](crate) has an example.
    ///
    /// # Errors
    ///
    /// An error of `work` in the rehearsal, such as [`Error::Misuse`], leaves the session usable.
    /// [`Error::Disagreement`], [`Error::Malformed`], [`Error::Net`] and any later error of `work`
    /// close it, and each call after that gives [`Error::Broken`].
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
        let use_kkot = self.config.uses_kkot();
        let rehearse = |role, rows| job::rehearse(work, role, use_kkot, rows);
        let (first, row) = rehearse(self.role, 0..job.rows.min(1))?;
        // Not simply the mirror image: a private input stays with its owner when the roles swap.
        let swaps = job.balanced && job.rows > 1;
        let swapped = if swaps { Some(rehearse(self.role.peer(), 0..1)?.1) } else { None };
        let layout = Layout::new(&job, row, swapped, &self.config)?;
        let description = format!(
            "{} rows={} balanced={} protocol={}",
            job.description,
            job.rows,
            job.balanced,
            layout.row.digest()
        );

        if let Mode::Rehearsing(forecast, cost) = &mut self.mode {
            cost.add(Cost::of_job(&description, &layout, forecast));
            for lane in 0..layout.lanes {
                sink(rehearse(self.role, layout.rows(lane))?.0);
            }
        } else {
            self.execute(&description, &layout, work, sink).await?;
        }
        if job.rows == 0 {
            sink(first);
        }
        Ok(())
    }

    /// Succeeds if the peer passes the same text; otherwise both get an error that names the first
    /// word that differs. It takes a flight, which the description of a [`Job`] does not.
    ///
    /// # Errors
    ///
    /// [`Error::Disagreement`], [`Error::Net`] or [`Error::Broken`].
    pub async fn agree(&mut self, description: &str) -> Result<()> {
        if let Mode::Rehearsing(_, cost) = &mut self.mode {
            cost.add(Cost::of_agreement(description));
            return Ok(());
        }
        let mut connection = self.take_connection()?;
        let agreeing = async {
            connection.wire.propose(description)?;
            connection.wire.confirm().await?;
            // If the peer has agreed and gone, the next use of the channel says so.
            let _ = connection.wire.flush_to(0).await;
            Ok(())
        };
        let outcome = agreeing.await;
        self.settle(connection, outcome).await
    }

    /// An unconnected twin of this session. Jobs run on it without the peer, give meaningless
    /// results, and add what they would cost here to its [`cost`](Self::cost).
    ///
    /// ```
    /// # use mpc_ot::{Config, Job, Lane, Role, Session, net::Channel};
    /// # tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
    /// # let (left, right) = Channel::pair();
    /// # let open = |role, channel| Session::new(role, channel, Config::default());
    /// # let (session, _peer) = tokio::try_join!(open(Role::Zero, left), open(Role::One, right))?;
    /// let mut twin = session.rehearsal()?;
    /// twin.run(Job::new("op=keys", 500), |lane, rows| lane.send_random(2 * rows.len()), drop).await?;
    /// assert_eq!(twin.cost().map(|cost| cost.cots_sent), Some(1000));
    /// # Ok::<(), mpc_ot::Error>(()) }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Broken`] if an earlier job failed.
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
    /// The cost may be from a session on another source: what is left over serves later jobs.
    ///
    /// # Errors
    ///
    /// [`Error::Misuse`] in a rehearsal or beyond 2^30 COTs, and otherwise as for [`run`](Self::run).
    pub async fn precompute(&mut self, cost: &Cost) -> Result<()> {
        if cost.cots() > MAX_PRECOMPUTED {
            return Err(Error::Misuse("at most 2^30 COTs can be precomputed at once"));
        }
        if self.cost().is_some() {
            return Err(Error::Misuse("a rehearsal cannot precompute"));
        }
        let demand = Demand { send: cost.cots_sent, receive: cost.cots_received };
        let mut counts = [demand.send, demand.receive];
        counts.rotate_left(self.role.index());
        let kkot = cost.kkot && self.config.uses_kkot();
        let description = format!("op=precompute cots={}+{} kkot={kkot}", counts[0], counts[1]);

        let layout = Layout::for_stock(demand, kkot, &self.config)?;
        let work = |lane: Lane, rows| -> Task<'_, _, Error> {
            let part = layout::stock_demand(demand, rows);
            let sent = lane.send_random(part.send as usize);
            let received = lane.receive_random(part.receive as usize);
            Box::pin(async { Ok([sent.await?, received.await?]) })
        };
        let mut parts = Vec::new();
        self.execute(&description, &layout, &work, &mut |part| parts.push(part)).await?;
        if let Mode::Connected(connection) = &mut self.mode {
            parts.into_iter().for_each(|part| connection.supply.stock(part));
        }
        Ok(())
    }

    /// Runs a job with the peer.
    async fn execute<T: Send, E: From<Error> + Send>(
        &mut self,
        description: &str,
        layout: &Layout,
        work: &Work<'_, T, E>,
        sink: &mut (dyn FnMut(T) + Send),
    ) -> Result<(), E> {
        let mut connection = self.take_connection()?;
        let meter = self.config.observer.clone().map(|observer| {
            let cost = Cost::of_job(description, layout, &mut connection.supply.forecast());
            Meter::new(observer, self.stats.bytes(), cost.bytes)
        });
        let outcome =
            Schedule::run(&mut connection, (description, layout), work, sink, meter).await;
        self.settle(connection, outcome).await
    }

    /// Takes the connection out of the session, so that any way out but [`settle`](Self::settle)
    /// drops it.
    fn take_connection(&mut self) -> Result<Box<Connection>> {
        match std::mem::replace(&mut self.mode, Mode::Broken) {
            Mode::Connected(connection) => Ok(connection),
            _ => Err(Error::Broken),
        }
    }

    /// Puts the connection back if its job went well, and otherwise ends it.
    async fn settle<E>(
        &mut self,
        connection: Box<Connection>,
        outcome: Result<(), E>,
    ) -> Result<(), E> {
        if outcome.is_ok() {
            self.stats = connection.wire.stats();
            self.mode = Mode::Connected(connection);
        } else {
            connection.wire.hang_up().await;
        }
        outcome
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
