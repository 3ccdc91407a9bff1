//! How a job is cut into lanes. Both parties derive the same layout from public figures, so these
//! tuning constants are part of the wire format.

use std::ops::Range;

use mpc_net::FRAME_HEADER_BYTES;

use crate::source::Demand;
use crate::tally::Tally;
use crate::wire::LANE_NUMBERS;
use crate::{Config, Job, Link, Source};

/// A lane is small enough to work in cache, and large enough to repay the cost of its messages.
const LANE: Load = Load { rows: 1 << 14, cots: 1 << 20, bytes: 2 << 20 };

/// What is under way at once, for each flight of the protocol: about what a link of 100 Mbit/s and
/// 80 ms carries in that time. This bounds memory, whatever the size of the batch. A short link
/// needs it too, to ride out the moments when one party falls behind.
const WINDOW_PER_FLIGHT: Load = Load { rows: 1 << 16, cots: 1 << 20, bytes: 1 << 20 };
const WINDOW_FLIGHTS: Range<u64> = 16..384;

/// A slow link widens the window to no more than that of so many flights, to spare memory.
const WIDENED_FLIGHTS: u64 = 128;

/// Half of the lanes' numbers, so that those of a peer that runs ahead are told apart.
const MAX_WINDOW: usize = LANE_NUMBERS / 2;

/// Below this many COTs, balancing a job gains less than a second lane costs.
const BALANCE_FROM: u64 = 1 << 14;

struct Load {
    rows: u64,
    cots: u64,
    bytes: u64,
}

impl Load {
    fn holds(&self, row: &Self) -> u64 {
        self.rows.min(self.cots / row.cots.max(1)).min(self.bytes / row.bytes.max(1))
    }
}

pub(super) struct Layout {
    /// The cost of one row.
    pub row: Tally,
    /// The COTs of one row where the roles are swapped.
    swapped: Demand,
    pub lanes: usize,
    /// How many lanes run at once.
    pub window: usize,
    rows: usize,
    lane_rows: usize,
    balanced: bool,
}

impl Layout {
    pub fn new(job: &Job, row: Tally, swapped: Demand, config: &Config) -> Self {
        let cots = row.cots.send + row.cots.receive;
        // Ferret's COTs take no room until they are used; SoftSpoken's, or their message, are
        // held from the start.
        let held =
            if matches!(config.source, Source::Auto | Source::Ferret(_)) { 0 } else { 16 * cots };
        let load = Load { rows: 1, cots, bytes: row.bits / 8 + held };

        // A slow link gets up to twice the window, in lanes of half the size, which fill it evenly.
        let finer = if config.link == Link::Slow { 2 } else { 1 };
        let mut lane_rows = 1 << (LANE.holds(&load) / finer).max(1).ilog2();
        lane_rows = row.lane_rows.unwrap_or(usize::MAX).min(lane_rows);
        if job.balanced && cots.saturating_mul(job.rows as u64) >= BALANCE_FROM {
            lane_rows = job.rows.div_ceil(2).min(lane_rows);
        }
        let flights = u64::from(row.flights()).clamp(WINDOW_FLIGHTS.start, WINDOW_FLIGHTS.end);
        let flights = (flights * finer).min(flights.max(WIDENED_FLIGHTS));
        let scaled = |per_flight: u64| per_flight * flights;
        let Load { rows, cots, bytes } = WINDOW_PER_FLIGHT;
        let room =
            Load { rows: scaled(rows).min(1 << 20), cots: scaled(cots), bytes: scaled(bytes) };
        Self {
            lanes: job.rows.div_ceil(lane_rows),
            window: (room.holds(&load) as usize).div_ceil(lane_rows).clamp(2, MAX_WINDOW),
            rows: job.rows,
            lane_rows,
            balanced: job.balanced,
            row,
            swapped,
        }
    }

    pub fn rows(&self, lane: usize) -> Range<usize> {
        lane * self.lane_rows..self.rows.min((lane + 1) * self.lane_rows)
    }

    pub fn swapped(&self, lane: usize) -> bool {
        self.balanced && lane % 2 == 1
    }

    pub fn demand(&self, lane: usize) -> Demand {
        let rows = self.rows(lane).len() as u64;
        let row = if self.swapped(lane) { self.swapped } else { self.row.cots };
        Demand { send: row.send * rows, receive: row.receive * rows }
    }

    pub fn total_demand(&self) -> Demand {
        (0..self.lanes).map(|lane| self.demand(lane)).fold(Demand::default(), |sum, lane| Demand {
            send: sum.send + lane.send,
            receive: sum.receive + lane.receive,
        })
    }

    /// More than an honest peer sends to one lane.
    pub fn allowance(&self, lane: usize) -> u64 {
        self.row.bits * self.rows(lane).len() as u64 / 4 + 1024 * self.row.messages
    }

    /// The job's traffic in both directions, apart from what generates its COTs.
    pub fn bytes(&self) -> u64 {
        let supplies = 2 * u64::from(self.row.cots != Demand::default());
        let frames = (self.row.messages + supplies) * self.lanes as u64;
        self.row.bits * self.rows as u64 / 8 + frames * FRAME_HEADER_BYTES as u64
    }

    pub fn flights(&self) -> u32 {
        self.row.flights() * self.lanes.div_ceil(self.window) as u32
    }
}
