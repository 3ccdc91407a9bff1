//! The command line: a file for each command.

mod eval;
mod keygen;
mod reveal;
mod run;
mod share;

use std::ffi::OsString;

use clap::Parser;

use crate::failure::{Failure, Result};
use crate::model::{infer, plan, serve};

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

  A model on one host, and its input on another:
    alice$ mpc2 serve model.onnx --listen 0.0.0.0:7000 --key alice.key --peer bob.crt
    bob$   mpc2 infer --connect alice:7000 --key bob.key --peer alice.crt --input x.npy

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
    /// Show what a client learns of an ONNX model, and what a query costs
    Plan(plan::Arguments),
    /// Answer private queries with an ONNX model
    Serve(serve::Arguments),
    /// Query a model without showing it the inputs
    Infer(infer::Arguments),
    /// Make a private key, and a certificate for the peer
    Keygen(keygen::Arguments),
}

/// Does what `mpc2` does with these arguments, the first of which is its own name, and gives the
/// exit code.
///
/// ```
/// assert_eq!(mpc_cli::run(["mpc2", "eval", "relu", "no-such-file.csv"]), 3);
/// ```
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let command = match Command::try_parse_from(arguments) {
        Ok(command) => command,
        Err(help_or_refusal) => {
            let _ = help_or_refusal.print();
            return help_or_refusal.exit_code() as u8;
        }
    };
    match command.execute() {
        Ok(()) | Err(Failure::ReaderGone) => 0,
        Err(failure) => {
            say!("error: {failure}");
            failure.exit_code()
        }
    }
}

impl Command {
    fn execute(self) -> Result<()> {
        match self {
            Self::Eval(arguments) => arguments.execute(),
            Self::Share(arguments) => arguments.execute(),
            Self::Run(arguments) => arguments.execute(),
            Self::Reveal(arguments) => arguments.execute(),
            Self::Plan(arguments) => arguments.execute(),
            Self::Serve(arguments) => arguments.execute(),
            Self::Infer(arguments) => arguments.execute(),
            Self::Keygen(arguments) => arguments.execute(),
        }
    }
}

#[test]
fn the_arguments_are_consistent() {
    <Command as clap::CommandFactory>::command().debug_assert();
}
