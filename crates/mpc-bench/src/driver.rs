//! Running the tables as one party. Each case gets a new process, so its peak memory is its own.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::PossibleValuesParser;
use mpc_funcs::{Link, Role};

use crate::link;
use crate::measure::{self, Case, Measurement, Phase};
use crate::meeting::{Address, Meeting};
use crate::probe::Probe;
use crate::report::Report;
use crate::row::Row;
use crate::tables::{TABLES, rows_of};
use crate::variant::Variant;

/// The arguments of `cargo xtask bench`.
#[derive(Debug, clap::Args)]
pub struct Settings {
    /// Run only this table (repeatable) [default: the paper's five, and layers]
    #[arg(long, value_parser = PossibleValuesParser::new(TABLES.iter().map(|table| table.name)))]
    table: Vec<String>,
    /// Run only the rows of this name (repeatable)
    #[arg(long, value_name = "NAME")]
    row: Vec<String>,
    /// Run only this profile (repeatable) [default: all]
    #[arg(long)]
    profile: Vec<Variant>,
    /// Use 1/16 of the elements
    #[arg(long)]
    quick: bool,
    /// Use this many times the elements
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    scale: u16,
    /// Run each row this many times, and report the run of median time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    repeat: u16,
    /// Measure only this part of the work
    #[arg(long, default_value = "all")]
    phase: Phase,
    /// Run over TLS, with keys made for the run
    #[arg(long)]
    tls: bool,
    /// What the parties are told about the link [default: fast on lan, slow on wan, else medium]
    #[arg(long, value_name = "SETTING", value_parser = link::parser())]
    link_setting: Option<Link>,
    /// Compute threads for each party
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,
    /// Write the rows as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the Markdown report and its charts here [default: target/bench/LINK]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Play this party against another host, over the real network. Party 1 reports
    #[arg(long, value_parser = clap::value_parser!(u8).range(0..=1), required = true)]
    party: u8,
    /// With --party: wait for the other host here
    #[arg(
        long,
        value_name = "ADDR",
        conflicts_with = "connect",
        required_unless_present = "connect"
    )]
    listen: Option<String>,
    /// With --party: reach the other host here
    #[arg(long, value_name = "ADDR")]
    connect: Option<String>,
    /// The link's name in the report.
    #[arg(long, hide = true, default_value = "hosts")]
    link: String,
    #[arg(long, hide = true, default_value = "none")]
    emulator: String,
    /// Play just this one of the cases, and print its measurement.
    #[arg(long, hide = true)]
    case: Option<usize>,
}

