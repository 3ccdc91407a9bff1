//! What a user tells the planner.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::{Inputs, Tensor};

/// The precision of a [`Plan`](crate::Plan), and the ranges that no proof gives.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) frac: u32,
    pub(crate) ranges: BTreeMap<Tensor, (f64, f64)>,
    pub(crate) samples: Vec<Inputs>,
}

impl Default for Options {
    fn default() -> Self {
        Self { frac: 12, ranges: BTreeMap::new(), samples: Vec::new() }
    }
}

impl Options {
    /// The fraction bits of every shared real, from 4 to 32. The default is 12.
    #[must_use]
    pub fn frac(mut self, frac: u32) -> Self {
        self.frac = frac;
        self
    }

    /// Declares a public range. An input is refused outside it. Any other tensor that depends on an
    /// input is clamped to it, at no cost where the proof shows that it is within.
    #[must_use]
    pub fn range(mut self, x: Tensor, range: RangeInclusive<f64>) -> Self {
        self.ranges.insert(x, range.into_inner());
        self
    }

    /// Adds typical values for all inputs. If no proof fits, the planner clamps some tensors to what
    /// the samples gave there, with headroom. The peer learns those limits as powers of two.
    #[must_use]
    pub fn sample(mut self, inputs: Inputs) -> Self {
        self.samples.push(inputs);
        self
    }
}
