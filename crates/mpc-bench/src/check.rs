//! The regression check: every row at a small seeded size, against a committed baseline.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use mpc_funcs::net::PROTOCOL_VERSION;
use mpc_funcs::ot::FerretSet;
use mpc_funcs::{Config, Source};

use crate::link::LINKS;
use crate::row::Row;
use crate::seeded::run_seeded;
use crate::tables::{CHAINED_ELEMENTS, COMPARISON, find, rows};
use crate::variant::Variant;

const ELEMENTS: usize = 1024;

/// Enough of the first row to take each direction of Ferret into its second round.
const SOURCE_ELEMENTS: usize = 1 << 21;

/// Enough of the widest comparison to take each direction of Ferret into wide rounds of any set.
const WIDE_ELEMENTS: usize = 3 << 17;

const HEADER: &str = "# Written by `cargo xtask check --bless`. Case, bytes, flights, max ULP, transcript. Protocol version ";

/// The arguments of `cargo xtask check`.
#[derive(Debug, clap::Args)]
pub struct Settings {
    /// Write what is measured as the new baseline
    #[arg(long)]
    bless: bool,
    /// The baseline
    #[arg(long, value_name = "FILE", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/baseline.tsv"), hide_default_value = true)]
    baseline: PathBuf,
    /// Check only the cases whose name contains this
    #[arg(long, value_name = "TEXT", conflicts_with = "bless")]
    only: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
struct Figures {
    bytes: u64,
    flights: u32,
    max_ulp: f64,
    transcript: String,
}

type Cases = BTreeMap<String, Figures>;

/// Measures every case, and fails if one is worse than the baseline or differs on the wire.
pub fn run(settings: &Settings) -> Result<()> {
    let path = settings.baseline.display();
    let (version, mut committed) = match std::fs::read_to_string(&settings.baseline) {
        Err(error) if settings.bless && error.kind() == std::io::ErrorKind::NotFound => {
            (PROTOCOL_VERSION, Cases::new())
        }
        text => parse(&text.map_err(|error| anyhow!("cannot read {path}: {error}"))?)
            .with_context(|| format!("{path} is not a baseline"))?,
    };
    let wanted = |name: &str| settings.only.as_ref().is_none_or(|only| name.contains(only));
    committed.retain(|name, _| wanted(name));
    let measured = measure(wanted)?;
    ensure!(!measured.is_empty(), "no case has such a name");

    let mut faults = 0;
    for (name, now) in &measured {
        let differences = committed.get(name).map_or_else(
            || vec![(true, "is not in the baseline".into())],
            |before| differences(before, now),
        );
        differences.iter().for_each(|(_, difference)| println!("{name}: {difference}"));
        faults += usize::from(differences.iter().any(|&(fault, _)| fault));
    }
    for name in committed.keys().filter(|name| !measured.contains_key(*name)) {
        println!("{name}: is in the baseline, but no longer runs");
        faults += 1;
    }
    let rewired = measured.iter().any(|(name, now)| {
        committed.get(name).is_some_and(|before| before.transcript != now.transcript)
    });
    ensure!(
        !rewired || version != PROTOCOL_VERSION,
        "the wire format changed, but PROTOCOL_VERSION is still {version}; raise it in mpc-net, then run `cargo xtask check --bless`"
    );
    if settings.bless {
        std::fs::write(&settings.baseline, render(&measured)?)
            .map_err(|error| anyhow!("cannot write {path}: {error}"))?;
        println!("wrote {} cases to {path}", measured.len());
        return Ok(());
    }
    println!("check: {} passed, {faults} failed", measured.len().saturating_sub(faults));
    ensure!(
        faults == 0,
        "{faults} cases are worse or different; if that is intended, run `cargo xtask check --bless`"
    );
    Ok(())
}

fn measure(wanted: impl Fn(&str) -> bool) -> Result<Cases> {
    let rows = rows();
    let mut cases = Cases::new();
    let mut run = |name: String, row: &Row, variant, config, elements| {
        if wanted(&name) {
            let outcome =
                run_seeded(row, config, elements).map_err(|error| anyhow!("{name}: {error}"))?;
            ensure!(
                outcome.errors.max < row.task.tolerance(variant),
                "{name}: a result is wrong by {} ULP",
                outcome.errors.max
            );
            let max_ulp = (outcome.errors.max * 1e3).round() / 1e3;
            cases.insert(
                name,
                Figures {
                    bytes: outcome.bytes,
                    flights: outcome.flights,
                    max_ulp,
                    transcript: outcome.transcript,
                },
            );
        }
        Ok(())
    };
    for row in &rows {
        for &variant in row.variants() {
            run(
                format!("{} {}", row.id(), variant.name()),
                row,
                variant,
                variant.config(),
                ELEMENTS,
            )?;
        }
    }
    let ferret =
        [FerretSet::K16, FerretSet::K17, FerretSet::K18, FerretSet::K19].map(Source::Ferret);
    for source in [Source::Auto, Source::SoftSpoken2, Source::SoftSpoken4, Source::SoftSpoken8]
        .into_iter()
        .chain(ferret)
    {
        run(
            format!("source/{source:?}"),
            &rows[0],
            Variant::Fast,
            Config::default().source(source),
            SOURCE_ELEMENTS,
        )?;
    }
    let row = find(&rows, COMPARISON)?;
    for link in LINKS {
        let config = Config::default().link(link);
        run(format!("link/{link}"), row, Variant::Fast, config.clone(), ELEMENTS)?;
        run(format!("chained/{link}"), row, Variant::Fast, config, CHAINED_ELEMENTS)?;
    }
    for source in ferret {
        let config = Config::default().source(source);
        run(format!("wide/{source:?}"), row, Variant::Fast, config, WIDE_ELEMENTS)?;
    }
    Ok(cases)
}

/// Each difference in words, and whether it fails the check.
fn differences(before: &Figures, now: &Figures) -> Vec<(bool, String)> {
    let figures = [
        ("bytes", before.bytes as f64, now.bytes as f64),
        ("flights", before.flights.into(), now.flights.into()),
        ("max ULP", before.max_ulp, now.max_ulp),
    ];
    let describe = |(what, before, now): (&str, f64, f64)| {
        let worse = now > before;
        let verdict = if worse { "worse" } else { "better" };
        (worse, format!("{what} {before} -> {now} ({verdict})"))
    };
    let wire = (before.transcript != now.transcript)
        .then(|| (true, format!("transcript {} -> {}", before.transcript, now.transcript)));
    figures.into_iter().filter(|(_, before, now)| before != now).map(describe).chain(wire).collect()
}

fn render(cases: &Cases) -> Result<String> {
    let mut text = format!("{HEADER}{PROTOCOL_VERSION}\n");
    for (name, Figures { bytes, flights, max_ulp, transcript }) in cases {
        writeln!(text, "{name}\t{bytes}\t{flights}\t{max_ulp}\t{transcript}")?;
    }
    Ok(text)
}

fn parse(text: &str) -> Option<(u32, Cases)> {
    let mut lines = text.lines();
    let version = lines.next()?.strip_prefix(HEADER)?.parse().ok()?;
    let case = |line: &str| {
        let [name, bytes, flights, max_ulp, transcript] =
            line.split('\t').collect::<Vec<_>>().try_into().ok()?;
        let figures = Figures {
            bytes: bytes.parse().ok()?,
            flights: flights.parse().ok()?,
            max_ulp: max_ulp.parse().ok()?,
            transcript: transcript.into(),
        };
        Some((name.into(), figures))
    };
    Some((version, lines.map(case).collect::<Option<_>>()?))
}
