//! Measuring the link itself.

use std::time::{Duration, Instant};

use anyhow::Result;
use mpc_funcs::Role;
use mpc_funcs::net::Channel;
use serde::{Deserialize, Serialize};

const PINGS: usize = 9;
const PIECE_BYTES: usize = 1 << 16;

/// A stream runs for this many round trips, to get past TCP's slow start, but within these limits.
const STREAM_ROUND_TRIPS: u32 = 25;
const STREAM_TIME: [Duration; 2] = [Duration::from_millis(300), Duration::from_secs(5)];

/// What party 1 measured.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Probe {
    /// Bytes a second, towards party 1 and away from it.
    pub rates: [f64; 2],
    /// In seconds.
    pub round_trip: f64,
}

impl Probe {
    pub async fn measure(channel: &mut Channel, role: Role) -> Result<Self> {
        let mut round_trips = Vec::new();
        for _ in 0..=PINGS {
            let start = Instant::now();
            if role == Role::One {
                channel.send(0, Vec::new()).await?;
            }
            channel.recv(0).await?;
            if role == Role::Zero {
                channel.send(0, Vec::new()).await?;
            }
            round_trips.push(start.elapsed());
        }
        round_trips.sort();
        let round_trip = round_trips[PINGS / 2];

        let duration = (round_trip * STREAM_ROUND_TRIPS).clamp(STREAM_TIME[0], STREAM_TIME[1]);
        let mut rates = [0.0; 2];
        for sender in [Role::Zero, Role::One] {
            rates[sender.index()] = if sender == role {
                stream(channel, duration).await?
            } else {
                absorb(channel).await?
            };
        }
        Ok(Self { rates, round_trip: round_trip.as_secs_f64() })
    }

    /// The slower direction's rate.
    pub fn rate(self) -> f64 {
        self.rates[0].min(self.rates[1])
    }

    /// The time that bytes in one direction and a chain of flights need.
    pub fn seconds(self, bytes: u64, flights: u32) -> f64 {
        bytes as f64 / self.rate() + f64::from(flights) * self.round_trip / 2.0
    }
}

async fn stream(channel: &mut Channel, duration: Duration) -> Result<f64> {
    let start = Instant::now();
    while start.elapsed() < duration {
        channel.send(0, vec![0; PIECE_BYTES]).await?;
    }
    channel.send(0, Vec::new()).await?;
    Ok(serde_json::from_slice(&channel.recv(0).await?)?)
}

/// The rate over the second half of a stream.
async fn absorb(channel: &mut Channel) -> Result<f64> {
    let mut arrivals = vec![Instant::now()];
    while !channel.recv(0).await?.is_empty() {
        arrivals.push(Instant::now());
    }
    let late = &arrivals[arrivals.len() / 2..];
    let rate = ((late.len() - 1).max(1) * PIECE_BYTES) as f64 / late[0].elapsed().as_secs_f64();
    channel.send(0, serde_json::to_vec(&rate)?).await?;
    Ok(rate)
}
