//! `x^-1`, `x^(-1/2)` and `x^(1/2)`: a plan on the mantissa, then a shift.

use super::curve::Curve;
use super::{Exponent, Normaliser, Radix};
use crate::approx::{self, Plan, TOLERANCE, Wide, two_to};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares, Word};
use crate::{Party, Result};

/// A protocol for `scale * x^exponent` on non-negative integers, below 1 ULP.
pub(crate) struct Monomial {
    exponent: Exponent,
    input: Bound,
    normaliser: Normaliser,
    plan: Plan,
    /// The guard bits and the bound of a shifted result.
    guard: u32,
    shifted: Bound,
}

impl Monomial {
    pub fn new(input: Bound, exponent: Exponent, scale: Wide, radix: Radix) -> Result<Self> {
        let normaliser = Normaliser::new(input, input.low().max(1), exponent.unit(), radix)?;
        // The plan is for the inputs with the largest results. Others are shifted left by fewer
        // bits than the guard grows, which shrinks their errors too.
        let (longest, steps_then) = match exponent {
            Exponent::Root => (normaliser.most_steps(), 0),
            _ => [(normaliser.top - 1 - input.low().ilog2()) / normaliser.unit; 2].into(),
        };
        let size = Wide::from(two_to(normaliser.top - normaliser.unit * steps_then));
        let plan =
            normaliser.plan(Curve::Power(scale * exponent.of(size), exponent), TOLERANCE, 1)?;
        let guard = plan.guard + longest;
        let shifted = approx::reach(Self::image(input, exponent, scale), TOLERANCE, guard)?;
        Ok(Self { exponent, input, normaliser, plan, guard, shifted })
    }

    fn image(input: Bound, exponent: Exponent, scale: Wide) -> [f64; 2] {
        let [first, second] =
            [input.low(), input.high()].map(|end| scale.high * exponent.of(end as f64));
        [first.min(second), first.max(second)]
    }

    pub fn result(&self) -> Bound {
        self.shifted.rounded(self.guard)
    }

    pub async fn apply<W: Word>(
        &self,
        party: &mut Party,
        x: &Shares<W>,
        out: Ring,
    ) -> Result<Shares> {
        let (mantissa, steps) = self.normaliser.apply(party, x).await?;
        let steps = if self.exponent == Exponent::Root { steps.complement(party) } else { steps };
        let ring = Ring::<u128>::of(self.shifted.roomy_bits().max(self.guard))?;
        let y = |mut party| async move {
            let y = self.plan.evaluate(&mut party, &mantissa).await?;
            mw::extend(&mut party, &y, self.plan.bound, ring).await
        };
        // Zero has no leading bit, and is its own root.
        let positive = |mut party| async move {
            mw::at_least(&mut party, x, self.input, Threshold::exact(1)).await
        };
        let (mut y, positive) = party.join(y, positive).await?;
        if self.input.low() == 0 {
            y = prims::mux(party, &positive, &y).await?;
        }
        let y = steps.shift(party, y, 1).await?;
        mw::round(party, &y, self.shifted, self.guard, out).await
    }
}
