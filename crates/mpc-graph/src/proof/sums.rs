//! The ranges of matrix products and convolutions, for each channel of the result.
//!
//! Intervals alone fail in a transformer's first block. Two facts about whole rows save it:
//!
//! 1. A normalised row `z` has `|z| <= sqrt(n)`, so `|z . w| <= sqrt(n) |w|`, by Cauchy and Schwarz.
//! 2. A softmax's row has no negative entry and sums to 1 at most, so its product with a column lies
//!    between that column's extremes and 0.

use bytemuck::{Pod, Zeroable};

use super::ranges::{Ranges, Rows};
use crate::dense::{Convolution, Matrices};
use crate::funcs::prims::Secret;
use crate::interval::Interval;

/// An error of doubles below this is far inside what rounding to any plan's last bit allows for.
const NEGLIGIBLE: f64 = 1.0 / (1u64 << 40) as f64;

/// What one value of a result is made of.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Column {
    sum: Interval,
    /// The sum of the terms' magnitudes, which bounds the error of `sum`.
    magnitude: f64,
    /// The sum of the squares of the right-hand factors, and their extremes with 0.
    squares: f64,
    extremes: Interval,
}

impl Column {
    /// Adds the product of `x` and `weight`, which encoding moves by up to `blur`, but not past 0.
    #[inline]
    fn add(&mut self, x: Interval, weight: Interval, blur: f64) {
        let low = if weight.low < 0.0 { weight.low - blur } else { (weight.low - blur).max(0.0) };
        let high =
            if weight.high > 0.0 { weight.high + blur } else { (weight.high + blur).min(0.0) };
        let weight = Interval::new(low, high);
        let term = x.times(weight);
        self.sum = self.sum.plus(term);
        self.magnitude += term.peak();
        self.squares += weight.peak() * weight.peak();
        self.extremes = self.extremes.union(weight);
    }

    /// The range of a sum of `terms` products, of which each added one stands for `repeats`.
    fn range(self, terms: usize, repeats: usize, rows: Rows) -> Interval {
        let repeats = repeats as f64;
        let by_rows = match rows {
            Rows::Any => Interval::ALL,
            Rows::Norm(norm) => Interval::around_zero(norm * libm::sqrt(self.squares * repeats)),
            Rows::Convex(total) => self.extremes.times(Interval::new(total, total)),
        };
        let sum = self.sum.times(Interval::new(repeats, repeats)).within(by_rows);
        allow_for_doubles(sum, self.magnitude * repeats, terms)
    }
}

/// Widens the computed range of a sum by what doubles may have lost of it.
pub(super) fn allow_for_doubles(sum: Interval, magnitude: f64, terms: usize) -> Interval {
    let error = magnitude * (terms + 2) as f64 * f64::EPSILON;
    if error < NEGLIGIBLE { sum } else { sum.widened(error) }
}

pub(super) fn matmul(left: &Ranges, right: &Ranges, matrices: Matrices, blur: f64) -> Ranges {
    // Leading axes stay apart, as attention's heads, only where each has a matrix of its own.
    let rank = left.shape().len().max(right.shape().len()).max(2);
    let rows = left.rows;
    let (left, right) = (left.ranked(rank).united(0..rank - 1), right.ranked(rank));
    let [depth, columns] = [right.shape()[rank - 2], right.shape()[rank - 1]];
    let given = left.shape()[rank - 1];
    let terms = depth.max(given);

    let mut sums = Secret::<Column>::zeros(right.low.values().len() / depth);
    for (matrix, sums) in sums.chunks_mut(columns).enumerate() {
        for term in 0..terms {
            let (x, row) = (left.at(term % given), (matrix * depth + term % depth) * columns);
            for (column, sum) in sums.iter_mut().enumerate() {
                sum.add(x, right.at(row + column), blur);
            }
        }
    }
    let shape = match matrices.batch {
        1 => vec![columns],
        _ => [&right.shape()[..rank - 2], &[1, columns]].concat(),
    };
    let range = |sum: &Column| sum.range(matrices.inner, matrices.inner / terms, rows);
    Ranges::collect(&shape, sums.iter().map(range))
}

pub(super) fn conv(
    image: &Ranges,
    kernels: &Ranges,
    convolution: Convolution,
    blur: f64,
) -> Ranges {
    let Matrices { batch: groups, rows: filters, inner: terms, .. } = convolution.matrices();
    let padded = convolution.windows.iter().any(|window| window.padding != (0, 0));
    let image = image.ranked(4).united([0, 2, 3]);
    let image = if padded { image.map(|range| range.union(Interval::ZERO)) } else { image };
    if kernels.low.values().len() == 1 {
        let mut sum = Column::zeroed();
        sum.add(image.hull(), kernels.at(0), blur);
        return Ranges::uniform(sum.range(terms, terms, Rows::Any));
    }

    let ([_, channels, ..], [down, across]) = (convolution.image, convolution.windows);
    let image = image.spread(&[1, channels, 1, 1]);
    let kernels = kernels.spread(&[groups * filters, channels / groups, down.size, across.size]);
    let range = |filter: usize| {
        let (first, mut sum) = (filter / filters * (channels / groups), Column::zeroed());
        for term in 0..terms {
            let channel = first + term / (down.size * across.size);
            sum.add(image.at(channel), kernels.at(filter * terms + term), blur);
        }
        sum.range(terms, 1, Rows::Any)
    };
    Ranges::collect(&[groups * filters, 1, 1], (0..groups * filters).map(range))
}
