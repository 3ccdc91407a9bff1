//! How a job is cut into lanes. Both parties derive the same layout from public figures, so these
//! tuning constants are part of the wire format.

use std::ops::Range;
use std::sync::Arc;

use mpc_net::FRAME_HEADER_BYTES;

use crate::allotment::Usage;
use crate::source::{Demand, Needs, Sourcing};
use crate::tally::Tally;
use crate::wire::{LANE_NUMBERS, STEP_BITS};
use crate::{Config, Error, Job, Link, Result, Source};

/// A lane is small enough to work in cache, and large enough to repay the cost of its messages.
const LANE: Load = Load { rows: 1 << 14, cots: 1 << 20, bytes: 2 << 20 };

/// What is under way at once, for each flight of the protocol: about what a link of 100 Mbit/s and
/// 80 ms carries in that time. This bounds memory, whatever the size of the batch. A short link
/// needs it too, to ride out the moments when one party falls behind.
const WINDOW_PER_FLIGHT: Load = Load { rows: 1 << 16, cots: 1 << 20, bytes: 1 << 20 };
const WINDOW_FLIGHTS: Range<u64> = 16..384;

/// A slow link widens the window to no more than that of so many flights, to spare memory.
const WIDENED_FLIGHTS: u64 = 128;

/// However long the protocol, the COTs of the lanes that are ordered take no more memory than this.
const HELD_BYTES: u64 = 160 << 20;

/// Half of the lanes' numbers, so that those of a peer that runs ahead are told apart.
const MAX_WINDOW: usize = LANE_NUMBERS / 2;

/// Below this many COTs, balancing a job gains less than a second lane costs.
const BALANCE_FROM: u64 = 1 << 14;

/// A job has at most this many rows, COTs and bits, so that no count overflows. That is weeks of work.
const MAX_JOB: u64 = 1 << 50;

/// A job that precomputes has this many COTs of each direction in a row.
const STOCK_ROW: u64 = 64;

struct Load {
    rows: u64,
    cots: u64,
    bytes: u64,
}

impl Load {
    /// What is under way for a protocol of so many `flights`, on a link that `widens` it so many times.
    fn of_window(flights: u32, widens: u64) -> Self {
        let flights = u64::from(flights).clamp(WINDOW_FLIGHTS.start, WINDOW_FLIGHTS.end);
        let flights = (flights * widens).min(flights.max(WIDENED_FLIGHTS));
        let Self { rows, cots, bytes } = WINDOW_PER_FLIGHT;
        Self { rows: (rows * flights).min(1 << 20), cots: cots * flights, bytes: bytes * flights }
    }

    fn holds(&self, row: &Self) -> u64 {
        self.rows.min(self.cots / row.cots.max(1)).min(self.bytes / row.bytes.max(1))
    }
}

pub(super) struct Layout {
    /// The cost of one row. Its digest covers the lanes with swapped roles too.
    pub row: Tally,
    /// The COTs of one row, and what its branches take: as the roles are, and where they are swapped.
    rehearsed: [(Demand, Arc<[Usage]>); 2],
    /// If the job precomputes, for what.
    stock: Option<Needs>,
    pub lanes: usize,
    /// How many lanes run at once.
    pub window: usize,
    rows: usize,
    lane_rows: usize,
    balanced: bool,
}

impl Layout {
    /// `swapped` is the cost of a row where the roles are, if they ever are.
    pub fn new(job: &Job, mut row: Tally, swapped: Option<Tally>, config: &Config) -> Result<Self> {
        if let Some(swapped) = &swapped {
            row.note(swapped.digest());
        }
        let tallies = [&row, swapped.as_ref().unwrap_or(&row)];
        let size = |tally: &Tally| 1 + tally.used.cots.total() + tally.bits;
        if tallies.iter().any(|tally| size(tally).saturating_mul(job.rows as u64) > MAX_JOB) {
            return Err(Error::Misuse("a job takes at most 2^50 rows, COTs and bits"));
        }
        // Branches count on from numbers that lie apart, and all may be under way at once.
        let wraps =
            |tally: &&Tally| !tally.branches.is_empty() && tally.used.steps >> STEP_BITS > 0;
        if tallies.iter().any(wraps) {
            return Err(Error::Misuse("work with a join makes fewer than 2^18 transfers"));
        }
        let rehearsed = tallies.map(|tally| (tally.used.cots, tally.branches[..].into()));

        let cots = row.used.cots.total();
        // Ferret's COTs take little room until they are used; SoftSpoken's, or their message, are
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
        let room = Load::of_window(row.flights(), finer);
        let lanes = job.rows.div_ceil(lane_rows);
        let window = (room.holds(&load) as usize).div_ceil(lane_rows).max(2);
        // Where COTs are held, they leave no memory to spare.
        let window = if held == 0 { stretched(window, lanes) } else { window };
        let sourcing = Sourcing::new(config.source, config.link);
        let lane_bytes = sourcing.held_bytes(cots * lane_rows as u64);
        Ok(Self {
            lanes,
            window: window.min(affordable(lanes, lane_bytes)).clamp(2, MAX_WINDOW),
            rows: job.rows,
            lane_rows,
            balanced: job.balanced,
            row,
            rehearsed,
            stock: None,
        })
    }

    /// The layout of a job that computes just `cots` for the stock, and sets up KKOT if it is to.
    pub fn for_stock(cots: Demand, kkot: bool, config: &Config) -> Result<Self> {
        let job = Job::new("", cots.send.max(cots.receive).div_ceil(STOCK_ROW) as usize);
        let mut row = Tally::default();
        row.used.cots = Demand { send: STOCK_ROW, receive: STOCK_ROW };
        let stock = Some(Needs { cots, kkot, from_stock: false });
        Ok(Self { stock, ..Self::new(&job, row, None, config)? })
    }

