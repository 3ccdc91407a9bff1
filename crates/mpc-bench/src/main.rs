//! One party of the benchmarks, the regression check, or the check for leaks by timing.

use std::process::ExitCode;

use clap::Parser;
use mpc_bench::{check, constant_time, driver};

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Plays one party of the tables. Party 1 prints and writes the report.
    #[command(override_usage = "cargo xtask bench-lan|bench-wan|bench [--link LINK] [OPTIONS]")]
    Tables(driver::Settings),
    /// Compares every row and function with the committed baseline.
    #[command(override_usage = "cargo xtask check [OPTIONS]")]
    Check(check::Settings),
    /// Runs every row and function under Valgrind, which reports each branch and address that
    /// depends on a secret.
    #[command(override_usage = "cargo xtask constant-time [OPTIONS]")]
    ConstantTime(constant_time::Settings),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Tables(settings) => driver::run(&settings),
        Command::Check(settings) => check::run(&settings),
        Command::ConstantTime(settings) => constant_time::run(&settings),
    };
    if let Err(error) = &outcome {
        eprintln!("error: {error}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}
