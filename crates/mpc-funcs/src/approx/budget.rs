//! The error budget of a plan: which widths keep an expansion within its tolerance.
//!
//! A plan sums products `entry * factor` in units of `2^-g` ULP, where `g` is its guard. Its error is
//! at most the sum of these, in ULP:
//!
//! | Source | At most | Step |
//! |---|---|---|
//! | The expansion, against the function | `expansion.error` | [`Budget::new`] |
//! | The dropped last terms of the entries' series | `TRIM * tolerance` | [`Budget::new`] |
//! | The reals, in fitting and evaluating entries | `precision.error() * peak`, for each product | [`Budget::new`] |
//! | Rounding a product's constant term, and the peer's own part | `1 / 2^g`, for each factor | [`Budget::widths`] |
//! | Rounding an entry to `e` fraction bits | `1 / 2^(e + 1)` | [`Width::entry`] |
//! | The nearest of a factor's `2^n` levels | `peak * level_error(n)` | [`Width::factor`] |
//! | Rounding its `n` partial products | `n / 2^(g + 2)` | [`Width::factor`] |
//!
//! The first three are fixed. For each `g`, what the fourth leaves is spent on `e` and `n`, a bit at
//! a time where it removes most error for its traffic. The `g` of least traffic wins.

use super::expansion::{Expansion, Product, Segments};
use super::plan::Column;
use super::width::{self, Width};
use super::{FactorSum, Plan, Precision, Target, UnitFactor, reach, two_to};
use crate::partial::COT_BITS;
use crate::prims::Ring;

/// Dropping the entries' last terms may use this fraction of the tolerance.
const TRIM: f64 = 1.0 / 64.0;

/// [`UnitFactor`] multiplies values below 2^61. A party's part of a lifted entry is up to 8 times
/// the entry, so an entry has at most this many bits in the result's unit.
const LARGEST_OPERAND_BITS: u32 = 61 - 3;

const LARGEST_GUARD: u32 = 16;

/// What extending the input costs for each of its bits, where a table reaches beyond its ring.
const EXTENSION_BITS: u32 = 9;

pub(super) struct Budget<'a> {
    products: &'a [Product],
    /// The least and the greatest entry of each product.
    extents: Vec<[f64; 2]>,
    segments: Segments,
    target: Target,
    precision: Precision,
    /// The error that no width reduces.
    fixed_error: f64,
}

impl<'a> Budget<'a> {
    pub fn new(expansion: &'a Expansion, segments: Segments, target: Target) -> Self {
        let extents: Vec<_> = expansion.products.iter().map(Product::extent).collect();
        let Expansion { products, precision, .. } = expansion;
        let reals = precision.error() * extents.iter().map(peak).sum::<f64>();
        let fixed_error = expansion.error + TRIM * target.tolerance + reals;
        Self { products, extents, segments, target, precision: *precision, fixed_error }
    }

    /// The plan of least cost, if any is within the tolerance.
    pub fn cheapest(&self) -> Option<Plan> {
        let plans =
            (self.target.least_guard..=LARGEST_GUARD).filter_map(|guard| self.with_guard(guard));
        let mut plan = plans.min_by(|a, b| a.cost.total_cmp(&b.cost))?;
        self.fill_entries(&mut plan);
        Some(plan)
    }

    /// A plan that lacks only its entries.
    fn with_guard(&self, guard: u32) -> Option<Plan> {
        let bound = reach(self.target.image?, self.target.tolerance, guard).ok()?;
        let least_bits = (guard + self.target.least_bits).min(u64::BITS);
        let ring = Ring::new(bound.lift_bits().max(least_bits)).ok()?;
        let (widths, error) = self.widths(guard)?;
        let (columns, products) = self.columns(&widths, ring, guard)?;
        let cost = self.table_cost(&columns, ring) + products.cost();
        let (input, segments, precision) = (self.target.input, self.segments, self.precision);
        Some(Plan {
            input,
            segments,
            columns,
            products,
            precision,
            guard,
            ring,
            bound,
            error,
            cost,
        })
    }

    /// The width of each entry and then of its factor, if it has one, and the error that they leave.
    fn widths(&self, guard: u32) -> Option<(Vec<Width>, f64)> {
        let (mut widths, mut error) = (Vec::new(), self.fixed_error);
        for (product, extent) in self.products.iter().zip(&self.extents) {
            widths.push(Width::entry(self.rows(), guard));
            if let Some((_, signed)) = product.factor {
                widths.push(Width::factor(peak(extent), signed, guard, self.precision));
                error += (UnitFactor::rounding_error(0) + 0.5) / two_to(guard);
            }
        }
        error += width::spend(&mut widths, self.target.tolerance - error)?;
        Some((widths, error))
    }

    /// The ring and the factor of each product, unless its entries are too large to work with.
    fn columns(
        &self,
        widths: &[Width],
        ring: Ring,
        guard: u32,
    ) -> Option<(Vec<Column>, FactorSum)> {
        let mut widths = widths.iter().map(|width| width.bits as u32);
        let (mut columns, mut factors) = (Vec::new(), Vec::new());
        for (product, &extent) in self.products.iter().zip(&self.extents) {
            let fraction = widths.next()?;
            let bound = reach(extent, 1.0 / two_to(fraction), fraction).ok()?;
            let (size, shift) = (bound.signed_bits(), guard - fraction);
            let has_factor = product.factor.is_some();
            let too_large_to_multiply = has_factor && size + shift > LARGEST_OPERAND_BITS;
            if size > self.precision.integer_bits() || too_large_to_multiply {
                return None;
            }
            // An entry that is multiplied must be lifted. One that is only added is in the sum's ring.
            let bits = if has_factor { bound.lift_bits() } else { ring.bits() - shift };
            let ring = Ring::new(bits).ok()?;
            let column = Column { entries: Vec::new(), ring, bound, shift, has_factor };
            if let Some((factor, signed)) = &product.factor {
                let factor = UnitFactor::new(factor, *signed, widths.next()?);
                factors.push((factor, column.lead_part().ok()?));
            }
            columns.push(column);
        }
        Some((columns, FactorSum::new(factors, ring).ok()?))
    }

    /// The bits for one value's entries: the index, all rows but one, and the wraps of those that
    /// are lifted.
    fn table_cost(&self, columns: &[Column], ring: Ring) -> f64 {
        let Segments { low_bits, index_bits, .. } = self.segments;
        let input_bits = self.target.input_bits;
        let extension = if low_bits + index_bits > input_bits { input_bits } else { 0 };
        let index = f64::from(index_bits) * (1.0 + COT_BITS);
        let of_column = |column: &Column| {
            let table = f64::from(column.ring.bits()) * (self.rows() - 1) as f64;
            table + if column.has_factor { f64::from(ring.bits() + 1) + COT_BITS } else { 0.0 }
        };
        f64::from(extension * EXTENSION_BITS) + index + columns.iter().map(of_column).sum::<f64>()
    }

    /// Gives each column its series, trimmed and in the column's unit.
    fn fill_entries(&self, plan: &mut Plan) {
        let allowance = TRIM * self.target.tolerance / plan.columns.len() as f64;
        for (column, product) in plan.columns.iter_mut().zip(self.products) {
            let unit = two_to(plan.guard - column.shift);
            let entries = product.entries.iter().cloned();
            column.entries = entries.map(|entry| entry.trimmed(allowance).scaled(unit)).collect();
        }
    }

    fn rows(&self) -> usize {
        1 << self.segments.index_bits
    }
}

fn peak(&[low, high]: &[f64; 2]) -> f64 {
    high.max(-low)
}
