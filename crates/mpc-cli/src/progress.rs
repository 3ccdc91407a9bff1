//! Progress bars and the summary, on standard error. A bar shows only on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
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
