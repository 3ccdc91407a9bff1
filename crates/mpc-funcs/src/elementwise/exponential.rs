//! Exponentials.

use crate::approx::{self, TOLERANCE, Tailed, Target};
use crate::paper::exponential::{Exponential, INTEGER_BITS};
use crate::protocol::{self, Domain, Protocol};
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// `e^-x`, for `x >= 0`.
pub(crate) struct Decay;

impl Protocol for Decay {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        x.require_from(name, 0)?;
        if party.profile() != Profile::Paper {
            return exponential(party, x, name, -1.0).await;
        }
        let plan = Exponential::decay(x.format, x.bound, x.format.frac())?;
        by_paper(party, x, name, &plan).await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        Ok(0..=*format.raw_range().end())
    }
}

/// This base to the power `x`. `None` stands for `e`.
pub(crate) struct Base(pub Option<f64>);

impl Protocol for Base {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let operation = self.0.map_or_else(|| name.into(), |base| format!("exp base={base:e}"));
        exponential(party, x, &operation, self.0.map_or(Ok(1.0), log_of_base)?).await
    }

    fn domain(&self, format: Format, profile: Profile) -> Result<Domain> {
        let log_base = self.0.map_or(Ok(1.0), log_of_base)?;
        let (mut max, mut inflation, mut slack) = (*format.raw_range().end(), 1.0, 0.0);
        if profile == Profile::Paper {
            max = max.min(i64::MAX >> 63u32.saturating_sub(format.frac() + INTEGER_BITS - 1));
            (inflation, slack) = (1.0 + 5.0 / format.one().max(64.0), 2.0);
        }
        let fits = |raw: i64| {
            protocol::fits(format, exact(log_base, format, raw.into()) * inflation + slack)
        };
        let (small_end, large_end) = if log_base > 0.0 { (!max, max) } else { (max, !max) };
        protocol::stretch(format, small_end, large_end, fits)
    }
}

fn log_of_base(base: f64) -> Result<f64> {
    if !(base > 0.0 && base.is_finite()) {
        return Err(Error::Parameter(format!("the base must be positive and finite, not {base}")));
    }
    Ok(libm::log(base))
}

/// `e^(log_base * x)` in ULP, for a raw input.
fn exact(log_base: f64, format: Format, raw: i128) -> f64 {
    libm::exp(log_base * raw as f64 / format.one()) * format.one()
}

async fn exponential(
    party: &mut Party,
    x: &Fixed,
    operation: &str,
    log_base: f64,
) -> Result<Fixed> {
    let ends = [x.bound.low(), x.bound.high()].map(|end| exact(log_base, x.format, end));
    let (least, greatest) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
    if greatest > x.format.bound().high() as f64 {
        let range = x.format.show(x.bound);
        return Err(Error::Overflow(format!(
            "the exponential of {range} goes beyond {}; declare a narrower range or use more bits",
            x.format
        )));
    }
    approx::require_precision("the exponential", greatest)?;

    if party.profile() == Profile::Paper {
        return by_paper(party, x, operation, &Exponential::power(x.format, x.bound, log_base)?)
            .await;
    }

    // A rising exponential is a falling one of -x.
    let sign = if log_base > 0.0 { -1 } else { 1 };
    let target = Target::new(x.bound.scaled(sign)?, x.format.bits());
    let plan = &Tailed::falling(log_base.abs() / x.format.one(), x.format.frac(), target, 0.5)?;
    let result = approx::reach([least, greatest], TOLERANCE + 0.755, 0)?
        .clamped(plan.plan.bound.rounded(plan.plan.guard));
    x.by_rows(party, operation, 1, result, |mut party, x| async move {
        plan.rounded(&mut party, &(x * sign)).await
    })
    .await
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
