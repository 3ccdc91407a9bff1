//! Proving a range for every tensor, with the real weights, and clamping where no proof fits.

mod prover;
mod publish;
mod ranges;
mod rules;
mod sums;

use std::collections::BTreeMap;

pub(crate) use self::prover::Proof;
use self::prover::Prover;
pub(crate) use self::ranges::Ranges;
use crate::graph::Program;
use crate::interval::Interval;
use crate::precision::{PRODUCT_BITS, Precision};
use crate::{Inputs, Result, Tensor};

/// Where there are samples, a proof that needs wider products than this gives way to clamps.
const QUICK_PRODUCT_BITS: u32 = 64;

/// `watch` is shown the proved ranges of each tensor of the result, and before them of any failed attempt.
pub(crate) fn prove(
    program: &Program,
    precision: Precision,
    samples: &[Inputs],
    watch: &mut dyn FnMut(Tensor, &Ranges),
) -> Result<Proof> {
    let product_bits = if samples.is_empty() { PRODUCT_BITS } else { QUICK_PRODUCT_BITS };
    let unclamped = Prover { precision, product_bits, seen: None, watch }.prove(program);
    if unclamped.is_ok() || samples.is_empty() {
        return unclamped;
    }
    let seen = calibrate(program, samples)?;
    Prover { precision, product_bits: PRODUCT_BITS, seen: Some(&seen), watch }.prove(program)
}

/// The extremes that the samples give to each tensor that depends on them.
fn calibrate(program: &Program, samples: &[Inputs]) -> Result<BTreeMap<Tensor, Interval>> {
    let mut seen = BTreeMap::new();
    for sample in samples {
        program.graph.evaluate_each(sample, &program.outputs, |x, values| {
            if !program.graph.node(x).settled {
                let range = seen.entry(x).or_insert(Interval::EMPTY);
                *range = range.union(Interval::hull(values.values()));
            }
        })?;
    }
    seen.retain(|_, range| range.is_finite());
    Ok(seen)
}
