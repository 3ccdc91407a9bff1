//! What is proved of one tensor.

use crate::funcs::prims::Secret;
use crate::interval::Interval;
use crate::shape::{self, size};
use crate::{Array, Result};

/// An interval for each value. The ends broadcast to the tensor's shape, so one interval for all
/// values, or one for each channel, takes no more room than that.
#[derive(Clone, Debug)]
pub(crate) struct Ranges {
    pub low: Array,
    pub high: Array,
    pub rows: Rows,
}

/// What holds for each row as a whole.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rows {
    Any,
    /// Its Euclidean norm is at most this.
    Norm(f64),
    /// No entry is negative, and their sum is at most this.
    Convex(f64),
}

impl Ranges {
    pub fn between(low: Array, high: Array) -> Self {
        Self { low, high, rows: Rows::Any }
    }

    pub fn uniform(range: Interval) -> Self {
        Self::between(Array::scalar(range.low), Array::scalar(range.high))
    }

    pub fn exactly(values: Array) -> Self {
        Self::between(values.clone(), values)
    }

    /// An end that is NaN becomes infinite.
    pub fn collect(shape: &[usize], intervals: impl Iterator<Item = Interval>) -> Self {
        let [mut low, mut high] = [(); 2].map(|()| Secret::zeros(size(shape)));
        for ((low, high), interval) in low.iter_mut().zip(high.iter_mut()).zip(intervals) {
            (*low, *high) = (interval.low.max(f64::NEG_INFINITY), interval.high.min(f64::INFINITY));
        }
        Self::between(Array::of(shape, low), Array::of(shape, high))
    }

    pub fn shape(&self) -> &[usize] {
        self.low.shape()
    }

    pub fn intervals(&self) -> impl Iterator<Item = Interval> {
        self.low.values().iter().zip(self.high.values()).map(|(&low, &high)| Interval { low, high })
    }

    pub fn at(&self, index: usize) -> Interval {
        Interval::new(self.low.values()[index], self.high.values()[index])
    }

    pub fn hull(&self) -> Interval {
        self.intervals().reduce(Interval::union).unwrap_or(Interval::ZERO)
    }

    pub fn with_rows(self, rows: Rows) -> Self {
        Self { rows, ..self }
    }

    pub fn map(&self, f: impl Fn(Interval) -> Interval) -> Self {
        Self::collect(self.shape(), self.intervals().map(f))
    }

    pub fn zip(&self, other: &Self, f: impl Fn(Interval, Interval) -> Interval) -> Result<Self> {
        let shape = shape::common(self.shape(), other.shape())?;
        let (left, right) = (self.spread(&shape), other.spread(&shape));
        Ok(Self::collect(&shape, left.intervals().zip(right.intervals()).map(|(a, b)| f(a, b))))
    }

    pub fn spread(&self, shape: &[usize]) -> Self {
        Self::between(self.low.spread(shape), self.high.spread(shape))
    }

    pub fn reshaped(&self, shape: &[usize]) -> Self {
        Self::between(self.low.reshaped(shape), self.high.reshaped(shape))
    }

    /// With all the axes of a tensor of this rank.
    pub fn ranked(&self, rank: usize) -> Self {
        self.reshaped(&shape::ranked(self.shape(), rank))
    }

    /// The union along each of some axes, which are left with a length of 1.
    pub fn united(&self, axes: impl IntoIterator<Item = usize>) -> Self {
        axes.into_iter().fold(self.clone(), |ranges, axis| ranges.united_along(axis))
    }

    /// The same intervals, with a length of 1 for each axis along which they do not change.
    pub fn compact(self) -> Self {
        (0..self.shape().len()).fold(self, |ranges, axis| {
            let (block, inner) = (size(&ranges.shape()[axis..]), size(&ranges.shape()[axis + 1..]));
            let repeats = |block: &[f64]| block[inner..] == block[..block.len() - inner];
            let ends = [&ranges.low, &ranges.high];
            let constant = ends.iter().all(|end| end.values().chunks(block).all(repeats));
            if constant { ranges.united_along(axis) } else { ranges }
        })
    }

    fn united_along(self, axis: usize) -> Self {
        let (len, inner) = (self.shape()[axis], size(&self.shape()[axis + 1..]));
        if len == 1 {
            return self;
        }
        let shape = shape::resized(self.shape(), axis, 1);
        let unite = |end: &Array, pick: fn(f64, f64) -> f64| {
            let mut united = Secret::zeros(size(&shape));
            for (united, block) in united.chunks_mut(inner).zip(end.values().chunks(len * inner)) {
                united.copy_from_slice(&block[..inner]);
                for line in block.chunks(inner) {
                    united.iter_mut().zip(line).for_each(|(end, &next)| *end = pick(*end, next));
                }
            }
            Array::of(&shape, united)
        };
        Self::between(unite(&self.low, f64::min), unite(&self.high, f64::max))
    }
}
