//! One of the two parties, and how it runs a protocol on a batch.

mod forecast;
mod join;

use std::any::Any;
use std::fmt::Display;
use std::ops::{Deref, DerefMut, Range};
use std::pin::Pin;
use std::sync::Arc;

use crate::net::{Channel, Stats};
use crate::ot::{self, Job, Lane, Session};
use crate::{Batch, Config, Error, Input, Link, Profile, Result, Role};

type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// One party of a computation. Both parties call the same functions in the same order.
///
/// After a protocol fails or is dropped midway, the party refuses further work.
#[derive(Debug)]
pub struct Party {
    role: Role,
    profile: Profile,
    link: Link,
    scope: Scope,
    /// Inside a batch, the rows of the chunk in hand and of the whole.
    rows: [usize; 2],
    /// How many calls the parties have agreed on. Inside a batch it counts on from a number of its own.
    calls: u64,
    /// What the next agreement starts with.
    preamble: String,
    /// What other crates keep for this connection, one value of each type.
    kept: Vec<Arc<dyn Any + Send + Sync>>,
}

#[derive(Debug)]
enum Scope {
    Whole(Box<Session>),
    /// Inside [`Party::batch`], working on one chunk.
    Chunk(Lane),
}

impl Party {
    /// Starts a computation, having checked that the peer has the other role and the same settings.
    ///
    /// # Errors
    ///
    /// [`Error::Ot`] if it has not, or if the connection fails.
    pub async fn new(role: Role, channel: Channel, config: Config) -> Result<Self> {
        let settings = format!("profile={}", config.profile);
        let session = Session::with_settings(role, channel, config.ot, &settings).await?;
        let scope = Scope::Whole(Box::new(session));
        Ok(Self {
            role,
            profile: config.profile,
            link: config.link,
            scope,
            rows: [1; 2],
            calls: 0,
            preamble: String::new(),
            kept: Vec::new(),
        })
    }

    /// This party's role.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The party that takes the first part in a step that either could take. In the fast profile
    /// the lead changes with each chunk of a [`batch`](Self::batch), so that both directions of the
    /// link and both CPUs carry the same load. Otherwise it is party 0.
    pub fn lead(&self) -> Role {
        if self.leads() { self.role } else { self.role.peer() }
    }

    /// Whether this party is the [`lead`](Self::lead).
    pub fn leads(&self) -> bool {
        match &self.scope {
            Scope::Whole(_) => self.role == Role::Zero,
            Scope::Chunk(lane) => lane.role() == Role::Zero,
        }
    }

    /// The family of protocols in use.
    pub fn profile(&self) -> Profile {
        self.profile
    }

    /// Traffic from the connection's start to the end of the last protocol. Zero inside a batch.
    pub fn stats(&self) -> Stats {
        match &self.scope {
            Scope::Whole(session) => session.stats(),
            Scope::Chunk(_) => Stats::default(),
        }
    }

    /// Succeeds if the peer passes the same text, best a list of `key=value` words. Otherwise both
    /// get an error that names the first word that differs.
    pub async fn agree(&mut self, description: &str) -> Result<()> {
        let description = std::mem::take(&mut self.preamble) + description;
        match &mut self.scope {
            Scope::Whole(session) => session.agree(&description).await?,
            Scope::Chunk(lane) => lane.note(description),
        }
        self.calls += 1;
        Ok(())
    }

