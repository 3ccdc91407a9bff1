//! Links and processes for the mpc2 benchmarks.

fn main() {}
