//! `x^-1`, `x^(-1/2)` and `x^(1/2)`: a plan on the mantissa, then a shift.

use super::{Normaliser, Radix};
use crate::approx::{self, Plan, TOLERANCE, two_to};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares, Word};
use crate::{Format, Party, Result};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exponent {
    Inverse,
    InverseRoot,
    Root,
}

impl Exponent {
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Inverse => 1.0 / x,
            Self::InverseRoot => 1.0 / libm::sqrt(x),
            Self::Root => libm::sqrt(x),
        }
    }

    /// The bits of the input that make one bit of the result.
    pub fn unit(self) -> u32 {
        if self == Self::Inverse { 1 } else { 2 }
    }

    /// What turns the power of a raw input into a raw result.
    pub fn scale(self, format: Format) -> f64 {
        format.one() / self.of(format.one())
    }
}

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
    pub fn new(input: Bound, exponent: Exponent, scale: f64, radix: Radix) -> Result<Self> {
        let normaliser = Normaliser::new(input, input.low().max(1), exponent.unit(), radix)?;
        // The plan is for the inputs with the largest results. Others are shifted left by fewer
        // bits than the guard grows, which shrinks their errors too.
        let (longest, steps_then) = match exponent {
            Exponent::Root => (normaliser.most_steps(), 0),
            _ => [(normaliser.top - 1 - input.low().ilog2()) / normaliser.unit; 2].into(),
        };
        let size = two_to(normaliser.top - normaliser.unit * steps_then);
        let plan = normaliser.plan(|mantissa| scale * exponent.of(mantissa * size))?;
        let guard = plan.guard + longest;
        let shifted = approx::reach(Self::image(input, exponent, scale), TOLERANCE, guard)?;
        Ok(Self { exponent, input, normaliser, plan, guard, shifted })
    }

    /// The least and the greatest result.
    pub fn image(input: Bound, exponent: Exponent, scale: f64) -> [f64; 2] {
        let [first, second] =
            [input.low(), input.high()].map(|end| scale * exponent.of(end as f64));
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
        let y = self.plan.evaluate(party, &mantissa).await?;
        let mut y = mw::extend(
            party,
            &y,
            self.plan.bound,
            Ring::<u128>::of(self.shifted.roomy_bits().max(self.guard))?,
        )
        .await?;
        if self.input.low() == 0 {
            // Zero has no leading bit, and is its own root.
            let positive = mw::at_least(party, x, self.input, Threshold::exact(1)).await?;
            y = prims::mux(party, &positive, &y).await?;
        }
        let y = steps.shift(party, y, 1).await?;
        mw::round(party, &y, self.shifted, self.guard, out).await
    }
}
