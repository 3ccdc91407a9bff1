//! Progress bars and the summary, on standard error. A bar shows only on a terminal.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mpc_funcs::Config;
use mpc_funcs::net::Stats;

pub fn bar(activity: &'static str, total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(_) => "{msg} [{bar:40}] {percent}%, {eta} left",
        None => "{msg} {bytes}",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
    let bar = bar.with_style(style.progress_chars("=> ")).with_message(activity);
    bar.tick();
    bar.with_finish(ProgressFinish::AndClear)
}

/// A bar that moves with the traffic, and so within a block too.
pub struct Gauge {
    bar: ProgressBar,
    results: u64,
    block: Arc<Mutex<Block>>,
}

/// The results that are under way, and the traffic that they are expected to take.
#[derive(Default)]
struct Block {
    results: Range<u64>,
    bytes: Range<u64>,
}

impl Gauge {
    /// The length of the bar.
    pub const STEPS: u64 = 1 << 30;

    /// For a job with this many results.
    pub fn new(bar: ProgressBar, results: u64) -> Self {
        Self { bar, results, block: Arc::default() }
    }

    pub fn is_visible(&self) -> bool {
        !self.bar.is_hidden()
    }

    /// Lets the party with this configuration move the bar.
    pub fn watch(&self, config: Config) -> Config {
        if !self.is_visible() {
            return config;
        }
        let follow = self.follower();
        config.progress(move |progress| follow(progress.bytes()))
    }

    /// The next so many results take about `bytes` more than the `traffic` so far.
    pub fn expect(&self, results: u64, traffic: u64, bytes: u64) {
        let mut block = self.block.lock().unwrap_or_else(PoisonError::into_inner);
        let done = block.results.end;
        *block = Block { results: done..done + results, bytes: traffic..traffic + bytes };
    }

    pub fn finish(self) {
        self.bar.finish_and_clear();
    }

    /// What moves the bar to where the traffic so far puts it. It does not keep the bar alive.
    fn follower(&self) -> impl Fn(u64) + use<> {
        let (bar, block, results) = (self.bar.downgrade(), self.block.clone(), self.results);
        move |traffic| {
            let done = block.lock().unwrap_or_else(PoisonError::into_inner).done(traffic);
            let steps = done / results as f64 * Self::STEPS as f64;
            bar.upgrade().inspect(|bar| bar.set_position(steps as u64));
        }
    }
}

impl Block {
    /// How many results the job may be said to have, once the connection has carried `traffic`.
    fn done(&self, traffic: u64) -> f64 {
        let Self { results, bytes } = self;
        let carried = traffic.clamp(bytes.start, bytes.end) - bytes.start;
        let fraction = carried as f64 / (bytes.end - bytes.start).max(1) as f64;
        results.start as f64 + fraction * (results.end - results.start) as f64
    }
}

pub fn summary(values: u64, stats: Stats, time: Duration) -> String {
    format!(
        "{}, {} bytes, {} round trips, {:.3} seconds",
        counted(values, "value"),
        stats.bytes(),
        stats.flights.div_ceil(2),
        time.as_secs_f64()
    )
}

/// `1 row`, or `2 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[test]
fn the_bar_moves_many_times_within_one_block() {
    use std::collections::BTreeSet;

    use mpc_funcs::{Fixed, Format, Role, relu, run_local};

    const LEN: usize = 20_000;
    let bar = ProgressBar::hidden();
    let gauge = Gauge::new(bar.clone(), 2 * LEN as u64);
    let percents = Arc::new(Mutex::new(BTreeSet::new()));
    let (follow, seen) = (gauge.follower(), percents.clone());
    let config = Config::default().progress(move |progress| {
        follow(progress.bytes());
        seen.lock().unwrap().insert(100 * bar.position() / Gauge::STEPS);
    });
    run_local(config, async |party| {
        let x = Fixed::from_shares(vec![0; LEN], Format::new(37, 12)?)?;
        let cost = party.cost(async |party| relu(party, &x).await).await?;
        if party.role() == Role::Zero {
            gauge.expect(LEN as u64, party.stats().bytes(), cost.bytes);
        }
        relu(party, &x).await
    })
    .unwrap();
    // The block is the first half of the job.
    let percents = percents.lock().unwrap();
    assert!(percents.len() >= 8 && (45..=50).contains(percents.last().unwrap()), "{percents:?}");
}