    /// How many lanes may be ordered beyond the first: a little more than the window.
    pub fn ahead(&self) -> usize {
        self.window * 5 / 4
    }

    pub fn rows(&self, lane: usize) -> Range<usize> {
        lane * self.lane_rows..self.rows.min((lane + 1) * self.lane_rows)
    }

    pub fn swapped(&self, lane: usize) -> bool {
        self.balanced && lane % 2 == 1
    }

    pub fn plan(&self, lane: usize) -> Arc<[Usage]> {
        self.rehearsed[usize::from(self.swapped(lane))].1.clone()
    }

    pub fn demand(&self, lane: usize) -> Demand {
        let rows = self.rows(lane);
        match self.stock {
            Some(needs) => stock_demand(needs.cots, rows),
            None => self.rehearsed[usize::from(self.swapped(lane))].0.times(rows.len() as u64),
        }
    }

    pub fn needs(&self) -> Needs {
        let (pairs, rest) = (self.rows / (2 * self.lane_rows), self.rows % (2 * self.lane_rows));
        let odd_rows = pairs * self.lane_rows + rest.saturating_sub(self.lane_rows);
        let [even, odd] = [0, 1].map(|kind| self.rehearsed[kind].0);
        let cots = even.times((self.rows - odd_rows) as u64) + odd.times(odd_rows as u64);
        self.stock.unwrap_or(Needs { cots, kkot: self.row.used.kkots > 0, from_stock: true })
    }

    /// The bits that the job's transfers carry.
    pub fn bits(&self) -> u64 {
        self.row.bits * self.rows as u64
    }

    /// The job's traffic in both directions, apart from what generates its COTs.
    pub fn bytes(&self) -> u64 {
        let supplies = 2 * u64::from(self.row.used.cots.total() > 0);
        let frames = (self.row.messages + supplies) * self.lanes as u64;
        self.bits() / 8 + frames * FRAME_HEADER_BYTES as u64
    }

    pub fn flights(&self) -> u32 {
        let passes = u32::try_from(self.lanes.div_ceil(self.window)).unwrap_or(u32::MAX);
        self.row.flights().saturating_mul(passes)
    }
}

/// Widens a window by up to half, if a last wave of lanes would fill less than half of it. Each
/// wave takes all the protocol's flights, however few its lanes.
fn stretched(window: usize, lanes: usize) -> usize {
    let waves = (lanes + window / 2) / window;
    window.max(lanes.div_ceil(waves.max(1)))
}

/// The widest window whose COTs, with those that are ordered [ahead](Layout::ahead), fit in memory.
fn affordable(lanes: usize, lane_bytes: u64) -> usize {
    let fitting = (HELD_BYTES / lane_bytes.max(1)) as usize;
    if lanes <= fitting { lanes } else { fitting.saturating_sub(1) * 4 / 5 }
}

/// The part of `cots` that falls to some `rows` of the job that precomputes them.
pub(super) fn stock_demand(cots: Demand, rows: Range<usize>) -> Demand {
    let before = |row: usize, count: u64| count.min(row as u64 * STOCK_ROW);
    let part = |count| before(rows.end, count) - before(rows.start, count);
    Demand { send: part(cots.send), receive: part(cots.receive) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_stretches_by_at_most_half_to_save_a_wave() {
        for (window, lanes) in (2..40).flat_map(|window| (1..200).map(move |lanes| (window, lanes)))
        {
            let wider = stretched(window, lanes);
            let waves = (lanes as f64 / window as f64).round().max(1.0) as usize;
            assert!((window..=window * 3 / 2).contains(&wider));
            assert!(lanes.div_ceil(wider) <= waves, "{lanes} lanes in windows of {window}");
        }
    }

    #[test]
    fn the_cots_of_a_long_protocol_fit_in_memory() {
        // With the bytes that 100 COTs hold at the least.
        for (source, bytes) in [(Source::Iknp, 1600), (Source::Auto, 107)] {
            for rows in (10..24).map(|bits| 3 << bits) {
                let mut row = Tally::default();
                row.used.cots = Demand { send: 300, receive: 500 };
                row.finish([1000; 2]);
                let config = Config::default().source(source);
                let layout = Layout::new(&Job::new("", rows), row, None, &config).unwrap();
                let ordered = rows.min((layout.ahead() + 1) * layout.lane_rows);
                let held = 8 * bytes * ordered as u64;
                assert!(held <= HELD_BYTES && (ordered == rows || held > HELD_BYTES * 3 / 4));
            }
        }
    }

    #[test]
    fn a_job_needs_just_what_its_lanes_do() {
        let tally = |send, receive| {
            let mut tally = Tally::default();
            tally.used.cots = Demand { send, receive };
            tally
        };
        let config = Config::default();
        for rows in [0, 1, 2, 999, 16_384, 16_385, 32_768, 50_001, 1_000_003] {
            let job = Job::new("", rows).balanced(true);
            let cots = Demand { send: rows as u64, receive: 77 };
            let balanced = Layout::new(&job, tally(30, 1), Some(tally(5, 26)), &config);
            for layout in [balanced, Layout::for_stock(cots, false, &config)].map(Result::unwrap) {
                let lanes = (0..layout.lanes).map(|lane| layout.demand(lane));
                assert_eq!(
                    lanes.fold(Demand::default(), |sum, lane| sum + lane),
                    layout.needs().cots
                );
            }
        }
    }
}
