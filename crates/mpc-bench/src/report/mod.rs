//! What a run prints and writes.

mod chart;
mod tables;
mod theory;

use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use serde::Serialize;

use crate::measure::Measurement;
use crate::probe::Link;
use crate::{Row, Variant};

const MIB: f64 = (1 << 20) as f64;

pub(crate) struct Report<'a> {
    /// `lan`, `wan`, or how else the link was named.
    pub name: &'a str,
    pub emulator: &'a str,
    pub link: Link,
    pub rows: &'a [Row],
    pub measurements: Vec<Measurement>,
}

/// One row of the JSON output.
#[derive(Serialize)]
struct Record<'a> {
    table: &'a str,
    row: &'a str,
    profile: Variant,
    link: &'a str,
    emulator: &'a str,
    elements: usize,
    bytes: u64,
    flights: u32,
    seconds: f64,
    peak_rss_bytes: u64,
    max_ulp: f64,
    mean_ulp: f64,
}

impl Report<'_> {
    pub fn publish(&self, directory: &Path, json: Option<&Path>) -> Result<()> {
        let write = |path: &Path, text: &str| {
            std::fs::write(path, text)
                .map_err(|error| anyhow!("cannot write {}: {error}", path.display()))
        };
        let records = serde_json::to_string_pretty(&self.records())? + "\n";
        json.into_iter()
            .chain([&*directory.join("rows.json")])
            .try_for_each(|path| write(path, &records))?;

        let tables = [self.heading(), self.tables(), self.theory()?].concat();
        let mut markdown = tables.clone();
        for (file, svg) in self.charts() {
            write(&directory.join(file), &svg)?;
            markdown += &format!("![]({file})\n\n");
        }
        write(&directory.join("report.md"), &markdown)?;
        // A reader that has gone, such as `head`, is no failure.
        let _ = writeln!(
            std::io::stdout(),
            "{tables}The report and its charts are in {}",
            directory.display()
        );
        Ok(())
    }

    fn heading(&self) -> String {
        let ([there, back], case) =
            (self.link.rates.map(|rate| rate * 8e-6), &self.measurements[0].case);
        format!(
            "# mpc2 on the link `{}`\n\nEmulator: {}. Measured: {there:.1} and {back:.1} Mbit/s, round trip {:.2} ms. Link setting: {}. Phase: {:?}. TLS: {}. Kernels: {:?}.\n\
             Published figures are those of Guo et al. on their hardware, scaled to the number of elements.\n\n",
            self.name,
            self.emulator,
            self.link.round_trip * 1e3,
            mpc_funcs::Link::from(case.link),
            case.phase,
            if case.tls { "on" } else { "off" },
            mpc_funcs::ot::kernel::Level::current(),
        )
    }

    fn records(&self) -> Vec<Record<'_>> {
        let record = |measurement: &'_ Measurement| {
            let row = self.rows.iter().find(|row| row.id() == measurement.case.id)?;
            Some(Record {
                table: row.table,
                row: row.name,
                profile: measurement.case.variant,
                link: self.name,
                emulator: self.emulator,
                elements: measurement.case.elements,
                bytes: measurement.bytes(),
                flights: measurement.flights,
                seconds: measurement.seconds,
                peak_rss_bytes: measurement.peak_rss_bytes,
                max_ulp: measurement.errors.max,
                mean_ulp: measurement.errors.mean,
            })
        };
        self.measurements.iter().filter_map(record).collect()
    }

    /// The rows that were measured in some variant.
    fn lines(&self) -> Vec<Line<'_>> {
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

struct Line<'a> {
    row: &'a Row,
    /// MiB and seconds.
    published: [Option<f64>; 2],
    paper: Option<&'a Measurement>,
    silent: Option<&'a Measurement>,
    fast: Option<&'a Measurement>,
}

fn mib(measurement: Option<&Measurement>) -> Option<f64> {
    measurement.map(|measurement| measurement.bytes() as f64 / MIB)
}

fn seconds(measurement: Option<&Measurement>) -> Option<f64> {
    measurement.map(|measurement| measurement.seconds)
}

/// A Markdown table that also lines up in a terminal. Columns with no figure are left out.
fn table(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> String {
    let widths = (0..header.len()).filter_map(|column| {
        let widest = rows
            .iter()
            .map(|row| row[column].chars().count())
            .max()
            .filter(|&widest| widest > 0)?;
        Some((column, widest.max(header[column].len()).max(2)))
    });
    let widths: Vec<_> = widths.collect();
    if widths.len() < 2 {
        return String::new();
    }
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        let pad = |&(column, width): &(usize, usize)| match cell(column, width) {
            text if column == 0 => format!("| {text:width$} "),
            text => format!("| {text:>width$} "),
        };
        widths.iter().map(pad).collect::<String>() + "|\n"
    };
    let rule = line(&|column, width| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" });
    let body: String = rows.iter().map(|row| line(&|column, _| row[column].clone())).collect();
    format!("## {title}\n\n{}{rule}{body}\n", line(&|column, _| header[column].into()))
}
