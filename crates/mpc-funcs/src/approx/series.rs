//! Chebyshev series on the unit interval.
//!
//! Fitting uses only `libm` and exactly rounded operations, so both parties get the same bits.
//! Evaluation on shares is branch-free, and vectorises.

use std::sync::LazyLock;

use super::{Real, Wide};
use crate::ot::kernel::vectorised;
use crate::prims::Secret;

/// The length of a fitted series: enough to give a whole turn of a sine to the precision of a double.
pub(super) const TERMS: usize = 22;

/// `T_k` at each of the nodes, by `k`.
static AT_NODES: LazyLock<[[Wide; TERMS]; TERMS]> = LazyLock::new(|| {
    let angle = |step: usize| Wide::PI * (step as f64).into() / (2.0 * TERMS as f64).into();
    let cosines: [Wide; 4 * TERMS] = std::array::from_fn(|step| angle(step).cos());
    std::array::from_fn(|k| std::array::from_fn(|node| cosines[k * (2 * node + 1) % (4 * TERMS)]))
});

/// The coefficients of `T_k(2u - 1)`, for `u` from 0 to 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series(pub Vec<Wide>);

impl Series {
    /// Interpolates `f` at the Chebyshev nodes.
    pub fn fit<T: Real>(f: impl Fn(T) -> T) -> Self {
        // Working on the distance from the middle value keeps its rounding out of the other terms.
        let half = T::from(0.5);
        let middle = f(half);
        let samples = AT_NODES[1].map(|node| f(T::near(node) * half + half) - middle);
        let project = |row: &[Wide; TERMS]| {
            let products = row.iter().zip(&samples).map(|(&t, &y)| T::near(t) * y);
            products.fold(T::from(0.0), T::add) / T::from(TERMS as f64 / 2.0)
        };
        let mut terms: Vec<T> = AT_NODES.iter().map(project).collect();
        terms[0] = terms[0] * half + middle;
        Self(terms.into_iter().map(T::into).collect())
    }

    pub fn at<T: Real>(&self, u: T) -> T {
        let (y, zero) = (u + u - T::from(1.0), T::from(0.0));
        let step = |(next, after): (T, T), &term| (T::near(term) + (y + y) * next - after, next);
        let (next, after) = self.0.iter().rev().fold((zero, zero), step);
        next - y * after
    }

    /// An interval that holds every value, but for the rounding of doubles.
    pub fn extent(&self) -> [f64; 2] {
        let (middle, swing) = (self.0.first().map_or(0.0, |term| term.high), self.tail(1));
        [middle - swing, middle + swing]
    }

    /// The most that the terms from `start` on can add.
    pub fn tail(&self, start: usize) -> f64 {
        self.0.iter().skip(start).map(|term| term.high.abs()).sum()
    }

    /// Drops as many last terms as `allowance` pays for.
    #[must_use]
    pub fn trimmed(mut self, allowance: f64) -> Self {
        let len = (0..self.0.len()).find(|&len| self.tail(len) <= allowance);
        self.0.truncate(len.unwrap_or(self.0.len()));
        self
    }

    /// Times a power of two.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|term| term.scaled(factor)).collect())
    }
}

/// The Chebyshev polynomials at some secret points, on which many series can then be evaluated.
pub(crate) struct Basis<T: Real> {
    /// For each group of points, each polynomial at each point.
    values: Secret<[T; GROUP]>,
    terms: usize,
}

/// Points are worked this many at a time, so that a group's sums stay in registers.
const GROUP: usize = 32;

impl<T: Real> Basis<T> {
    /// The first `terms` polynomials at `word / 2^bits`, for the low `bits` bits of each word.
    pub fn new(words: &[u64], bits: u32, terms: usize) -> Self {
        let terms = terms.max(2);
        let mut values = Secret::<[T; GROUP]>::zeros(words.len().div_ceil(GROUP) * terms);
        vectorised(
            #[inline(always)]
            || {
                for (words, values) in words.chunks(GROUP).zip(values.chunks_exact_mut(terms)) {
                    values[0] = [T::from(1.0); GROUP];
                    for (y, word) in values[1].iter_mut().zip(words) {
                        *y = T::centred(word << 1 << (63 - bits));
                    }
                    for k in 2..terms {
                        values[k] = std::array::from_fn(|i| {
                            (values[1][i] + values[1][i]) * values[k - 1][i] - values[k - 2][i]
                        });
                    }
                }
            },
        );
        Self { values, terms }
    }

    /// The nearest integers to a series, in two's complement.
    pub fn round(&self, series: &Series, out: &mut [u64]) {
        vectorised(
            #[inline(always)]
            || {
                for (out, values) in out.chunks_mut(GROUP).zip(self.values.chunks_exact(self.terms))
                {
                    let mut sums = [T::from(0.0); GROUP];
                    for (&term, values) in series.0.iter().zip(values).rev() {
                        sums = std::array::from_fn(|i| sums[i] + T::near(term) * values[i]);
                    }
                    for (out, sum) in out.iter_mut().zip(sums) {
                        *out = sum.to_word();
                    }
                }
            },
        );
    }
}
