//! The windows of convolution and pooling.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::shape::{MAX_VALUES, invalid};

/// How a kernel slides along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    /// The number of taps.
    pub size: usize,
    /// The distance from one window to the next.
    pub stride: usize,
    /// The distance from one tap to the next.
    pub dilation: usize,
    /// How many positions are added before the axis, and after it.
    pub padding: (usize, usize),
}

impl Window {
    /// `size` adjacent taps, at every position where they fit without padding.
    pub fn new(size: usize) -> Self {
        Self { size, stride: 1, dilation: 1, padding: (0, 0) }
    }

    /// How many windows fit an axis of `len` values.
    pub(crate) fn count(self, len: usize) -> Result<usize> {
        let Self { size, stride, dilation, padding: (before, after) } = self;
        let counts_valid = [size, stride, dilation].iter().all(|n| (1..=MAX_VALUES).contains(n));
        if !counts_valid || before.max(after) > MAX_VALUES {
            return Err(invalid(format!("{self:?} is not valid")));
        }
        let span = (size - 1).saturating_mul(dilation).saturating_add(1);
        match (before + len + after).checked_sub(span) {
            Some(room) => Ok(room / stride + 1),
            None => Err(invalid(format!("{self:?} does not fit an axis of length {len}"))),
        }
    }

    /// The position that a tap of a window reads, or `None` in the padding.
    pub(crate) fn position(self, window: usize, tap: usize, len: usize) -> Option<usize> {
        let padded = window * self.stride + tap * self.dilation;
        padded.checked_sub(self.padding.0).filter(|&position| position < len)
    }
}
