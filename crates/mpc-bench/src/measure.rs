//! Timing one row between two processes.

use std::num::NonZeroUsize;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use mpc_funcs::net::{Certificate, Channel, Identity, Options, Stats, Tls};
use mpc_funcs::prims::{self, Secret};
use mpc_funcs::{Cost, Link, Party, Role};
use serde::{Deserialize, Serialize};

use crate::inputs::Inputs;
use crate::meeting::{Address, Meeting, TIMEOUT};
use crate::reference::Errors;
use crate::row::Row;
use crate::seeded::price;
use crate::task::Part;
use crate::variant::Variant;

/// Which part of a row's work to measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub(crate) enum Phase {
    /// Everything, from the connection to the last output share
    All,
    /// What is left once the COTs have been precomputed
    Online,
    /// Only the row's random COTs, with their set-up
    Cots,
}

/// One row in one variant. Both parties must have the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Case {
    pub id: String,
    pub variant: Variant,
    pub elements: usize,
    pub phase: Phase,
    pub tls: bool,
    #[serde(with = "crate::link")]
    pub link: Link,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub case: Case,
    /// What each party sent.
    pub sent: [u64; 2],
    pub flights: u32,
    pub seconds: f64,
    /// The greater of the two parties'.
    pub peak_rss_bytes: u64,
    pub errors: Errors,
    pub parts: Vec<Part>,
}

impl Measurement {
    pub fn bytes(&self) -> u64 {
        self.sent[0] + self.sent[1]
    }
}

/// One party's part of a [`Measurement`].
#[derive(Serialize, Deserialize)]
struct Usage {
    seconds: f64,
    sent: u64,
    flights: u32,
    peak_rss_bytes: u64,
}

/// Plays `role` in one case. Only party 1's measurement has the errors.
pub(crate) async fn play(
    row: &Row,
    case: Case,
    role: Role,
    address: Address<'_>,
    threads: NonZeroUsize,
) -> Result<Measurement> {
    let mut meeting = Meeting::open(address).await?;
    let seed = getrandom::u64().map_err(|error| anyhow!("no randomness: {error}"))?;
    let (peer_case, peer_seed) = meeting.swap(&(case.clone(), seed)).await?;
    ensure!(
        peer_case == case,
        "the parties' settings differ: this side has {case:?}, and the peer {peer_case:?}"
    );
    let inputs = Inputs { row, elements: case.elements, seed: seed ^ peer_seed };
    let x = inputs.shares(role)?;
    let workload = row.task.workload();
    workload.map_or(Ok(()), |workload| workload.prepare(&x))?;
    let config = case.variant.config().link(case.link).threads(threads);

    let mut options = Options::default().timeout(TIMEOUT);
    if case.tls {
        let identity = Identity::generate()?;
        let peer = Certificate::from_pem(&meeting.swap(&identity.certificate().to_pem()).await?)?;
        options = options.tls(Tls::new(&identity, &peer)?);
    }
    let cost = match case.phase {
        Phase::All => Cost::default(),
        _ => price(row, config.clone(), case.elements)?,
    };
    meeting.swap(&()).await?;

    let (stream, end) = meeting.second_stream().await?;
    let (mut start, mut before) = (Instant::now(), Stats::default());
    let mut party = Party::new(role, Channel::over(stream, end, &options).await?, config).await?;
    if case.phase == Phase::Online {
        let cost = party.cost(async |party| row.task.run(party, &x).await).await?;
        party.precompute(&cost).await?;
        party.agree("online").await?;
        (start, before) = (Instant::now(), party.stats());
    }
    let results = match case.phase {
        Phase::Cots => draw_cots(&mut party, cost.cots()).await.map(|()| None)?,
        _ => Some(row.task.run(&mut party, &x).await?),
    };
    let ours = Usage {
        seconds: start.elapsed().as_secs_f64(),
        sent: party.stats().sent - before.sent,
        flights: party.stats().flights - before.flights,
        peak_rss_bytes: peak_rss(),
    };

    let theirs = meeting.swap(&ours).await?;
    let mut errors = Errors::default();
    if let Some(results) = results
        && let Some(values) = prims::reveal_to(&mut party, Role::One, &results).await?
    {
        errors = Errors::of(inputs, &values, results.ring())?;
        ensure!(
            errors.max < row.task.tolerance(case.variant),
            "a result of {} is wrong by {} ULP",
            case.id,
            errors.max
        );
    }
    let mut sent = [ours.sent, theirs.sent];
    sent.rotate_left(role.index());
    Ok(Measurement {
        case,
        sent,
        flights: ours.flights.max(theirs.flights),
        seconds: ours.seconds.max(theirs.seconds),
        peak_rss_bytes: ours.peak_rss_bytes.max(theirs.peak_rss_bytes),
        errors,
        parts: workload.map_or(Vec::new(), |workload| workload.parts()),
    })
}

/// Generates `count` random COTs and drops them.
async fn draw_cots(party: &mut Party, count: u64) -> Result<()> {
    const PER_ROW: usize = 16;
    const AT_ONCE: usize = 1 << 12;
    let drawn = party.batch(
        "op=random-cots",
        (count as usize).div_ceil(PER_ROW),
        |party, rows| async move {
            let lane = party.lane()?;
            let total = rows.len() * PER_ROW;
            for count in (0..total).step_by(AT_ONCE).map(|done| AT_ONCE.min(total - done)) {
                if party.leads() { lane.send_random(count) } else { lane.receive_random(count) }
                    .await?;
            }
            Ok(Secret::<u8>::default())
        },
    );
    Ok(drawn.await.map(drop)?)
}

#[cfg(unix)]
fn peak_rss() -> u64 {
    use nix::sys::resource::{UsageWho, getrusage};
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    getrusage(UsageWho::RUSAGE_SELF).map_or(0, |usage| usage.max_rss() as u64 * unit)
}

#[cfg(not(unix))]
fn peak_rss() -> u64 {
    0
}
