//! Writing a function as a sum of products, for a given cut of its input.

use super::series::TERMS;
use super::{Precision, Real, Series, Wide, two_to};
use crate::mw::Bound;

/// An exponential may grow by at most `e` to this power over a segment, for its series to converge.
const STEEPEST: f64 = 4.5;

/// A sampled error is raised by this factor, for what lies between the samples.
const SAMPLING_MARGIN: f64 = 1.25;

/// A stretch may take this many more bits of the input's ring, and then fills the table to 8/9 or better.
const STRETCH_BITS: u32 = 3;

/// A cut of an input range into segments. An input is first multiplied by `stretch`, so that the
/// range fills the table though a segment has `2^low_bits` values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segments {
    pub stretch: i128,
    /// The stretched input at which row 0 starts.
    pub start: i128,
    pub low_bits: u32,
    pub index_bits: u32,
    /// How many of the `2^index_bits` rows an input can select.
    pub rows: usize,
}

impl Segments {
    /// The shortest segments with which `index_bits` cover `input`, in a ring of `ring_bits`.
    pub fn new(input: Bound, index_bits: u32, ring_bits: u32) -> Option<Self> {
        let (low, span, size) = (input.low(), input.high() - input.low(), 1 << index_bits);
        // With no low bits there is no carry, and no spare row for it.
        if span < size {
            return Some(Self {
                stretch: 1,
                start: low,
                low_bits: 0,
                index_bits,
                rows: span as usize + 1,
            });
        }
        let least = (1..64).find(|&low_bits| span >> low_bits < size - 1)?;
        let low_bits = least + ring_bits.saturating_sub(least + index_bits).min(STRETCH_BITS);
        let stretch = (((size - 1) << low_bits) - 1) / span;
        let rows = ((span * stretch) >> low_bits) as usize + 2;
        Some(Self { stretch, start: low * stretch - (1 << low_bits), low_bits, index_bits, rows })
    }

    /// The input that lies `position` segments into `row`.
    fn input<T: Real>(self, row: usize, position: T) -> T {
        let start = T::near(Wide::integer(self.start + ((row as i128) << self.low_bits)));
        (start + position * two_to(self.low_bits).into()) / (self.stretch as f64).into()
    }
}

/// One summand: an entry, which depends on the row and party 0's position, times a factor.
#[derive(Clone)]
pub(super) struct Product {
    pub entries: Vec<Series>,
    /// A function of party 1's position, and whether it can be negative. `None` stands for 1.
    pub factor: Option<(Series, bool)>,
}

impl Product {
    pub fn extent(&self) -> [f64; 2] {
        let extents = self.entries.iter().map(Series::extent);
        extents.fold([f64::MAX, f64::MIN], |[low, high], [from, to]| [low.min(from), high.max(to)])
    }
}

/// A sum of products that is within `error` of a function.
pub(super) struct Expansion {
    pub products: Vec<Product>,
    pub error: f64,
    pub precision: Precision,
}

impl Expansion {
    /// The function's own values, where a segment is a single input.
    pub fn tabulated<T: Real>(f: &dyn Fn(T) -> T, segments: Segments) -> Self {
        let entry = |row| Series(vec![f(segments.input(row, 0.0.into())).into()]);
        let product = Product { entries: (0..segments.rows).map(entry).collect(), factor: None };
        Self { products: vec![product], error: 0.0, precision: T::PRECISION }
    }

    /// `exp(rate * x + log_scale)`, which is a single product.
    pub fn exponential<T: Real>(rate: T, log_scale: T, segments: Segments) -> Option<Self> {
        let growth = rate * two_to(segments.low_bits).into() / (segments.stretch as f64).into();
        let top = if growth.double() > 0.0 { growth } else { 0.0.into() };
        let entry =
            |row| Series::fit(|a: T| (rate * segments.input(row, a) + log_scale + top).exp());
        (growth.double().abs() <= STEEPEST).then(|| {
            let factor = Some((Series::fit(|b: T| (growth * b - top).exp()), false));
            let product = Product { entries: (0..segments.rows).map(entry).collect(), factor };
            Self { products: vec![product], error: 0.0, precision: T::PRECISION }
        })
    }

