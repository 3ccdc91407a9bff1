//! Writing a function as a sum of products, for a given cut of its input.

use super::series::TERMS;
use super::{Series, two_to};
use crate::mw::Bound;

/// An exponential may grow by at most `e` to this power over a segment, for its series to converge.
const STEEPEST: f64 = 4.5;

/// A sampled error is raised by this factor, for what lies between the samples.
const SAMPLING_MARGIN: f64 = 1.25;

/// A cut of an input range into segments of `2^low_bits` values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segments {
    /// The input at which row 0 starts.
    pub start: i128,
    pub low_bits: u32,
    pub index_bits: u32,
    /// How many of the `2^index_bits` rows an input can select.
    pub rows: usize,
}

impl Segments {
    /// The shortest segments with which `index_bits` cover `input`.
    pub fn new(input: Bound, index_bits: u32) -> Option<Self> {
        // With no low bits there is no carry, and no spare row for it.
        let rows = |low_bits: u32| {
            ((input.high() - input.low()) >> low_bits) + 1 + i128::from(low_bits > 0)
        };
        let low_bits = (0..64).find(|&low_bits| rows(low_bits) <= 1 << index_bits)?;
        let start = input.low() - (i128::from(low_bits > 0) << low_bits);
        Some(Self { start, low_bits, index_bits, rows: rows(low_bits) as usize })
    }

    /// The input that lies `position` segments into `row`.
    fn input(self, row: usize, position: f64) -> f64 {
        (self.start + ((row as i128) << self.low_bits)) as f64 + position * two_to(self.low_bits)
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
}

impl Expansion {
    /// The function's own values, where a segment is a single input.
    pub fn tabulated(f: &dyn Fn(f64) -> f64, segments: Segments) -> Self {
        let entries =
            (0..segments.rows).map(|row| Series(vec![f(segments.input(row, 0.0))])).collect();
        Self { products: vec![Product { entries, factor: None }], error: 0.0 }
    }

    /// `exp(rate * x + log_scale)`, which is a single product.
    pub fn exponential(rate: f64, log_scale: f64, segments: Segments) -> Option<Self> {
        let growth = rate * two_to(segments.low_bits);
        let top = growth.max(0.0);
        let entry =
            |row| Series::fit(|a| libm::exp(rate * segments.input(row, a) + log_scale + top));
        (growth.abs() <= STEEPEST).then(|| {
            let factor = Series::fit(|b| libm::exp(growth * b - top));
            let entries = (0..segments.rows).map(entry).collect();
            Self { products: vec![Product { entries, factor: Some((factor, false)) }], error: 0.0 }
        })
    }

    /// Any smooth function, by Chebyshev polynomials of party 1's position: one expansion for each
    /// of the lowest degrees that come within `tolerance`. `samples` are inputs with their values.
    pub fn polynomial(
        f: &dyn Fn(f64) -> f64,
        segments: Segments,
        samples: &[(i128, f64)],
        tolerance: f64,
    ) -> Vec<Self> {
        // A row serves the two segments that the positions' sum can reach.
        let rows: Vec<_> = (0..segments.rows)
            .map(|row| Series::fit(|u| f(segments.input(row, 2.0 * u))))
            .collect();
        if !rows.iter().all(|row| row.tail(0).is_finite() && row.tail(TERMS - 1) < tolerance) {
            return Vec::new();
        }
        let miss = |&(x, value): &(i128, f64)| {
            let row = ((x - segments.start) >> segments.low_bits) as usize;
            let u = ((x - segments.start) % (1 << segments.low_bits)) as f64
                / two_to(segments.low_bits + 1);
            (rows[row].at(u) - value).abs().max((rows[row - 1].at(u + 0.5) - value).abs())
        };
        let fit_error = SAMPLING_MARGIN * samples.iter().map(miss).fold(0.0, f64::max);

        let grids: Vec<_> = rows.iter().map(separate).collect();
        let product = |degree: usize| {
            let mut polynomial = vec![0.0; degree + 1];
            polynomial[degree] = 1.0;
            let entries = grids.iter().map(|grid| Series(grid[degree].to_vec())).collect();
            Product { entries, factor: (degree > 0).then_some((Series(polynomial), true)) }
        };
        let dropped = |kept: usize| {
            let of_row =
                |grid: &Grid| grid[kept..].iter().flatten().map(|term| term.abs()).sum::<f64>();
            grids.iter().map(of_row).fold(0.0, f64::max)
        };
        let errors = (1..TERMS).map(|kept| (kept, fit_error + dropped(kept)));
        let close = errors.filter(|&(_, error)| error < tolerance).take(2);
        close
            .map(|(kept, error)| Self { products: (0..kept).map(product).collect(), error })
            .collect()
    }
}

/// The coefficients of `T_d(y) T_k(x)`, by `d` and then `k`.
type Grid = [[f64; TERMS]; TERMS];

/// Rewrites a series in `(x + y) / 2` as one in `x` and `y`, by Clenshaw's recurrence on grids.
fn separate(series: &Series) -> Grid {
    // x T_k = (T_(k+1) + T_|k-1|) / 2, and likewise in y.
    let times_sum = |grid: &Grid, scale: f64| {
        let mut product = [[0.0; TERMS]; TERMS];
        for (d, row) in grid.iter().enumerate() {
            for (k, term) in row[..TERMS - 1 - d].iter().enumerate() {
                let half = scale * term / 2.0;
                for (d, k) in [(d, k + 1), (d, k.abs_diff(1)), (d + 1, k), (d.abs_diff(1), k)] {
                    product[d][k] += half;
                }
            }
        }
        product
    };
    let (mut next, mut after) = ([[0.0; TERMS]; TERMS], [[0.0; TERMS]; TERMS]);
    for (index, term) in series.0.iter().enumerate().rev() {
        let mut sum = times_sum(&next, if index == 0 { 0.5 } else { 1.0 });
        sum.as_flattened_mut()
            .iter_mut()
            .zip(after.as_flattened())
            .for_each(|(sum, after)| *sum -= after);
        sum[0][0] += term;
        (next, after) = (sum, next);
    }
    next
}
