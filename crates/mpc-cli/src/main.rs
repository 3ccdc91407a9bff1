#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

/// Writes a line to standard error. Unlike `eprintln!` it does not panic if nobody is reading.
macro_rules! say {
    ($($message:tt)*) => {{
        let _ = std::io::Write::write_all(&mut std::io::stderr(), (format!($($message)*) + "\n").as_bytes());
    }};
}

mod command;
mod decimal;
mod failure;
mod function;
mod limits;
mod lines;
mod output;
mod progress;
mod range;
mod share_file;
mod table;

use std::process::ExitCode;

use clap::Parser;

use crate::command::{eval, keygen, reveal, run, share};
use crate::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  On one machine:
    mpc2 eval sigmoid scores.csv

  Between two hosts, which first swap their .crt files:
    alice$ mpc2 keygen alice
    bob$   mpc2 keygen bob
    alice$ mpc2 share scores.csv -o x --range -50..50        (and sends x.1.shares to bob)
    alice$ mpc2 run softmax x.0.shares -o y.0.shares --listen 0.0.0.0:7000 --key alice.key --peer bob.crt
    bob$   mpc2 run softmax x.1.shares -o y.1.shares --connect alice:7000 --key bob.key --peer alice.crt
    bob$   mpc2 reveal y.0.shares y.1.shares

Exit codes: 0 done, 2 bad usage, 3 bad input, 4 the peer failed or disagrees, 1 anything else.";

/// Real-number functions on secret-shared data, between two parties and with no dealer
#[derive(Parser)]
#[command(name = "mpc2", version, after_help = EXAMPLES)]
enum Command {
    /// Apply a function to a table of numbers, with both parties on this machine
    Eval(eval::Arguments),
    /// Split a table of numbers into two share files
    Share(share::Arguments),
    /// Apply a function to a share file, together with the host that has the other one
    Run(run::Arguments),
    /// Join two share files into a table of numbers
    Reveal(reveal::Arguments),
    /// Make a private key, and a certificate for the peer
    Keygen(keygen::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Eval(arguments) => arguments.execute(),
        Command::Share(arguments) => arguments.execute(),
        Command::Run(arguments) => arguments.execute(),
        Command::Reveal(arguments) => arguments.execute(),
        Command::Keygen(arguments) => arguments.execute(),
    };
    match outcome {
        Ok(()) | Err(Failure::ReaderGone) => ExitCode::SUCCESS,
        Err(failure) => {
            say!("error: {failure}");
            failure.exit_code()
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::test_runner::{Config, RngSeed};

    /// The settings of every property test in this crate.
    pub fn seeded() -> Config {
        Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            cases: 2000,
            ..Config::default()
        }
    }

    #[test]
    fn the_arguments_are_consistent() {
        <super::Command as clap::CommandFactory>::command().debug_assert();
    }
}
