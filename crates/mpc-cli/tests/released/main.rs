//! What the releases promised of `mpc2`: its flags, its exit codes, and that stored files open.
//!
//! These tests pass on the release itself. Add to them, and never change what they expect.

#[allow(dead_code, reason = "the tests of the command use the rest")]
#[path = "../command/desk.rs"]
mod desk;
mod exit_codes;
mod flags;
mod stored;
