//! Exponentials.

use crate::approx::{self, Precision, Tailed, Target, Wide};
use crate::mw::Bound;
use crate::paper::exponential::{Exponential, INTEGER_BITS};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Format, Party, Profile, Result, cache};

/// `e^-x`, for `x >= 0`.
pub(crate) struct Decay;

impl Protocol for Decay {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        x.require_from(name, 0)?;
        if party.profile() != Profile::Paper {
            return Growth { log_base: (-1.0).into(), less: 0 }.by_table(party, x, name).await;
        }
        let plan = Exponential::decay(x.format, x.bound, x.format.frac())?;
        by_paper(party, x, name, &plan).await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        Ok(0..=limits.ends().1)
    }
}

/// This base to the power `x`.
pub(crate) struct Base(pub f64);

impl Base {
    fn growth(&self) -> Result<Growth> {
        let Self(base) = *self;
        if !(base > 0.0 && base.is_finite()) {
            return Err(Error::Parameter(format!(
                "the base must be positive and finite, not {base}"
            )));
        }
        let (fraction, doublings) = libm::frexp(base);
        let log_base =
            Wide::from(2.0 * fraction).ln() + Wide::LN_2 * f64::from(doublings - 1).into();
        Ok(Growth { log_base, less: 0 })
    }
}

impl Protocol for Base {
    async fn apply(&self, party: &mut Party, x: &Fixed, _: &str) -> Result<Fixed> {
        self.growth()?.apply(party, x, &format!("exp base={:e}", self.0)).await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        self.growth()?.domain(limits)
    }
}

/// `e^(log_base * x) - less`.
pub(crate) struct Growth {
    log_base: Wide,
    less: i128,
}

impl Protocol for Growth {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        if !self.is_in_paper(party.profile()) {
            return self.by_table(party, x, name).await;
        }
        self.image(x, Precision::Double)?;
        by_paper(party, x, name, &Exponential::power(x.format, x.bound, self.log_base.high)?).await
    }

    fn domain(&self, mut limits: Limits) -> Result<Domain> {
        let format = limits.format;
        let (mut max, mut inflation, mut slack) = (limits.ends().1, 1.0, 0.0);
        if self.is_in_paper(limits.profile) {
            max = max.min(i64::MAX >> 63u32.saturating_sub(format.frac() + INTEGER_BITS - 1));
            (inflation, slack, limits.full) = (1.0 + 5.0 / format.one().max(64.0), 2.0, false);
        }
        let fits = |raw: i64| limits.fit(self.power(format, raw.into()) * inflation + slack);
        let (small_end, large_end) =
            if self.log_base.high > 0.0 { (!max, max) } else { (max, !max) };
        limits.stretch(small_end, large_end, fits)
    }
}

impl Growth {
    /// `e^x - less`.
    pub fn natural(less: i128) -> Self {
        Self { log_base: 1.0.into(), less }
    }

    fn is_in_paper(&self, profile: Profile) -> bool {
        profile == Profile::Paper && self.less == 0
    }

    /// `e^(log_base * x)` in ULP, for a raw input.
    fn power(&self, format: Format, raw: i128) -> f64 {
        libm::exp(self.log_base.high * raw as f64 / format.one()) * format.one()
    }

    /// The least and the greatest power, unless they are out of reach.
    fn image(&self, x: &Fixed, precision: Precision) -> Result<[f64; 2]> {
        let ends = [x.bound.low(), x.bound.high()].map(|end| self.power(x.format, end));
        let (least, greatest) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if greatest - self.less as f64 * x.format.one() > x.format.bound().high() as f64 {
            let range = x.format.show(x.bound);
            return Err(Error::Overflow(format!(
                "the exponential of {range} goes beyond {}; declare a narrower range or use more bits",
                x.format
            )));
        }
        precision.require("the exponential", greatest)?;
        Ok([least, greatest])
    }

    async fn by_table(&self, party: &mut Party, x: &Fixed, operation: &str) -> Result<Fixed> {
        let (format, [least, greatest]) = (x.format, self.image(x, Precision::Wide)?);
        // A rising exponential is a falling one of -x.
        let sign = if self.log_base.high > 0.0 { -1 } else { 1 };
        let rate = self.log_base.scaled(-sign as f64 / format.one());
        let target = Target::new(x.bound.scaled(sign)?, format.bits());
        let plan = || Tailed::falling(rate, format.frac(), target, 0.5);
        let plan = &*cache::planned(("exp", rate, format, target.input), plan)?;

        let offset = -self.less << format.frac();
        let powers = approx::results_between(least, greatest)?;
        let powers = powers.clamped(plan.plan.bound.rounded(plan.plan.guard));
        let result = powers.plus(Bound::between(offset, offset)?)?;
        x.by_rows(party, operation, 1, result, |mut party, x| async move {
            let power = plan.rounded(&mut party, &(&x * sign), x.ring()).await?;
            Ok(power.plus_public(party.role(), offset))
        })
        .await
    }
}

async fn by_paper(
    party: &mut Party,
    x: &Fixed,
    operation: &str,
    plan: &Exponential,
) -> Result<Fixed> {
    x.by_rows(party, operation, 1, plan.result, |mut party, x| async move {
        plan.evaluate(&mut party, &x, x.ring()).await
    })
    .await
}
