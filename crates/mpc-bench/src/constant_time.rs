//! The check for branches and addresses that depend on secrets.
//!
//! Each party's shares and its seed, from which all its keys and masks come, are marked as undefined
//! for Valgrind's Memcheck. Only three things are marked as defined again: what a party receives,
//! its own offer for the base OTs, and the verdict of a test that values fit their ring.

use std::hint::black_box;
use std::process::{Command, Stdio};

use anyhow::{Result, anyhow, ensure};
use mpc_funcs::ot::kernel::{Level, memcheck};
use mpc_funcs::{Config, Link, Party, Role, Source};

use crate::inputs::Inputs;
use crate::row::Row;
use crate::seeded::SEED;
use crate::tables::{CHAINED_ELEMENTS, COMPARISON, find, rows};
use crate::tap::between_parties;
use crate::variant::Variant;

const SUPPRESSIONS: &str = concat!("--suppressions=", env!("CARGO_MANIFEST_DIR"), "/valgrind.supp");

/// Enough for whole vectors and a remainder.
const ELEMENTS: usize = 75;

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
        command.args([
            "--quiet",
            "--error-limit=no",
            "--leak-check=no",
            "--num-callers=4",
            SUPPRESSIONS,
        ]);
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

/// Rows that run on one connection, since a set-up takes seconds under Valgrind.
struct Case<'a> {
    name: String,
    config: Config,
    rows: Vec<&'a Row>,
    elements: usize,
}

fn cases(rows: &[Row]) -> Vec<Case<'_>> {
    let of_variant = |variant: Variant| Case {
        name: variant.name().into(),
        config: variant.config(),
        rows: rows.iter().filter(|row| row.variants().contains(&variant)).collect(),
        elements: ELEMENTS,
    };
    let comparison = |name: &str, config, elements| {
        let rows = rows.iter().filter(|row| row.id() == COMPARISON).collect();
        Case { name: name.into(), config, rows, elements }
    };
    vec![
        of_variant(Variant::Fast),
        of_variant(Variant::Paper),
        comparison("softspoken", Config::default().source(Source::SoftSpoken2), ELEMENTS),
        comparison("chained", Config::default().link(Link::Fast), CHAINED_ELEMENTS),
    ]
}

fn check(settings: &Settings) -> Result<()> {
    let rows = rows();
    let (mut checked, mut failed) = (0, 0);
    for mut case in cases(&rows) {
        let wanted =
            |row: &&Row, only: &String| format!("{} {}", row.id(), case.name).contains(only);
        case.rows.retain(|row| settings.only.as_ref().is_none_or(|only| wanted(row, only)));
        if !case.rows.is_empty() {
            checked += case.rows.len();
            failed += play(&case).map_err(|error| anyhow!("{}: {error}", case.name))?;
        }
    }
    ensure!(checked > 0, "no case has such a name");
    println!("The kernels were those for {:?}.", Level::current());
    println!("constant-time: {} passed, {failed} failed", checked - failed);
    ensure!(memcheck::faults() == Some(0), "Valgrind's reports above say where");
    Ok(())
}

/// How many of the rows Valgrind objects to. The first also answers for the set-up.
fn play(case: &Case<'_>) -> Result<usize> {
    let at_start = memcheck::faults();
    let [failed, _] = with_secret_seeds(&case.config, async |party| {
        let mut before = at_start;
        let mut failed = 0;
        for &row in &case.rows {
            let inputs = Inputs { row, elements: row.whole(case.elements), seed: SEED };
            row.task.run(party, &secret_shares(inputs, party.role())?).await?;
            party.agree("state=done").await?;
            let now = memcheck::faults();
            let leaks = now != before;
            before = now;
            failed += usize::from(leaks);
            if party.role() == Role::Zero {
                let verdict =
                    if leaks { "a branch or an address depends on a secret" } else { "ok" };
                println!("{} {}: {verdict}", row.id(), case.name);
            }
        }
        Ok(failed)
    })?;
    Ok(failed)
}

/// The marks must reach all the way from a share, and from the seed through OT and through a lane's
/// masks, to a branch and to an address.
fn plant() -> Result<()> {
    let rows = rows();
    let row = find(&rows, "exp/16")?;
    let x = secret_shares(Inputs { row, elements: 1, seed: SEED }, Role::Zero)?;
    let from_seeds = with_secret_seeds(&Config::paper(), async |party| {
        let secrets = party.batch("op=random", 1, |party, _| async move {
            let lane = party.lane()?;
            let cots = if party.leads() { lane.send_random(1) } else { lane.receive_random(1) };
            Ok((cots.await?, lane.random::<u64>(1)))
        });
        let (cots, masks) = secrets.await?;
        Ok([(cots[0].0 >> 64) as u64, masks[0]])
    })?;
    let leaks: [fn(u64); 2] = [
        |secret| (0..secret % 4).for_each(|step| _ = black_box(step)),
        |secret| _ = black_box(black_box(&[0u8; 4])[secret as usize % 4]),
    ];
    for secret in from_seeds.concat().into_iter().chain([x.shares()[0]]) {
        for leak in leaks {
            let before = memcheck::faults();
            black_box(leak)(secret);
            ensure!(memcheck::faults() != before, "a leak went unnoticed");
        }
    }
    Ok(())
}

/// Runs `play` as both parties, whose seeds are secret and whose received bytes are public.
fn with_secret_seeds<T: Send>(
    config: &Config,
    play: impl AsyncFn(&mut Party) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    between_parties(
        |_, received| memcheck::mark_public(received),
        async |role, channel| {
            let seed = [SEED];
            memcheck::mark_secret(&seed);
            let config = config.clone().insecure_test_seed(black_box(&seed)[0]);
            play(&mut Party::new(role, channel, config).await?).await
        },
    )
}

fn secret_shares(inputs: Inputs<'_>, role: Role) -> Result<mpc_funcs::Fixed> {
    let x = inputs.shares(role)?;
    memcheck::mark_secret(x.shares());
    Ok(x)
}
