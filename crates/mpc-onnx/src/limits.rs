//! What a model may hold. Each limit is checked before memory is taken for it.

use mpc_graph::{MAX_RANK, MAX_VALUES};

use crate::{Error, Result};

/// Protocol buffers end here, so larger models keep their weights in other files.
pub const FILE_BYTES: usize = 1 << 31;

/// Also the limit on weight tensors, on inputs and on outputs.
pub const NODES: usize = 1 << 18;

pub const ATTRIBUTES: usize = 64;

/// Of all tensors together, at 8 bytes each.
pub const WEIGHTS: usize = 1 << 31;

pub const NEWEST_OPSET: i64 = 29;

pub fn check(count: usize, limit: usize, what: &'static str) -> Result<()> {
    if count > limit {
        return Err(Error::Limit(limit, what));
    }
    Ok(())
}

/// The number of values in a tensor of `shape`. An empty one is held to the limit too, as if its
/// empty axes were not there, so that no product of its dimensions can overflow.
pub fn values(shape: &[usize]) -> Result<usize, String> {
    if shape.len() > MAX_RANK {
        return Err(format!("it has {} axes, and the limit is {MAX_RANK}", shape.len()));
    }
    let extent = shape.iter().fold(1usize, |extent, &len| extent.saturating_mul(len.max(1)));
    if extent > MAX_VALUES {
        return Err(format!("its shape {shape:?} is beyond the limit of {MAX_VALUES} values"));
    }
    Ok(shape.iter().product())
}

/// A shape from a file's signed numbers, within the limits.
pub fn shape(dims: &[i64]) -> Result<Vec<usize>, String> {
    let shape: Result<Vec<_>, _> = dims.iter().map(|&len| usize::try_from(len)).collect();
    let shape = shape.map_err(|_| "its shape has a negative dimension")?;
    values(&shape)?;
    Ok(shape)
}
