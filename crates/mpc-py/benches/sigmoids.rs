//! The Rust call against which `figures.py` sets the Python one. It prints bytes and seconds.

use std::time::Instant;

use mpc_onnx::graph::funcs::{self, Config, Fixed, Format, Private, Role};

const VALUES: usize = 1 << 18;

fn main() -> funcs::Result<()> {
    // The format that the planner picks for this range.
    let (format, range) = (Format::new(18, 12)?, -8.0..=8.0);
    let [(bytes, time), _] = funcs::run_local(Config::default(), async |party| {
        let values = match party.role() {
            Role::Zero => Private::new(&vec![0.5; VALUES], format, range.clone())?,
            Role::One => Private::of_peer(VALUES, format, range.clone())?,
        };
        let x = Fixed::input(party, &values).await?;
        let (before, start) = (party.stats().bytes(), Instant::now());
        funcs::sigmoid(party, &x).await?;
        Ok((party.stats().bytes() - before, start.elapsed()))
    })?;
    println!("{bytes} {}", time.as_secs_f64());
    Ok(())
}
