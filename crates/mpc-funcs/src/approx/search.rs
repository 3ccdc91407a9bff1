//! Choosing the segments and the degree of least cost.

use super::budget::Budget;
use super::expansion::{Expansion, Segments};
use super::{Plan, Target};
use crate::{Error, Result};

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
            let plans = expansions
                .iter()
                .filter_map(|expansion| Budget::new(expansion, segments, target).cheapest());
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
}
