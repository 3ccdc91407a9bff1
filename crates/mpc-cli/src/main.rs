//! The `mpc2` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    mpc_cli::run(std::env::args_os()).into()
}
