//! Choosing the segments, degree and widths of least cost.

use super::budget::{self, COT_BITS, Width};
use super::expansion::{Expansion, Segments};
use super::{Series, TOLERANCE, UnitFactor, reach, two_to};
use crate::mw::Bound;
use crate::prims::Ring;
use crate::{Error, Result};

/// Doubles lose up to this fraction of an entry's size, in fitting and evaluation together.
const DOUBLE_ERROR: f64 = 1.0 / (1u64 << 47) as f64;

/// Dropping the entries' last terms may use this fraction of the tolerance.
const TRIM: f64 = 1.0 / 64.0;

/// Entries must stay below this for doubles to round them.
const LARGEST_ENTRY_BITS: u32 = 51;

/// Enough samples for the library's own functions, which are analytic.
const SAMPLES: usize = 1 << 11;

/// What a plan has to achieve.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub input: Bound,
    /// The width of the ring in which the input is shared.
    pub input_bits: u32,
    /// The least and greatest values, if known. Otherwise they are sampled.
    pub image: Option<[f64; 2]>,
    pub tolerance: f64,
    pub samples: usize,
}

impl Target {
    /// A result that rounds to below 1 ULP.
    pub fn new(input: Bound, input_bits: u32) -> Self {
        Self { input, input_bits, image: None, tolerance: TOLERANCE, samples: SAMPLES }
    }

    pub fn image(self, first: f64, second: f64) -> Self {
        Self { image: Some([first.min(second), first.max(second)]), ..self }
    }
}

/// A protocol for one function on one range. Its results keep `guard` bits below the ULP.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) input: Bound,
    pub(super) segments: Segments,
    pub(super) columns: Vec<Column>,
    pub guard: u32,
    pub ring: Ring,
    /// The bound of the results, guard bits included.
    pub bound: Bound,
    /// The worst-case error, in ULP.
    pub error: f64,
    /// In bits per value, with COTs at [`COT_BITS`].
    pub cost: f64,
}

/// One product of an [`Expansion`], with its widths fixed.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub entries: Vec<Series>,
    pub ring: Ring,
    pub bound: Bound,
    /// An entry's unit is this many bits above the result's.
    pub shift: u32,
    pub factor: Option<UnitFactor>,
}

