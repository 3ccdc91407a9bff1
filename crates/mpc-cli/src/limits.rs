//! What a file may hold. Each limit is checked before memory is taken for it.

use crate::failure::{Failure, Result};

pub const LINE_BYTES: usize = 32 << 20;

/// A row of this many 64-bit shares fits a line.
pub const COLUMNS: u64 = 1 << 20;

/// As in NumPy.
pub const AXES: usize = 64;

/// For a file that streams.
pub const VALUES: u64 = 1 << 32;

/// For a table that is held in memory, at 8 bytes a value.
pub const VALUES_IN_MEMORY: u64 = 1 << 28;

/// Files stream in blocks of whole rows, with about this many values. Each block of `run` is one
/// job for the two parties, so this is part of the wire format.
const BLOCK: usize = 1 << 20;

pub fn block(columns: usize) -> usize {
    (BLOCK / columns).max(1) * columns
}

pub fn check(count: u64, limit: u64, what: &str) -> Result<()> {
    if count > limit {
        return Err(Failure::Input(format!("it has more than the limit of {limit} {what}")));
    }
    Ok(())
}
