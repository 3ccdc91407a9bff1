//! Shapes, their limits, and NumPy's broadcasting.

use crate::{Error, Result};

/// The most axes that a tensor may have.
pub const MAX_RANK: usize = 12;

/// The most values that a tensor may have.
pub const MAX_VALUES: usize = 1 << 28;

/// The number of values in a shape, if it is within the limits. An empty axis excuses no other.
pub(crate) fn checked_size(shape: &[usize]) -> Result<usize> {
    if shape.len() > MAX_RANK {
        return Err(invalid(format!("a tensor has at most {MAX_RANK} axes, not {}", shape.len())));
    }
    let extent = shape.iter().fold(1usize, |extent, &len| extent.saturating_mul(len.max(1)));
    if extent > MAX_VALUES {
        return Err(invalid(format!(
            "a tensor has at most {MAX_VALUES} values, and the shape {shape:?} has more; use smaller batches"
        )));
    }
    Ok(size(shape))
}

/// The number of values in a shape that has been checked.
pub(crate) fn size(shape: &[usize]) -> usize {
    shape.iter().product()
}

/// The length of a row: of the last axis, or 1 for a scalar.
pub(crate) fn columns(shape: &[usize]) -> usize {
    shape.last().copied().unwrap_or(1)
}

/// The length of one axis.
pub(crate) fn length(shape: &[usize], axis: usize) -> Result<usize> {
    let missing = || invalid(format!("the shape {shape:?} has no axis {axis}"));
    shape.get(axis).copied().ok_or_else(missing)
}

/// `shape` with another length for an axis that it has.
pub(crate) fn resized(shape: &[usize], axis: usize, len: usize) -> Vec<usize> {
    let mut shape = shape.to_vec();
    shape[axis] = len;
    shape
}

/// `shape` with axes of length 1 in front, up to `rank`.
pub(crate) fn ranked(shape: &[usize], rank: usize) -> Vec<usize> {
    let mut longer = vec![1; rank.saturating_sub(shape.len())];
    longer.extend(shape);
    longer
}

/// The shape to which both broadcast.
pub(crate) fn common(left: &[usize], right: &[usize]) -> Result<Vec<usize>> {
    let rank = left.len().max(right.len());
    let longer = |(a, b)| match (a, b) {
        (1, len) | (len, 1) => Ok(len),
        _ if a == b => Ok(a),
        _ => Err(invalid(format!("the shapes {left:?} and {right:?} do not broadcast"))),
    };
    ranked(left, rank).into_iter().zip(ranked(right, rank)).map(longer).collect()
}

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::Parameter(message.into())
}