/// Plays one party of every selected case.
pub fn run(settings: &Settings) -> Result<()> {
    let role = if settings.party == 0 { Role::Zero } else { Role::One };
    let rows = settings.rows()?;
    let cases = settings.cases(&rows);
    ensure!(!cases.is_empty(), "no row matches these tables, rows and profiles");
    let address = match (&settings.listen, &settings.connect) {
        (Some(own), _) => Address::Listen(own),
        (_, peer) => Address::Connect(peer.as_deref().context("give --listen or --connect")?),
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;

    if let Some(number) = settings.case {
        let (row, case) = cases.get(number).context("there is no such case")?;
        let measurement =
            runtime.block_on(measure::play(row, case.clone(), role, address, settings.threads))?;
        return Ok(serde_json::to_writer(std::io::stdout(), &measurement)?);
    }

    let directory = settings
        .out
        .clone()
        .unwrap_or_else(|| ["target", "bench", &settings.link].iter().collect());
    if role == Role::One {
        std::fs::create_dir_all(&directory)
            .map_err(|error| anyhow!("cannot write to {}: {error}", directory.display()))?;
        if let Some(path) = &settings.json {
            std::fs::File::options()
                .create(true)
                .append(true)
                .open(path)
                .map_err(|error| anyhow!("cannot write {}: {error}", path.display()))?;
        }
    }
    let link = runtime.block_on(async {
        let mut meeting = Meeting::open(address).await?;
        let plan: Vec<_> = cases.iter().map(|(_, case)| case.clone()).collect();
        let peer = meeting.swap(&settings.party).await?;
        ensure!(peer != settings.party, "both hosts play party {peer}");
        let ours = (settings.repeat, plan);
        ensure!(
            meeting.swap(&ours).await? == ours,
            "the hosts were given different tables, profiles, sizes or link settings"
        );
        meeting.stop_listening();
        Probe::measure(&mut meeting.control, role).await
    })?;

    let measurements = settings.play_all(&cases, link, role)?;
    if role == Role::One {
        let report = Report {
            name: &settings.link,
            emulator: &settings.emulator,
            link,
            rows: &rows,
            measurements,
        };
        report.publish(&directory, settings.json.as_deref())?;
    }
    Ok(())
}

impl Settings {
    /// A row that lacks its files is left out, unless it was named.
    fn rows(&self) -> Result<Vec<Row>> {
        let mut rows = rows_of(|table| match &self.table[..] {
            [] => table.by_default,
            names => names.iter().any(|name| name == table.name),
        });
        rows.retain(|row| self.row.is_empty() || self.row.contains(&row.name));
        let lacks = |row: &Row| row.task.workload()?.lacks();
        for (id, cause) in rows.iter().filter_map(|row| Some((row.id(), lacks(row)?))) {
            ensure!(self.row.is_empty(), "{id} cannot run: {cause}");
            if self.party == 1 && self.case.is_none() {
                eprintln!("{id} is left out: {cause}");
            }
        }
        rows.retain(|row| lacks(row).is_none());
        Ok(rows)
    }

    fn cases<'a>(&self, rows: &'a [Row]) -> Vec<(&'a Row, Case)> {
        let link = self.link_setting.unwrap_or(match &*self.link {
            "lan" => Link::Fast,
            "wan" => Link::Slow,
            _ => Link::Medium,
        });
        let of_row = |row: &'a Row| {
            let divisor = if self.quick { 16 } else { 1 };
            let elements = row.whole(row.elements * usize::from(self.scale) / divisor);
            let variants = row
                .variants()
                .iter()
                .filter(|variant| self.profile.is_empty() || self.profile.contains(variant));
            variants.map(move |&variant| {
                let (phase, tls) = (self.phase, self.tls);
                (row, Case { id: row.id(), variant, elements, phase, tls, link })
            })
        };
        rows.iter().flat_map(of_row).collect()
    }

    fn play_all(
        &self,
        cases: &[(&Row, Case)],
        link: Probe,
        role: Role,
    ) -> Result<Vec<Measurement>> {
        let guesses: Vec<_> = cases
            .iter()
            .map(|(row, case)| guess_seconds(row, case, link) * f64::from(self.repeat))
            .collect();
        let start = Instant::now();
        let mut measurements = Vec::new();
        for (number, (_, case)) in cases.iter().enumerate() {
            if role == Role::One {
                // The guesses are scaled by how they have done so far, once there is enough to go by.
                let done: f64 = guesses[..number].iter().sum();
                let pace = (start.elapsed().as_secs_f64() + 10.0) / (done + 10.0);
                let left = (pace * guesses[number..].iter().sum::<f64>()).ceil() as u64;
                eprintln!(
                    "[{}/{}] {} {}, about {}:{:02} left",
                    number + 1,
                    cases.len(),
                    case.id,
                    case.variant.name(),
                    left / 60,
                    left % 60
                );
            }
            let mut runs = (0..self.repeat)
                .map(|_| in_new_process(number, case))
                .collect::<Result<Vec<_>>>()?;
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            measurements.push(runs.swap_remove(runs.len() / 2));
        }
        Ok(measurements)
    }
}

fn in_new_process(number: usize, case: &Case) -> Result<Measurement> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command
        .args(std::env::args_os().skip(1))
        .arg(format!("--case={number}"))
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "{} {} failed", case.id, case.variant.name());
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Only for the time left.
fn guess_seconds(row: &Row, case: &Case, link: Probe) -> f64 {
    let published = row.published.map_or(600.0, |published| published.mib)
        * f64::from(1 << 20)
        * case.elements as f64
        / row.elements as f64;
    let (share, busy) = match case.variant {
        Variant::Paper => (0.9, 1e-9),
        Variant::PaperSilent => (0.15, 1e-9),
        Variant::Fast => (0.04, 8e-10),
    };
    0.05 + link.seconds((published * share) as u64, 30).max(published * busy)
}