    /// This party, whose next protocol also agrees on `description`. Unlike
    /// [`agree`](Self::agree), that takes no flight of its own.
    pub fn about(&mut self, description: &str) -> impl DerefMut<Target = Self> + use<'_> {
        self.preamble = format!("{}{description} ", self.preamble);
        About(self)
    }

    /// A number for the call that has just ended, the same on both parties and new for each call.
    #[doc(hidden)]
    pub fn last_call(&self) -> u64 {
        self.calls
    }

    /// Whether the program is being rehearsed, as by [`cost`](Self::cost), and not run.
    pub fn is_rehearsal(&self) -> bool {
        match &self.scope {
            Scope::Whole(session) => session.cost().is_some(),
            Scope::Chunk(lane) => lane.is_rehearsal(),
        }
    }

    /// Runs `work` on `input` a chunk at a time, many chunks at once, and joins the results.
    ///
    /// Every protocol runs through this. Calls to protocols inside `work` are fused: they take one
    /// pass over the data, and no memory beyond the chunks under way. The parties must agree on
    /// `description` and on all parameters of those calls, or both get an error.
    ///
    /// `work` is first rehearsed on one row, without traffic. The parties agree on that row alone, so
    /// `work` must treat all rows alike. It may await only protocols.
    ///
    /// ```
    /// use mpc_prims::{Config, Ring, Shares, drelu, mux, reveal, run_local};
    ///
    /// let [relu, _] = run_local(Config::default(), async |party| {
    ///     let x = Shares::constant(party.role(), Ring::new(16)?, -5, 3);
    ///     let y = party.batch("op=relu", &x, |mut party, x| async move {
    ///         let positive = drelu(&mut party, &x).await?;
    ///         mux(&mut party, &positive, &x).await
    ///     });
    ///     let y = y.await?;
    ///     reveal(party, &y).await
    /// })?;
    /// assert_eq!(relu, [0; 3]);
    /// # Ok::<(), mpc_prims::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A refusal that `work` makes in the rehearsal, after which the party is still usable.
    /// [`Error::Ot`] if the connection fails or the parties disagree, after which it is not.
    pub fn batch<'a, I, O, F>(
        &'a mut self,
        description: impl Display,
        input: I,
        work: impl Fn(Self, I::Chunk) -> F + Send + Sync + 'a,
    ) -> Pin<Box<dyn Future<Output = Result<O>> + Send + 'a>>
    where
        I: Input + 'a,
        O: Batch + 'a,
        F: Future<Output = Result<O>> + Send + 'a,
    {
        let rows = input.rows();
        let work = move |party, rows| Box::pin(work(party, input.chunk(rows))) as Boxed<'a, O>;
        let description = format!("{}{description}", std::mem::take(&mut self.preamble));
        self.batch_boxed(description, rows, Box::new(work))
    }

    /// Compiled once per type of result, not once per protocol.
    fn batch_boxed<'a, O: Batch + 'a>(
        &'a mut self,
        description: String,
        rows: Result<usize>,
        work: Box<dyn Fn(Self, Range<usize>) -> Boxed<'a, O> + Send + Sync + 'a>,
    ) -> Boxed<'a, O> {
        let (role, profile, link, outer) = (self.role, self.profile, self.link, self.rows);
        let calls = (self.calls + 1).rotate_left(21);
        let work = move |lane, rows, chunk| {
            let (scope, preamble) = (Scope::Chunk(lane), String::new());
            work(
                Self { role, profile, link, scope, rows, calls, preamble, kept: Vec::new() },
                chunk,
            )
        };
        Box::pin(async move {
            let rows = rows?;
            let session = match &mut self.scope {
                Scope::Whole(session) => session,
                Scope::Chunk(lane) => {
                    lane.note(description);
                    self.calls += 1;
                    return work(lane.clone(), outer, 0..rows).await;
                }
            };
            let job = Job::new(description, rows).balanced(profile == Profile::Fast);
            let sized = move |lane, chunk: Range<usize>| {
                let (len, result) = (chunk.len(), work(lane, [chunk.len(), rows], chunk));
                async move { Ok::<_, Error>((len, result.await?)) }
            };
            let mut whole = None::<O>;
            let join = |(len, mut part): (usize, O)| match &mut whole {
                Some(whole) => whole.append(&part),
                None => {
                    part.reserve(part.count() / len.max(1) * (rows - len));
                    whole = Some(part);
                }
            };
            session.run(job, sized, join).await?;
            self.calls += 1;
            whole.ok_or(ot::Error::Misuse("a job gave no result").into())
        })
    }

    /// The oblivious transfers of the chunk in hand, for writing new protocols. An error outside a
    /// [`batch`](Self::batch).
    pub fn lane(&self) -> Result<&Lane> {
        match &self.scope {
            Scope::Whole(_) => {
                Err(ot::Error::Misuse("this step runs only inside `Party::batch`").into())
            }
            Scope::Chunk(lane) => Ok(lane),
        }
    }

    /// Keeps `value` as long as the connection lasts, in place of any other of its type. What is kept
    /// during [`cost`](Self::cost) or inside a batch is dropped afterwards. Not part of the stable API.
    #[doc(hidden)]
    pub fn keep<T: Any + Send + Sync>(&mut self, value: T) {
        self.kept.retain(|kept| !kept.is::<T>());
        self.kept.push(Arc::new(value));
    }

    /// The value of this type that was last given to [`keep`](Self::keep).
    #[doc(hidden)]
    pub fn kept<T: Any + Send + Sync>(&self) -> Option<&T> {
        self.kept.iter().find_map(|kept| kept.downcast_ref())
    }

    pub(crate) fn link(&self) -> Link {
        self.link
    }

    /// Whether a step on `len` values of the chunk in hand should spend traffic to save flights.
    ///
    /// **Tuning:** a flight costs the same for any batch, so this pays while the whole batch is
    /// small: up to about 2^14 values on a LAN, and 2^21 on a WAN.
    #[doc(hidden)]
    pub fn saves_flights(&self, len: usize) -> bool {
        let whole = (len / self.rows[0].max(1)).saturating_mul(self.rows[1]);
        whole < if self.link == Link::Fast { 1 << 16 } else { 1 << 18 }
    }

    fn session(&mut self) -> Result<&mut Session> {
        match &mut self.scope {
            Scope::Whole(session) => Ok(session),
            Scope::Chunk(_) => {
                Err(ot::Error::Misuse("this call cannot run inside `Party::batch`").into())
            }
        }
    }
}

/// Forgets a preamble that a refusal left unsaid.
struct About<'a>(&'a mut Party);

impl Deref for About<'_> {
    type Target = Party;

    fn deref(&self) -> &Party {
        self.0
    }
}

impl DerefMut for About<'_> {
    fn deref_mut(&mut self) -> &mut Party {
        self.0
    }
}

impl Drop for About<'_> {
    fn drop(&mut self) {
        self.0.preamble.clear();
    }
}
