//! The tables of measurements.

use super::markdown::table;
use super::results::{Line, MIB, Report, mib, seconds};
use crate::measure::Measurement;

/// Each baseline, and the rows that the paper compares with it.
const COMPARISONS: [(&str, &[&str]); 5] = [
    ("div/cryptflow2", &["div/0.5", "div/0.99", "div/0.999999", "div/1"]),
    ("exp/sirnn", &["exp/16"]),
    ("exp/bolt", &["exp/37"]),
    ("softmax/bolt", &["softmax/128x768"]),
    ("softmax/iron", &["softmax/128x768"]),
];

impl Report<'_> {
    pub(super) fn tables(&self) -> String {
        let lines = self.lines();
        let sides: String =
            lines.chunk_by(|a, b| a.row.table == b.row.table).map(side_by_side).collect();
        [
            sides,
            against_baselines(&lines),
            split(&lines),
            self.use_of_link(&lines),
            mean_gain(&lines),
        ]
        .concat()
    }

    fn use_of_link(&self, lines: &[Line<'_>]) -> String {
        let row = |line: &Line<'_>| {
            let over = |m: &Measurement, bytes| m.seconds / self.link.seconds(bytes, m.flights);
            let flights = |m: Option<&Measurement>| number(m.map(|m| m.flights.into()), 0);
            let memory =
                |m: Option<&Measurement>| number(m.map(|m| m.peak_rss_bytes as f64 / MIB), 0);
            let paper = line.paper.map(|m| over(m, m.bytes()));
            let fast = line.fast.map(|m| over(m, m.sent[0].max(m.sent[1])));
            vec![
                line.row.id(),
                flights(line.paper),
                times(paper),
                memory(line.paper),
                flights(line.fast),
                times(fast),
                memory(line.fast),
            ]
        };
        let header = [
            "row",
            "paper flights",
            "time / link",
            "peak MiB",
            "fast flights",
            "time / link",
            "peak MiB",
        ];
        let title = "Flights, memory, and time over what the link needs (paper: for all bytes; fast: for the busier direction)";
        table(title, &header, lines.iter().map(row).collect())
    }
}

fn side_by_side(lines: &[Line<'_>]) -> String {
    let row = |line: &Line<'_>| {
        let ulp = |m: Option<&Measurement>| number(m.map(|m| m.errors.max), 3);
        vec![
            line.row.name.clone(),
            number(line.published[0], 2),
            number(mib(line.paper), 2),
            number(mib(line.fast), 2),
            times(ratio(mib(line.paper), mib(line.fast))),
            number(line.published[1], 2),
            number(seconds(line.paper), 3),
            number(seconds(line.fast), 3),
            times(ratio(seconds(line.paper), seconds(line.fast))),
            number(line.row.published.and_then(|published| published.max_ulp), 3),
            ulp(line.paper),
            ulp(line.fast),
        ]
    };
    let header = [
        "row",
        "published MiB",
        "paper MiB",
        "fast MiB",
        "gain",
        "published s",
        "paper s",
        "fast s",
        "gain",
        "published ULP",
        "paper ULP",
        "fast ULP",
    ];
    table(lines[0].row.table, &header, lines.iter().map(row).collect())
}

fn against_baselines(lines: &[Line<'_>]) -> String {
    let find = |id: &str| lines.iter().find(|line| line.row.id() == id);
    let row = |(baseline, ours): (&str, &str)| {
        let (base, line) = (find(baseline)?, find(ours)?);
        let gains = [
            ratio(base.published[0], line.published[0]),
            ratio(mib(base.paper), mib(line.paper)),
            ratio(mib(base.paper), mib(line.fast)),
            ratio(base.published[1], line.published[1]),
            ratio(seconds(base.paper), seconds(line.paper)),
            ratio(seconds(base.paper), seconds(line.fast)),
        ];
        Some(
            [format!("{ours} over {}", base.row.name)]
                .into_iter()
                .chain(gains.map(times))
                .collect(),
        )
    };
    let pairs = COMPARISONS
        .iter()
        .flat_map(|&(baseline, rows)| rows.iter().map(move |&ours| (baseline, ours)));
    let header = [
        "rows",
        "published traffic",
        "paper traffic",
        "fast traffic",
        "published time",
        "paper time",
        "fast time",
    ];
    table("Gains over the baselines", &header, pairs.filter_map(row).collect())
}

fn split(lines: &[Line<'_>]) -> String {
    let row = |line: &Line<'_>| {
        let of = |figure: fn(Option<&Measurement>) -> Option<f64>, digits| {
            let (paper, silent, fast) =
                (figure(line.paper), figure(line.silent), figure(line.fast));
            [number(silent, digits), times(ratio(paper, silent)), times(ratio(silent, fast))]
        };
        [&[line.row.id()][..], &of(mib, 2), &of(seconds, 3)].concat()
    };
    let header =
        ["row", "MiB", "gain by OT", "gain by protocol", "s", "gain by OT", "gain by protocol"];
    table(
        "The paper's algorithms on silent OT",
        &header,
        lines.iter().filter(|line| line.silent.is_some()).map(row).collect(),
    )
}

fn mean_gain(lines: &[Line<'_>]) -> String {
    let mean = |figure: fn(Option<&Measurement>) -> Option<f64>| {
        let logs: Vec<_> = lines
            .iter()
            .filter_map(|line| ratio(figure(line.paper), figure(line.fast)))
            .map(f64::ln)
            .collect();
        (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    };
    match (mean(mib), mean(seconds)) {
        (Some(traffic), Some(time)) => format!(
            "Geometric mean of paper over fast: {traffic:.1}x in traffic, {time:.1}x in time.\n\n"
        ),
        _ => String::new(),
    }
}

fn ratio(above: Option<f64>, below: Option<f64>) -> Option<f64> {
    Some(above? / below?)
}

fn number(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.digits$}"))
}

fn times(value: Option<f64>) -> String {
    value
        .map_or_else(String::new, |value| format!("{value:.0$}x", if value < 10.0 { 2 } else { 1 }))
}
