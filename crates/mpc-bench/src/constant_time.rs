//! The check for branches and addresses that depend on secrets.
//!
//! Each party's shares and its seed, from which all its keys and masks come, are marked as undefined
//! for Valgrind's Memcheck. Only what a party receives is marked as defined again.

use std::hint::black_box;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, ensure};
use mpc_funcs::ot::kernel::{Level, memcheck};
use mpc_funcs::prims::Shares;
use mpc_funcs::{Config, Link, Party, Role, Source};

use crate::inputs::Inputs;
use crate::seeded::SEED;
use crate::tap::between_parties;
use crate::{Row, Variant, rows};

const ELEMENTS: usize = 75;

/// Enough of `mw/1` to chain its comparisons, and to take Ferret through a narrow round and a wide one.
const LARGE: usize = 1 << 17;

/// The arguments of `cargo xtask constant-time`.
#[derive(Debug, clap::Args)]
pub struct Settings {
    /// Check only the cases whose name contains this
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Leak on purpose, and succeed if Valgrind notices.
    #[arg(long, hide = true)]
    plant: bool,
}

/// Runs this program again under Valgrind: first with planted leaks, and then on every case.
pub fn run(settings: &Settings) -> Result<()> {
    if memcheck::faults().is_some() {
        return if settings.plant { plant() } else { check(settings) };
    }
    ensure!(
        cfg!(all(target_arch = "x86_64", target_os = "linux")),
        "this check needs Linux on x86-64"
    );
    ensure!(
        !cfg!(debug_assertions),
        "this check needs a release build, since tests for overflow branch on values"
    );
    let under_valgrind = |planted: bool| -> Result<bool> {
        let mut command = Command::new("valgrind");
        command.args(["--quiet", "--error-limit=no", "--leak-check=no", "--fair-sched=try"]);
        command.arg(std::env::current_exe()?).args(std::env::args_os().skip(1));
        if planted {
            command.arg("--plant").stderr(Stdio::null());
        }
        let status = command.status().map_err(|error| {
            anyhow!("cannot run valgrind: {error}; install it, as with `apt-get install valgrind`")
        })?;
        Ok(status.success())
    };
    ensure!(
        under_valgrind(true)?,
        "Valgrind missed a planted leak, so its silence would say nothing"
    );
    ensure!(under_valgrind(false)?, "the check did not pass");
    Ok(())
}

fn check(settings: &Settings) -> Result<()> {
    let (rows, mut cases) = (rows(), Vec::new());
    for row in &rows {
        for variant in row.variants().iter().filter(|&&variant| variant != Variant::PaperSilent) {
            cases.push((
                format!("{} {}", row.id(), variant.name()),
                row,
                variant.config(),
                ELEMENTS,
            ));
        }
    }
    let comparison = rows.iter().find(|row| row.id() == "mw/1").context("a row is missing")?;
    for source in [Source::SoftSpoken2, Source::SoftSpoken4] {
        cases.push((
            format!("source/{source:?}"),
            comparison,
            Config::default().source(source),
            ELEMENTS,
        ));
    }
    cases.push(("chained/fast".into(), comparison, Config::default().link(Link::Fast), LARGE));
    cases.retain(|case| settings.only.as_ref().is_none_or(|only| case.0.contains(only)));
    ensure!(!cases.is_empty(), "no case has such a name");

    let mut failed = 0;
    for (number, (name, row, config, elements)) in cases.iter().enumerate() {
        eprintln!("[{}/{}] {name}", number + 1, cases.len());
        let before = memcheck::faults();
        play(row, config, *elements).map_err(|error| anyhow!("{name}: {error}"))?;
        if memcheck::faults() != before {
            println!("{name}: a branch or an address depends on a secret");
            failed += 1;
        }
    }
    println!("The kernels were those for {:?}.", Level::current());
    println!("constant-time: {} passed, {failed} failed", cases.len() - failed);
    ensure!(failed == 0, "Valgrind's reports above say where");
    Ok(())
}

/// The marks must reach all the way from a share, and from the seed, to a branch and to an address.
fn plant() -> Result<()> {
    let rows = rows();
    let row = rows.iter().find(|row| row.id() == "exp/16").context("a row is missing")?;
    let x = secret_shares(Inputs { row, elements: 1, seed: SEED }, Role::Zero)?;
    let [masks, _] = between_parties(
        |_, received| memcheck::mark_public(received),
        async |role, channel| {
            let mut party = Party::new(role, channel, with_secret_seed(&Config::default())).await?;
            let masks = party
                .batch("op=masks", 1, |party, _| async move { Ok(party.lane()?.random::<u64>(1)) });
            Ok(masks.await?)
        },
    )?;
    let leaks: [fn(u64); 2] = [
        |secret| (0..secret % 4).for_each(|step| _ = black_box(step)),
        |secret| _ = black_box(black_box(&[0u8; 4])[secret as usize % 4]),
    ];
    for (secret, leak) in
        [x.shares()[0], masks[0]].into_iter().flat_map(|secret| leaks.map(|leak| (secret, leak)))
    {
        let before = memcheck::faults();
        black_box(leak)(secret);
        ensure!(memcheck::faults() != before, "a leak went unnoticed");
    }
    Ok(())
}

fn play(row: &Row, config: &Config, elements: usize) -> Result<[Shares; 2]> {
    let inputs = Inputs { row, elements: row.whole(elements), seed: SEED };
    between_parties(
        |_, received| memcheck::mark_public(received),
        async |role, channel| {
            let mut party = Party::new(role, channel, with_secret_seed(config)).await?;
            Ok(row.task.run(&mut party, &secret_shares(inputs, role)?).await?)
        },
    )
}

fn with_secret_seed(config: &Config) -> Config {
    let seed = [SEED];
    memcheck::mark_secret(&seed);
    config.clone().insecure_test_seed(black_box(&seed)[0])
}

/// Only the ring's bits are secret. The others are known to be 0.
fn secret_shares(inputs: Inputs<'_>, role: Role) -> Result<mpc_funcs::Fixed> {
    let mut words = inputs.shares(role)?.into_shares();
    memcheck::mark_secret(&words);
    words.iter_mut().for_each(|word| *word = inputs.row.format.ring().reduce(*word));
    Ok(inputs.declare(words)?)
}
