//! Chebyshev series on the unit interval.
//!
//! Fitting uses only `libm` and exactly rounded operations, so both parties get the same bits.
//! Evaluation on shares is branch-free, and vectorises.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::ot::kernel::vectorised;
use crate::prims::Secret;

/// The length of a fitted series: enough to give a whole turn of a sine to the precision of a double.
pub(super) const TERMS: usize = 22;

/// `T_k` at each of the nodes, by `k`.
static AT_NODES: LazyLock<[[f64; TERMS]; TERMS]> = LazyLock::new(|| {
    let angle =
        |k: usize, node: usize| PI * (k * (2 * node + 1) % (4 * TERMS)) as f64 / (2 * TERMS) as f64;
    std::array::from_fn(|k| std::array::from_fn(|node| libm::cos(angle(k, node))))
});

/// Adding this to a double below 2^51 leaves the nearest integer in its low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The coefficients of `T_k(2u - 1)`, for `u` from 0 to 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series(pub Vec<f64>);

impl Series {
    /// Interpolates `f` at the Chebyshev nodes.
    pub fn fit(f: impl Fn(f64) -> f64) -> Self {
        // Working on the distance from the middle value keeps its rounding out of the other terms.
        let middle = f(0.5);
        let samples = AT_NODES[1].map(|node| f((node + 1.0) / 2.0) - middle);
        let project = |row: &[f64; TERMS]| {
            row.iter().zip(&samples).map(|(t, y)| t * y).sum::<f64>() * 2.0 / TERMS as f64
        };
        let mut terms: Vec<f64> = AT_NODES.iter().map(project).collect();
        terms[0] = terms[0] / 2.0 + middle;
        Self(terms)
    }

    pub fn at(&self, u: f64) -> f64 {
        let y = 2.0 * u - 1.0;
        let (next, after) = self
            .0
            .iter()
            .rev()
            .fold((0.0, 0.0), |(next, after), term| (term + 2.0 * y * next - after, next));
        next - y * after
    }

    /// An interval that holds every value.
    pub fn extent(&self) -> [f64; 2] {
        let (middle, swing) = (self.0.first().copied().unwrap_or(0.0), self.tail(1));
        [middle - swing, middle + swing]
    }

    /// The most that the terms from `start` on can add.
    pub fn tail(&self, start: usize) -> f64 {
        self.0.iter().skip(start).map(|term| term.abs()).sum()
    }

    /// Drops as many last terms as `allowance` pays for.
    #[must_use]
    pub fn trimmed(mut self, allowance: f64) -> Self {
        let len = (0..self.0.len()).find(|&len| self.tail(len) <= allowance);
        self.0.truncate(len.unwrap_or(self.0.len()));
        self
    }

    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|term| term * factor).collect())
    }
}

/// The Chebyshev polynomials at some secret points, on which many series can then be evaluated.
pub(crate) struct Basis {
    /// For each group of points, each polynomial at each point.
    values: Secret<[f64; GROUP]>,
    terms: usize,
}

/// Points are worked this many at a time, so that a group's sums stay in registers.
const GROUP: usize = 32;

impl Basis {
    /// The first `terms` polynomials at `word / 2^bits`, for the low `bits` bits of each word.
    pub fn new(words: &[u64], bits: u32, terms: usize) -> Self {
        let terms = terms.max(2);
        let mut values = Secret::<[f64; GROUP]>::zeros(words.len().div_ceil(GROUP) * terms);
        vectorised(
            #[inline(always)]
            || {
                for (words, values) in words.chunks(GROUP).zip(values.chunks_exact_mut(terms)) {
                    values[0] = [1.0; GROUP];
                    for (y, word) in values[1].iter_mut().zip(words) {
                        // The bits become the mantissa of a double from 2 to 4.
                        *y = f64::from_bits(2f64.to_bits() | word << 1 << (63 - bits) >> 12) - 3.0;
                    }
                    for k in 2..terms {
                        values[k] = std::array::from_fn(|i| {
                            2.0 * values[1][i] * values[k - 1][i] - values[k - 2][i]
                        });
                    }
                }
            },
        );
        Self { values, terms }
    }

    /// The nearest integers to a series that stays below 2^51, in two's complement.
    pub fn round(&self, series: &Series, out: &mut [u64]) {
        vectorised(
            #[inline(always)]
            || {
                for (out, values) in out.chunks_mut(GROUP).zip(self.values.chunks_exact(self.terms))
                {
                    let mut sums = [0.0; GROUP];
                    for (term, values) in series.0.iter().zip(values).rev() {
                        sums = std::array::from_fn(|i| sums[i] + term * values[i]);
                    }
                    for (out, sum) in out.iter_mut().zip(sums) {
                        *out = (sum + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
                    }
                }
            },
        );
    }
}
