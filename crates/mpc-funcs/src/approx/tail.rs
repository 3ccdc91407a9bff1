//! Functions that die away: a plan near the start of the range, and 0 from a cut-off on.

use super::{Plan, Target, Wide};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares};
use crate::{Bits, Party, Result};

/// The plan runs on past the cut-off by up to this fraction of its length. The test for the tail
/// may then fall anywhere in that stretch, and can skip the low bits.
const OVERLAP: i128 = 8;

/// A plan for a function that counts as 0 from some input on.
#[derive(Clone, Debug)]
pub(crate) struct Tailed {
    pub plan: Plan,
    input: Bound,
    far: Option<Threshold>,
}

impl Tailed {
    /// `plan` is given the part of `input` to cover. Its image must include 0.
    pub fn new(
        input: Bound,
        cut_off: i128,
        plan: impl FnOnce(Bound) -> Result<Plan>,
    ) -> Result<Self> {
        let cut_off = cut_off.clamp(input.low(), input.high() + 1);
        let slack_bits = ((cut_off - input.low()) / OVERLAP).max(1).ilog2();
        let last = input.high().min(cut_off + (1 << slack_bits) - 1);
        let far = (last < input.high()).then_some(Threshold::loose(cut_off, slack_bits));
        Ok(Self { plan: plan(Bound::between(input.low(), last)?)?, input, far })
    }

    /// Plans `2^frac * e^(-rate * x)` for a raw `x`, and 0 once that is below `negligible`.
    pub fn falling(rate: Wide, frac: u32, target: Target, negligible: f64) -> Result<Self> {
        let log_scale = Wide::LN_2 * f64::from(frac).into();
        let cut_off =
            libm::ceil((log_scale.high - libm::log(negligible)) / rate.high.abs()) as i128;
        Self::new(target.input, cut_off, |input: Bound| {
            let value = |raw: i128| libm::exp((log_scale - rate * Wide::integer(raw)).high);
            let least = if input == target.input { value(input.high()) } else { 0.0 };
            let target = Target { input, ..target }.image(least, value(input.low()));
            Plan::exponential(-rate, log_scale, target)
        })
    }

    /// Whether the plan's value counts for each input, if it does not for all.
    pub async fn near(&self, party: &mut Party, x: &Shares) -> Result<Option<Bits>> {
        let Some(far) = self.far else { return Ok(None) };
        Ok(Some(mw::at_least(party, x, self.input, far).await?.not(party.role())))
    }

    /// The inputs for which it can count.
    pub fn covered(&self) -> Bound {
        self.plan.input
    }

    /// As [`Plan::evaluate`], on all of the input's range.
    pub async fn evaluate(&self, party: &mut Party, x: &Shares) -> Result<Shares> {
        let near = |mut party| async move { self.near(&mut party, x).await };
        let values = |mut party| async move { self.plan.evaluate(&mut party, x).await };
        match party.join(near, values).await? {
            (Some(near), values) => prims::mux(party, &near, &values).await,
            (None, values) => Ok(values),
        }
    }

    /// The values in `ring`, rounded to whole ULP.
    pub async fn rounded(&self, party: &mut Party, x: &Shares, ring: Ring) -> Result<Shares> {
        let guarded = self.evaluate(party, x).await?;
        mw::round(party, &guarded, self.plan.bound, self.plan.guard, ring).await
    }

    /// Roughly, in the unit of [`Plan::cost`]. A comparison costs about 10 for each bit.
    pub fn cost(&self) -> f64 {
        let compared = self.input.signed_bits().saturating_sub(self.plan.input.signed_bits()) + 4;
        self.plan.cost
            + self.far.map_or(0.0, |_| f64::from(10 * compared + 2 * self.plan.ring.bits()))
    }
}