impl Plan {
    /// Plans `f`, which must be smooth to one segment beyond the range.
    pub fn smooth(f: &dyn Fn(f64) -> f64, mut target: Target) -> Result<Self> {
        let (low, span) = (target.input.low(), target.input.high() - target.input.low());
        let steps = span.min(target.samples as i128);
        let inputs = (0..=steps).map(|step| low + span * step / steps.max(1));
        let samples: Vec<_> = inputs.map(|x| (x, f(x as f64))).collect();
        if !samples.iter().all(|sample| sample.1.is_finite()) {
            return Err(Error::Domain("the function is not finite on all of the range".into()));
        }
        target.image.get_or_insert_with(|| {
            // Between two samples, a function that fits strays by less than its steepest step.
            let steepest =
                samples.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).fold(0.0, f64::max);
            let margin = if steps < span { steepest } else { 0.0 };
            let values = || samples.iter().map(|sample| sample.1);
            [values().fold(f64::MAX, f64::min) - margin, values().fold(f64::MIN, f64::max) + margin]
        });
        Self::cheapest(f, target, |segments| {
            Expansion::polynomial(f, segments, &samples, target.tolerance)
        })
    }

    /// Plans `exp(rate * x + log_scale)`.
    pub fn exponential(rate: f64, log_scale: f64, target: Target) -> Result<Self> {
        let f = |x: f64| libm::exp(rate * x + log_scale);
        let ends = [target.input.low(), target.input.high()].map(|end| f(end as f64));
        let target = if target.image.is_some() { target } else { target.image(ends[0], ends[1]) };
        Self::cheapest(&f, target, |segments| {
            Expansion::exponential(rate, log_scale, segments).into_iter().collect()
        })
    }

    /// A fingerprint of everything that the plan does.
    pub fn digest(&self) -> String {
        blake3::hash(format!("{self:?}").as_bytes()).to_hex()[..16].to_owned()
    }

    fn cheapest(
        f: &dyn Fn(f64) -> f64,
        target: Target,
        expand: impl Fn(Segments) -> Vec<Expansion>,
    ) -> Result<Self> {
        let mut best: Option<Self> = None;
        for segments in (1..=8).filter_map(|index_bits| Segments::new(target.input, index_bits)) {
            let expansions = if segments.low_bits == 0 {
                vec![Expansion::tabulated(f, segments)]
            } else {
                expand(segments)
            };
            let plans =
                expansions.iter().filter_map(|expansion| Self::fit(expansion, segments, target));
            let Some(plan) = plans.min_by(|a, b| a.cost.total_cmp(&b.cost)) else { continue };
            // Each further index bit doubles the table, so once that stops paying it never will.
            match &best {
                Some(best) if plan.cost > 1.25 * best.cost => break,
                Some(best) if plan.cost >= best.cost => {}
                _ => best = Some(plan),
            }
        }
        best.ok_or_else(|| {
            let advice = "it must be smooth on the range and a little beyond; declare a narrower range or use fewer fraction bits";
            Error::Precision(format!("no table of up to 256 polynomials fits the function to 1 ULP: {advice}"))
        })
    }

    /// The cheapest widths for one expansion.
    fn fit(expansion: &Expansion, segments: Segments, target: Target) -> Option<Self> {
        let peaks: Vec<_> = expansion.products.iter().map(|product| product.peak()).collect();
        let extents: Vec<_> = expansion.products.iter().map(|product| product.extent()).collect();
        let fixed_error =
            expansion.error + TRIM * target.tolerance + DOUBLE_ERROR * peaks.iter().sum::<f64>();
        let rows = 1 << segments.index_bits;
        let extension = segments.low_bits + segments.index_bits > target.input_bits;
        let base_cost = f64::from(segments.index_bits) * (1.0 + COT_BITS)
            + f64::from(u32::from(extension) * 9 * target.input_bits);

        let with_guard = |guard: u32| {
            let bound = reach(target.image?, target.tolerance, guard).ok()?;
            let ring = Ring::new(bound.roomy_bits().max(guard + 1)).ok()?;
            let (mut widths, mut error) = (Vec::new(), fixed_error);
            for (product, &peak) in expansion.products.iter().zip(&peaks) {
                widths.push(Width::entry(rows, guard));
                if let Some((_, signed)) = product.factor {
                    widths.push(Width::factor(peak, signed, ring.bits(), guard));
                    error += (UnitFactor::rounding_error(0) + 0.5) / two_to(guard);
                }
            }
            error += budget::spend(&mut widths, target.tolerance - error)?;

            let (mut widths, mut columns, mut cost) =
                (widths.iter().map(|width| width.bits as u32), Vec::new(), base_cost);
            for (product, &extent) in expansion.products.iter().zip(&extents) {
                let fraction = widths.next()?;
                let bound = reach(extent, 1.0 / two_to(fraction), fraction).ok()?;
                let shift = guard - fraction;
                if bound.signed_bits() > LARGEST_ENTRY_BITS || bound.signed_bits() + shift > 58 {
                    return None;
                }
                let factor = match &product.factor {
                    Some((factor, signed)) => {
                        Some(UnitFactor::new(factor, *signed, widths.next()?))
                    }
                    None => None,
                };
                let entry_bits =
                    if factor.is_some() { bound.roomy_bits() } else { ring.bits() - shift };
                let cots = factor.as_ref().map_or(0, |factor| factor.bits() + 1);
                cost += f64::from(entry_bits) * (rows - 1) as f64
                    + f64::from(cots) * (f64::from(ring.bits() + 1) + COT_BITS);
                columns.push(Column {
                    entries: Vec::new(),
                    ring: Ring::new(entry_bits).ok()?,
                    bound,
                    shift,
                    factor,
                });
            }
            Some(Self { input: target.input, segments, columns, guard, ring, bound, error, cost })
        };
        let mut plan = (2..=16).filter_map(with_guard).min_by(|a, b| a.cost.total_cmp(&b.cost))?;

        let allowance = TRIM * target.tolerance / plan.columns.len() as f64;
        for (column, product) in plan.columns.iter_mut().zip(&expansion.products) {
            let unit = two_to(plan.guard - column.shift);
            column.entries = product
                .entries
                .iter()
                .map(|entry| entry.clone().trimmed(allowance).scaled(unit))
                .collect();
        }
        Some(plan)
    }
}
