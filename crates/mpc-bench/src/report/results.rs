//! A run's measurements, row by row.

use crate::measure::Measurement;
use crate::probe::Probe;
use crate::row::Row;
use crate::variant::Variant;

pub(super) const MIB: f64 = (1 << 20) as f64;

pub(crate) struct Report<'a> {
    /// `lan`, `wan`, or how else the link was named.
    pub name: &'a str,
    pub emulator: &'a str,
    pub link: Probe,
    pub rows: &'a [Row],
    pub measurements: Vec<Measurement>,
}

impl Report<'_> {
    /// The rows that were measured in some variant.
    pub(super) fn lines(&self) -> Vec<Line<'_>> {
        let line = |row| {
            let of = |variant| {
                self.measurements
                    .iter()
                    .find(|m| m.case.id == Row::id(row) && m.case.variant == variant)
            };
            let [paper, silent, fast] =
                [Variant::Paper, Variant::PaperSilent, Variant::Fast].map(of);
            let scale = paper.or(silent).or(fast)?.case.elements as f64 / row.elements as f64;
            let seconds = row.published.and_then(|published| match self.name {
                "lan" => Some(published.lan * scale),
                "wan" => Some(published.wan * scale),
                _ => None,
            });
            Some(Line {
                row,
                published: [row.published.map(|published| published.mib * scale), seconds],
                paper,
                silent,
                fast,
            })
        };
        self.rows.iter().filter_map(line).collect()
    }
}

pub(super) struct Line<'a> {
    pub row: &'a Row,
    /// MiB and seconds.
    pub published: [Option<f64>; 2],
    pub paper: Option<&'a Measurement>,
    pub silent: Option<&'a Measurement>,
    pub fast: Option<&'a Measurement>,
}

pub(super) fn mib(measurement: Option<&Measurement>) -> Option<f64> {
    measurement.map(|measurement| measurement.bytes() as f64 / MIB)
}

pub(super) fn seconds(measurement: Option<&Measurement>) -> Option<f64> {
    measurement.map(|measurement| measurement.seconds)
}
