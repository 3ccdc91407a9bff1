//! The measurements as JSON. The names and types of its fields are promised.

use anyhow::Result;
use serde::Serialize;

use super::results::Report;
use crate::measure::Measurement;
use crate::variant::Variant;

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

pub(super) fn json(report: &Report<'_>) -> Result<String> {
    let record = |measurement: &'_ Measurement| {
        let row = report.rows.iter().find(|row| row.id() == measurement.case.id)?;
        Some(Record {
            table: row.table,
            row: &row.name,
            profile: measurement.case.variant,
            link: report.name,
            emulator: report.emulator,
            elements: measurement.case.elements,
            bytes: measurement.bytes(),
            flights: measurement.flights,
            seconds: measurement.seconds,
            peak_rss_bytes: measurement.peak_rss_bytes,
            max_ulp: measurement.errors.max,
            mean_ulp: measurement.errors.mean,
        })
    };
    let records: Vec<_> = report.measurements.iter().filter_map(record).collect();
    Ok(serde_json::to_string_pretty(&records)? + "\n")
}
