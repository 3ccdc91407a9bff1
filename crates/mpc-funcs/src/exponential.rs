//! Exponentials.

use std::f64::consts::LN_2;

use crate::approx::{self, Plan, TOLERANCE, Tailed, Target};
use crate::mw::Bound;
use crate::paper::exponential::Exponential;
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// `e^-x` for any `x >= 0`, below 1 ULP.
pub async fn exp_neg(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    x.require_from("exp-neg", 0)?;
    match party.profile() {
        Profile::Paper => {
            by_paper(party, x, "exp-neg", &Exponential::decay(x.format, x.bound, x.format.frac())?)
                .await
        }
        _ => exponential(party, x, "exp-neg", -1.0).await,
    }
}

/// `e^x`, below 1 ULP. The range may reach as far down as it likes.
pub async fn exp(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    exponential(party, x, "exp", 1.0).await
}

/// `base^x` for any positive base, below 1 ULP. The range may reach as far as it likes on the side
/// where the results vanish.
pub async fn power(party: &mut Party, x: &Fixed, base: f64) -> Result<Fixed> {
    exponential(party, x, &format!("exp base={base:e}"), log_of_base(base)?).await
}

pub(crate) fn log_of_base(base: f64) -> Result<f64> {
    if !(base > 0.0 && base.is_finite()) {
        return Err(Error::Parameter(format!("the base must be positive and finite, not {base}")));
    }
    Ok(libm::log(base))
}

/// `e^(log_base * x)` in ULP, for a raw input.
pub(crate) fn exact(log_base: f64, format: Format, raw: i128) -> f64 {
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
    let plan = &falling(log_base.abs() / x.format.one(), x.format.frac(), target, 0.5)?;
    let result = approx::reach([least, greatest], TOLERANCE + 0.755, 0)?
        .clamped(plan.plan.bound.rounded(plan.plan.guard));
    x.by_rows(party, operation, 1, result, |mut party, x| async move {
        plan.rounded(&mut party, &x.times_public(sign)).await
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

/// Plans `2^frac * e^(-rate * x)` for a raw `x`, and 0 once that is below `negligible`.
pub(crate) fn falling(rate: f64, frac: u32, target: Target, negligible: f64) -> Result<Tailed> {
    let log_scale = f64::from(frac) * LN_2;
    let cut_off = libm::ceil((log_scale - libm::log(negligible)) / rate) as i128;
    Tailed::new(target.input, cut_off, |input: Bound| {
        let value = |raw: i128| libm::exp(log_scale - rate * raw as f64);
        let least = if input == target.input { value(input.high()) } else { 0.0 };
        Plan::exponential(
            -rate,
            log_scale,
            Target { input, ..target }.image(least, value(input.low())),
        )
    })
}
