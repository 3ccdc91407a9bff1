//! Shifting positive values up to their leading bit, so that one short plan serves any range.
//!
//! Each stage tests a few thresholds at once and shifts by as many steps as were not reached, from
//! long steps down to short ones. The tests are loose, so they read only a few bits below each
//! threshold, and a mantissa may end up an eighth short of its usual interval.

use super::curve::Curve;
use super::steps::{Steps, shift_stage};
use crate::approx::{Plan, Precision, Target, Wide, two_to};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{Ring, Shares, Word};
use crate::{Party, Result};

/// Mantissas are fractions with this many bits: far more than any result has.
const MANTISSA_BITS: u32 = 58;

/// Their ring leaves room for a plan's spare row, and for its stretch.
const MANTISSA_RING_BITS: u32 = MANTISSA_BITS + 4;

/// How many outcomes a stage has. More means fewer flights and more traffic.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Radix {
    /// For a normalisation of every value.
    Thrifty = 4,
    /// For one per row, whose traffic hardly counts.
    Quick = 16,
}

/// Writes `x` as `m * 2^(top - unit * steps)`, with `m` below 1 and at least `7/8 * 2^-unit`.
#[derive(Debug)]
pub(crate) struct Normaliser {
    pub top: u32,
    /// The bits in one step: 2 where a square root must halve the shift.
    pub unit: u32,
    input: Bound,
    /// The bound of a shifted value.
    normal: Bound,
    /// Each stage's stride, in steps, and its number of tests.
    stages: Vec<(u32, u32)>,
}

impl Normaliser {
    /// For values in `input`. Those below `least`, which is positive, get an arbitrary mantissa.
    pub fn new(input: Bound, least: i128, unit: u32, radix: Radix) -> Result<Self> {
        let top = input.high().max(least).ilog2() + 1;
        let floor = |steps: u32| threshold(top.saturating_sub(steps * unit)).0;
        let outcomes = (1..top).find(|&steps| least >= floor(steps)).unwrap_or(top);

        let (mut stages, mut stride) = (Vec::new(), 1);
        while stride < outcomes {
            let choices = outcomes.div_ceil(stride).min(radix as u32);
            stages.insert(0, (stride, choices - 1));
            stride *= choices;
        }
        let high = if stages.is_empty() { input.high().max(least) } else { (1 << top) - 1 };
        Ok(Self { top, unit, input, normal: Bound::between(least.max(floor(1)), high)?, stages })
    }

    /// The width of the ring in which it works.
    pub fn ring_bits(&self) -> u32 {
        self.top + MANTISSA_RING_BITS - MANTISSA_BITS
    }

    /// The steps of all stages together.
    pub fn most_steps(&self) -> u32 {
        self.stages.iter().map(|(stride, tests)| stride * tests).sum()
    }

    /// The least mantissa.
    pub fn least_mantissa(&self) -> f64 {
        self.normal.low() as f64 / two_to(self.top)
    }

    /// Plans a function of the mantissa, in a ring of at least `least_bits` above the guard.
    pub(super) fn plan(&self, curve: Curve, tolerance: f64, least_bits: u32) -> Result<Plan> {
        let input = match self.top.checked_sub(MANTISSA_BITS) {
            None => self.normal.scaled(1 << (MANTISSA_BITS - self.top))?,
            Some(lost) => {
                Bound::between((self.normal.low() >> lost) - 1, self.normal.high() >> lost)?
            }
        };
        let unit = 1.0 / two_to(MANTISSA_BITS);
        let ends = [input.low(), input.high()].map(|end| curve.at(end as f64 * unit));
        let target = Target::new(input, MANTISSA_RING_BITS).image(ends[0], ends[1]);
        // A mantissa loses less than 2 units, and no curve is steeper than 8 times its peak.
        let target =
            Target { tolerance: tolerance - 16.0 * unit * target.peak(), least_bits, ..target };
        match target.precision() {
            Precision::Double => Plan::smooth(&|raw: f64| curve.at(raw * unit), target),
            Precision::Wide => Plan::smooth(&|raw: Wide| curve.at(raw.scaled(unit)), target),
        }
    }

    /// The mantissas, as the input of a [`plan`](Self::plan), and the steps taken.
    pub async fn apply<W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<W>,
    ) -> Result<(Shares, Steps)> {
        let mut x = mw::extend(party, x, self.input, Ring::<u128>::of(self.ring_bits())?).await?;
        let (bound, mut steps) = (Bound::between(0, (1 << self.top) - 1)?, Vec::new());
        for &(stride, tests) in &self.stages {
            // Nothing positive is below the last possible threshold, 1.
            let test =
                |strides: u32| threshold(self.top.saturating_sub(strides * stride * self.unit));
            let tests: Vec<_> = (1..=tests)
                .map(test)
                .map(|(value, slack_bits)| Threshold::loose(value, slack_bits))
                .collect();
            let reached = mw::at_least_each(party, &x, bound, &tests).await?;
            let taken: Vec<_> = reached.iter().map(|reached| reached.not(party.role())).collect();
            x = shift_stage(party, &x, stride * self.unit, &taken, 1).await?;
            steps.push((stride, taken));
        }
        let x = x.high_bits(self.top.saturating_sub(MANTISSA_BITS))?;
        Ok((
            x.shifted_left(MANTISSA_BITS.saturating_sub(self.top), Ring::new(MANTISSA_RING_BITS)?)?,
            Steps(steps),
        ))
    }
}

/// A loose test that fails only below `2^bits` and passes only from 7/8 of that: its value and slack.
fn threshold(bits: u32) -> (i128, u32) {
    bits.checked_sub(3).map_or((1 << bits, 0), |slack_bits| (7 << slack_bits, slack_bits))
}