    /// Any smooth function, by Chebyshev polynomials of party 1's position: one expansion for each
    /// of the lowest degrees that come within `tolerance`. `samples` are inputs with their values.
    pub fn polynomial<T: Real>(
        f: &dyn Fn(T) -> T,
        segments: Segments,
        samples: &[(i128, T)],
        tolerance: f64,
    ) -> Vec<Self> {
        // A row serves the two segments that the positions' sum can reach.
        let rows: Vec<_> = (0..segments.rows)
            .map(|row| Series::fit(|u: T| f(segments.input(row, u + u))))
            .collect();
        if !rows.iter().all(|row| row.tail(0).is_finite() && row.tail(TERMS - 1) < tolerance) {
            return Vec::new();
        }
        let miss = |&(x, value): &(i128, T)| {
            let offset = x * segments.stretch - segments.start;
            let (row, position) = (offset >> segments.low_bits, offset % (1 << segments.low_bits));
            let u = T::near(Wide::integer(position).scaled(0.5 / two_to(segments.low_bits)));
            let by = |row: i128, u: T| (rows[row as usize].at(u) - value).double().abs();
            by(row, u).max(by(row - 1, u + 0.5.into()))
        };
        let fit_error = SAMPLING_MARGIN * samples.iter().map(miss).fold(0.0, f64::max);

        let grids: Vec<Grid<T>> = rows.iter().map(separate).collect();
        let product = |degree: usize| {
            let mut polynomial = vec![Wide::from(0.0); degree + 1];
            polynomial[degree] = 1.0.into();
            let entries = grids.iter().map(|grid| Series(grid[degree].map(T::into).into()));
            let factor = (degree > 0).then_some((Series(polynomial), true));
            Product { entries: entries.collect(), factor }
        };
        let dropped = |kept: usize| {
            let size = |term: &T| term.double().abs();
            let of_row = |grid: &Grid<T>| grid[kept..].iter().flatten().map(size).sum::<f64>();
            grids.iter().map(of_row).fold(0.0, f64::max)
        };
        let expansion = |(kept, error)| Self {
            products: (0..kept).map(product).collect(),
            error,
            precision: T::PRECISION,
        };
        let errors = (1..TERMS).map(|kept| (kept, fit_error + dropped(kept)));
        errors.filter(|&(_, error)| error < tolerance).take(2).map(expansion).collect()
    }
}

/// The coefficients of `T_d(y) T_k(x)`, by `d` and then `k`.
type Grid<T> = [[T; TERMS]; TERMS];

/// Rewrites a series in `(x + y) / 2` as one in `x` and `y`, by Clenshaw's recurrence on grids.
fn separate<T: Real>(series: &Series) -> Grid<T> {
    let empty = [[T::from(0.0); TERMS]; TERMS];
    let (mut next, mut after) = (empty, empty);
    for (index, &term) in series.0.iter().enumerate().rev() {
        // x T_k = (T_(k+1) + T_|k-1|) / 2, and likewise in y.
        let weight = T::from(if index == 0 { 0.25 } else { 0.5 });
        let (mut sum, degrees) = (empty, series.0.len() - 1 - index);
        for d in 0..degrees {
            for k in 0..degrees - d {
                let part = weight * next[d][k];
                for (d, k) in [(d, k + 1), (d, k.abs_diff(1)), (d + 1, k), (d.abs_diff(1), k)] {
                    sum[d][k] = sum[d][k] + part;
                }
                sum[d][k] = sum[d][k] - after[d][k];
            }
        }
        sum[0][0] = sum[0][0] + T::near(term);
        (next, after) = (sum, next);
    }
    next
}
