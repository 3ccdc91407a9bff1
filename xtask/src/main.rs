//! `cargo xtask`: links and processes for the benchmarks. It knows nothing of protocols, and hands
//! its other arguments to `mpc-bench`.

mod link;
mod netem;
mod process;
mod relay;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, bail, ensure};

use crate::link::Shape;
use crate::netem::Namespaces;

const DEFAULT_LINK: &str = "none";

fn usage() -> String {
    format!(
        "\
Usage: cargo xtask COMMAND [OPTIONS]

Commands:
  bench-lan      The tables at 1 Gbit/s with a round trip of 0.8 ms
  bench-wan      The tables at 100 Mbit/s with a round trip of 80 ms
  bench          The tables on --link lan|wan|none|RATE,RTT, such as 500mbit,20ms [default: {DEFAULT_LINK}]
  check          Compare bytes, flights, errors and transcripts with the committed baseline
  constant-time  Have Valgrind look for branches and addresses that depend on secrets

A link is emulated by tc netem if possible and else by a relay; --emulator netem|relay insists on one.
`cargo xtask COMMAND --help` lists the other options."
    )
}

fn main() -> ExitCode {
    let outcome = run();
    if let Err(error) = &outcome {
        eprintln!("error: {error:#}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn run() -> Result<()> {
    let arguments = std::env::args_os()
        .skip(1)
        .map(|argument| argument.into_string().ok().context("an argument is not valid Unicode"));
    let mut arguments = arguments.collect::<Result<Vec<_>>>()?;
    let command = if arguments.is_empty() { "help".into() } else { arguments.remove(0) };
    let link = match command.as_str() {
        "bench-lan" => "lan".into(),
        "bench-wan" => "wan".into(),
        "bench" => take(&mut arguments, "--link")?.unwrap_or_else(|| DEFAULT_LINK.into()),
        "check" | "constant-time" => {
            return process::run_all([Command::new(process::build()?)
                .arg(&command)
                .args(arguments)]);
        }
        "help" | "--help" | "-h" => {
            println!("{}", usage());
            return Ok(());
        }
        _ => bail!("there is no command `{command}`\n\n{}", usage()),
    };
    let shape = Shape::parse(&link)?;
    let emulator = take(&mut arguments, "--emulator")?;
    ensure!(
        matches!(emulator.as_deref(), None | Some("netem" | "relay")),
        "--emulator takes netem or relay"
    );
    let binary = process::build()?;

    let alone = ["--party", "--listen", "--connect", "--help", "-h"];
    if arguments
        .iter()
        .any(|argument| alone.contains(&argument.split('=').next().unwrap_or_default()))
    {
        // Plain loopback says nothing of the network between two hosts, so the benchmark names that.
        let name = shape.map(|_| format!("--link={link}"));
        return process::run_all([Command::new(binary).arg("tables").args(name).args(arguments)]);
    }
    bench(&binary, &link, shape, emulator.as_deref(), &arguments)
}

/// Runs both parties on this machine.
fn bench(
    binary: &Path,
    link: &str,
    shape: Option<Shape>,
    emulator: Option<&str>,
    arguments: &[String],
) -> Result<()> {
    let play = |emulator: &str, [mut zero, mut one]: [Command; 2], listen: &str, connect: &str| {
        for (command, side) in [
            (&mut zero, ["--party=0", "--listen", listen]),
            (&mut one, ["--party=1", "--connect", connect]),
        ] {
            command
                .args(["tables", "--link", link, "--emulator", emulator])
                .args(side)
                .args(arguments);
        }
        process::run_all([&mut zero, &mut one])
    };
    if let Some(shape) = shape.filter(|_| emulator != Some("relay")) {
        match Namespaces::create(shape) {
            Ok(namespaces) => {
                return play(
                    "netem",
                    [0, 1].map(|side| namespaces.command(side, binary)),
                    netem::LISTEN,
                    netem::LISTEN,
                );
            }
            Err(error) if emulator.is_some() => return Err(error.context("netem cannot be used")),
            Err(error) => {
                eprintln!("Using the built-in relay, since netem cannot be used: {error:#}")
            }
        }
    }
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let listen = port.local_addr()?;
    let connect = shape.map_or(Ok(listen), |shape| relay::start(shape, listen))?;
    drop(port);
    play(
        if shape.is_some() { "relay" } else { "none" },
        [0, 1].map(|_| Command::new(binary)),
        &listen.to_string(),
        &connect.to_string(),
    )
}

/// Removes `--name VALUE` or `--name=VALUE` from the arguments.
fn take(arguments: &mut Vec<String>, name: &str) -> Result<Option<String>> {
    let Some(position) =
        arguments.iter().position(|argument| argument.split('=').next() == Some(name))
    else {
        return Ok(None);
    };
    if let Some((_, value)) = arguments.remove(position).split_once('=') {
        return Ok(Some(value.into()));
    }
    ensure!(position < arguments.len(), "{name} needs a value");
    Ok(Some(arguments.remove(position)))
}
