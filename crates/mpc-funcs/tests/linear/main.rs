//! Linear layers on real shares, against plain integers.

mod case;
mod convolutions;
mod matrices;
mod privacy;
#[allow(dead_code)]
#[path = "../functions/sample.rs"]
mod sample;
mod session;
