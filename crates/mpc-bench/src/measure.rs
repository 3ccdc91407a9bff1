//! Timing one row between two processes.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use mpc_funcs::net::{Certificate, Channel, End, Identity, Options, Stats, Tls};
use mpc_funcs::prims::{self, Secret};
use mpc_funcs::{Cost, Link, Party, Role};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::net::{TcpListener, TcpStream};

use crate::inputs::Inputs;
use crate::reference::tolerance;
use crate::{Errors, Row, Variant};

const TIMEOUT: Duration = Duration::from_secs(120);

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

/// What the parties are told about their link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub(crate) enum LinkSetting {
    Fast,
    Medium,
    Slow,
}

impl From<LinkSetting> for Link {
    fn from(setting: LinkSetting) -> Self {
        match setting {
            LinkSetting::Fast => Self::Fast,
            LinkSetting::Medium => Self::Medium,
            LinkSetting::Slow => Self::Slow,
        }
    }
}

/// One row in one variant. Both parties must have the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Case {
    pub id: String,
    pub variant: Variant,
    pub elements: usize,
    pub phase: Phase,
    pub tls: bool,
    pub link: LinkSetting,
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
}

impl Measurement {
    pub fn bytes(&self) -> u64 {
        self.sent[0] + self.sent[1]
    }
}

/// Where the peer is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Address<'a> {
    Listen(&'a str),
    Connect(&'a str),
}

/// A connection for everything that is not measured, and the means to make one more.
pub(crate) struct Meeting<'a> {
    pub control: Channel,
    address: Address<'a>,
    listener: Option<TcpListener>,
}

impl<'a> Meeting<'a> {
    pub async fn open(address: Address<'a>) -> Result<Self> {
        let options = Options::default().timeout(TIMEOUT);
        let (control, listener) = match address {
            Address::Connect(peer) => (Channel::connect(peer, &options).await?, None),
            Address::Listen(own) => {
                let listener = TcpListener::bind(own)
                    .await
                    .map_err(|error| anyhow!("cannot listen on {own}: {error}"))?;
                (
                    Channel::over(accept(&listener).await?, End::Server, &options).await?,
                    Some(listener),
                )
            }
        };
        Ok(Self { control, address, listener })
    }

    /// Tells the peer `ours`, and gives what it tells.
    pub async fn swap<T: Serialize + DeserializeOwned>(&mut self, ours: &T) -> Result<T> {
        self.control.send(0, serde_json::to_vec(ours)?).await?;
        Ok(serde_json::from_slice(&self.control.recv(0).await?)?)
    }

    /// Frees the port for the next process.
    pub fn stop_listening(&mut self) {
        self.listener = None;
    }

    async fn second_stream(&mut self) -> Result<(TcpStream, End)> {
        let (Address::Connect(address) | Address::Listen(address)) = self.address;
        let Some(listener) = self.listener.take() else {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            return Ok((stream, End::Client));
        };
        Ok((accept(&listener).await?, End::Server))
    }
}

async fn accept(listener: &TcpListener) -> Result<TcpStream> {
    let (stream, _) = tokio::time::timeout(TIMEOUT, listener.accept())
        .await
        .map_err(|_| anyhow!("the peer did not connect"))??;
    stream.set_nodelay(true)?;
    Ok(stream)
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
    let config = case.variant.config().link(case.link.into()).threads(threads);

    let mut options = Options::default().timeout(TIMEOUT);
    if case.tls {
        let identity = Identity::generate()?;
        let peer = Certificate::from_pem(&meeting.swap(&identity.certificate().to_pem()).await?)?;
        options = options.tls(Tls::new(&identity, &peer)?);
    }
    let cost = match case.phase {
        Phase::All => Cost::default(),
        _ => crate::price(row, config.clone(), case.elements)?,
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
    let ours = (
        start.elapsed().as_secs_f64(),
        party.stats().sent - before.sent,
        party.stats().flights - before.flights,
        peak_rss(),
    );

    let theirs = meeting.swap(&ours).await?;
    let mut errors = Errors::default();
    if let Some(results) = results
        && let Some(values) = prims::reveal_to(&mut party, Role::One, &results).await?
    {
        errors = Errors::of(inputs, &values, results.ring())?;
        ensure!(
            errors.max < tolerance(row.task, case.variant),
            "a result of {} is wrong by {} ULP",
            case.id,
            errors.max
        );
    }
    let mut sent = [ours.1, theirs.1];
    sent.rotate_left(role.index());
    Ok(Measurement {
        case,
        sent,
        flights: ours.2.max(theirs.2),
        seconds: ours.0.max(theirs.0),
        peak_rss_bytes: ours.3.max(theirs.3),
        errors,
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
            let (lane, total) = (party.lane()?, rows.len() * PER_ROW);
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
