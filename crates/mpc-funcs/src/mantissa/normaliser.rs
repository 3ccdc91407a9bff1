//! Shifting positive values up to their leading bit, so that one short plan serves any range.
//!
//! Each stage tests a few thresholds at once and shifts by as many steps as were not reached, from
//! long steps down to short ones. The tests are loose, so they read only a few bits below each
//! threshold, and a mantissa may end up an eighth short of its usual interval.

use crate::approx::{Plan, Target, two_to};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares, Word};
use crate::{Bits, Party, Result};

/// Mantissas are fractions with this many bits: more than a double can tell apart.
const MANTISSA_BITS: u32 = 56;

/// How many outcomes a stage has. More means fewer flights and more traffic.
#[derive(Clone, Copy)]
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

/// How many steps each value was shifted: for each stage, its stride and a bit for each stride taken.
pub(crate) struct Steps(pub Vec<(u32, Vec<Bits>)>);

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

    /// The steps of all stages together.
    pub fn most_steps(&self) -> u32 {
        self.stages.iter().map(|(stride, tests)| stride * tests).sum()
    }

    /// The least mantissa.
    pub fn least_mantissa(&self) -> f64 {
        self.normal.low() as f64 / two_to(self.top)
    }

    /// Plans a monotonic function of the mantissa.
    pub fn plan(&self, f: impl Fn(f64) -> f64) -> Result<Plan> {
        let input = match self.top.checked_sub(MANTISSA_BITS) {
            None => self.normal.scaled(1 << (MANTISSA_BITS - self.top))?,
            Some(lost) => {
                Bound::between((self.normal.low() >> lost) - 1, self.normal.high() >> lost)?
            }
        };
        let of_raw = |raw: f64| f(raw / two_to(MANTISSA_BITS));
        let ends = [input.low(), input.high()].map(|end| of_raw(end as f64));
        Plan::smooth(&of_raw, Target::new(input, MANTISSA_BITS + 2).image(ends[0], ends[1]))
    }

    /// The mantissas, as the input of a [`plan`](Self::plan), and the steps taken.
    pub async fn apply<W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<W>,
    ) -> Result<(Shares, Steps)> {
        let mut x = mw::extend(party, x, self.input, Ring::<u128>::of(self.top + 2)?).await?;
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
            x.shifted_left(MANTISSA_BITS.saturating_sub(self.top), Ring::new(MANTISSA_BITS + 2)?)?,
            Steps(steps),
        ))
    }
}

impl Steps {
    /// Shifts each row of `columns` values left by one bit for each step.
    pub async fn shift<W: Word>(
        &self,
        party: &mut Party,
        mut x: Shares<W>,
        columns: usize,
    ) -> Result<Shares<W>> {
        for (stride, taken) in &self.0 {
            x = shift_stage(party, &x, *stride, taken, columns).await?;
        }
        Ok(x)
    }

    /// The steps that were not taken.
    pub fn complement(&self, party: &Party) -> Self {
        let others =
            |taken: &[Bits]| taken.iter().rev().map(|taken| taken.not(party.role())).collect();
        Self(self.0.iter().map(|(stride, taken)| (*stride, others(taken))).collect())
    }
}

/// A loose test that fails only below `2^bits` and passes only from 7/8 of that: its value and slack.
fn threshold(bits: u32) -> (i128, u32) {
    bits.checked_sub(3).map_or((1 << bits, 0), |slack_bits| (7 << slack_bits, slack_bits))
}

/// Shifts left by `bits` for each bit of `taken` that is set. The set ones come first.
async fn shift_stage<W: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bits: u32,
    taken: &[Bits],
    columns: usize,
) -> Result<Shares<W>> {
    let step = |done: u32| {
        x.shifted_left((done + 1) * bits, x.ring())? - x.shifted_left(done * bits, x.ring())?
    };
    let steps = (0..taken.len() as u32).map(step).collect::<Result<Vec<_>>>()?;
    x + prims::mux_sum(party, taken, &steps, columns).await?
}
