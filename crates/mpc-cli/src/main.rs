//! The `mpc2` command.

#![forbid(unsafe_code)]

use std::process::ExitCode;
use std::sync::Arc;

use signal_hook::consts::SIGABRT;
use signal_hook::flag::register_conditional_shutdown;

fn main() -> ExitCode {
    // When memory runs out, Rust says so and aborts. That is to end with the code for a failure of
    // the machine, and without a core dump full of secrets.
    let always = Arc::new(true.into());
    let _ = register_conditional_shutdown(SIGABRT, 1, always);
    mpc_cli::run(std::env::args_os()).into()
}
