//! Choosing the segments and the degree of least cost.

use super::budget::Budget;
use super::expansion::{Expansion, Segments};
use super::{Plan, Precision, Real, Target, Wide};
use crate::{Error, Result};

impl Plan {
    /// Plans `f`, which must be smooth to one segment beyond the range.
    pub fn smooth<T: Real>(f: &dyn Fn(T) -> T, mut target: Target) -> Result<Self> {
        let (low, span) = (target.input.low(), target.input.high() - target.input.low());
        let steps = span.min(target.samples as i128);
        let inputs = (0..=steps).map(|step| low + span * step / steps.max(1));
        let samples: Vec<_> = inputs.map(|x| (x, f(T::near(Wide::integer(x))))).collect();
        let values: Vec<_> = samples.iter().map(|sample| sample.1.double()).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::Domain("the function is not finite on all of the range".into()));
        }
        target.image.get_or_insert_with(|| {
            // Between two samples, a function that fits strays by less than its steepest step.
            let steepest =
                values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
            let margin = if steps < span { steepest } else { 0.0 };
            let values = || values.iter().copied();
            [values().fold(f64::MAX, f64::min) - margin, values().fold(f64::MIN, f64::max) + margin]
        });
        Self::cheapest(f, target, |segments| {
            Expansion::polynomial(f, segments, &samples, target.tolerance)
        })
    }

    /// Plans `exp(rate * x + log_scale)`, in the precision that the target's image needs.
    pub fn exponential(rate: Wide, log_scale: Wide, target: Target) -> Result<Self> {
        fn plan<T: Real>(rate: T, log_scale: T, target: Target) -> Result<Plan> {
            Plan::cheapest(&|x: T| (rate * x + log_scale).exp(), target, |segments| {
                Expansion::exponential(rate, log_scale, segments).into_iter().collect()
            })
        }
        match target.precision() {
            Precision::Double => plan(rate.high, log_scale.high, target),
            Precision::Wide => plan(rate, log_scale, target),
        }
    }

    fn cheapest<T: Real>(
        f: &dyn Fn(T) -> T,
        target: Target,
        expand: impl Fn(Segments) -> Vec<Expansion>,
    ) -> Result<Self> {
        let cut = |index_bits| Segments::new(target.input, index_bits, target.input_bits);
        let mut best: Option<Self> = None;
        for segments in (1..=8).filter_map(cut) {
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
