//! Splitting values into shares, and joining them again.

use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use crate::failure::{Failure, Result};

/// Words from the operating system's randomness.
pub fn random(len: usize) -> Result<Secret<u64>> {
    let mut words = Secret::zeros(len);
    getrandom::fill(bytemuck::cast_slice_mut(&mut words)).map_err(|error| {
        Failure::Other(format!("the operating system gave no randomness: {error}"))
    })?;
    Ok(words)
}

/// Two uniform shares of each raw value.
pub fn split(values: &[i64], format: Format) -> Result<[Secret<u64>; 2]> {
    let (ring, masks) = (format.ring(), random(values.len())?);
    let rest = values
        .iter()
        .zip(&*masks)
        .map(|(&value, &mask)| ring.reduce((value as u64).wrapping_sub(mask)));
    Ok([masks.iter().map(|&mask| ring.reduce(mask)).collect(), rest.collect()])
}

/// The raw values of two parties' shares.
pub fn join([first, second]: [&[u64]; 2], format: Format) -> Secret<i64> {
    first
        .iter()
        .zip(second)
        .map(|(first, &second)| format.ring().signed(first.wrapping_add(second)) as i64)
        .collect()
}
