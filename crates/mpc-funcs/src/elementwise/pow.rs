//! `x` to a public power: the reciprocal, the roots, and any other.
//!
//! A power of the magnitude is found first, and the sign put back. An exponent without a protocol of
//! its own takes `e^(p ln x)`, where the logarithm has enough fraction bits for its error to be at
//! most 1/16 ULP of the greatest result.

use super::square::Squared;
use crate::approx::{self, Precision, TOLERANCE, Tailed, Target, Wide, two_to};
use crate::arithmetic::order::confined;
use crate::arithmetic::signs::Signs;
use crate::mantissa::{Exponent, Log, Monomial, Radix};
use crate::mw::Bound;
use crate::prims::{Ring, Shares};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Format, Party, Result, cache};

const LOG_GUARD: u32 = 4;

/// What the logarithm's error leaves for the exponential.
const EXP_TOLERANCE: f64 = TOLERANCE - 0.07;

/// `x` to this power.
pub(crate) struct Pow(pub f64);

struct Plan {
    /// Smaller magnitudes are raised to the low end of this.
    magnitudes: Bound,
    way: Way,
    result: Bound,
}

enum Way {
    Monomial(Box<Monomial>),
    /// `-p ln x`, and the falling exponential of that.
    ByLog(Box<Log>, Box<Tailed>),
}

impl Protocol for Pow {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (p, format, bound) = (self.finite()?, x.format, x.bound);
        let operation = &format!("{name} exponent={p:e}");
        if p == 2.0 {
            return Squared.apply(party, x, operation).await;
        }
        if p == 0.0 || p == 1.0 {
            let (slope, offset) = if p == 1.0 { (1, 0) } else { (0, 1 << format.frac()) };
            let result = bound.scaled(slope)?.plus(Bound::between(offset, offset)?)?;
            let line = |party: Party, x: Shares| async move {
                Ok((x * slope).plus_public(party.role(), offset))
            };
            return x.by_rows(party, operation, 1, result, line).await;
        }
        if !self.takes_either_sign() {
            x.require_from(name, i128::from(p < 0.0))?;
        }

        let plan = &*cache::planned((p, format, bound), || self.plan(name, format, bound))?;
        x.by_rows(party, operation, 1, plan.result, |mut party, x| async move {
            let signs = Signs::of(&mut party, &x, bound).await?;
            let magnitude = signs.strip(&mut party, &x).await?;
            // A magnitude of 0 may give any power, since its sign wipes that out.
            let magnitude = match plan.magnitudes.low() > Signs::magnitudes(bound)?.low() {
                true => {
                    confined(
                        &mut party,
                        &magnitude,
                        Bound::between(0, bound.peak())?,
                        plan.magnitudes,
                    )
                    .await?
                }
                false => magnitude,
            };
            let power = plan.way.apply(&mut party, &magnitude).await?;
            signs.restore(&mut party, &power, self.is_odd()).await
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (p, (min, max)) = (self.finite()?, limits.ends());
        if p == 2.0 {
            return Squared.domain(limits);
        }
        if p == 0.0 || p == 1.0 {
            return Ok(min..=max);
        }
        let (low, high) = self.fitting(limits)?.into_inner();
        Ok(match self.takes_either_sign() {
            true if p > 0.0 => -high..=high,
            true if limits.full => min..=max,
            _ => low..=high,
        })
    }
}

impl Pow {
    fn finite(&self) -> Result<f64> {
        match self.0 {
            p if p.is_finite() => Ok(p),
            p => Err(Error::Parameter(format!("the exponent is {p}"))),
        }
    }

    fn takes_either_sign(&self) -> bool {
        libm::trunc(self.0) == self.0
    }

    fn is_odd(&self) -> bool {
        libm::fmod(self.0, 2.0).abs() == 1.0
    }

    fn monomial(&self) -> Option<Exponent> {
        let own = [(-1.0, Exponent::Inverse), (-0.5, Exponent::InverseRoot), (0.5, Exponent::Root)];
        own.into_iter().find(|own| own.0 == self.0).map(|own| own.1)
    }

    /// In ULP, for a raw magnitude.
    fn at(&self, format: Format, raw: i128) -> f64 {
        match self.monomial() {
            Some(exponent) => exponent.scale(format).high * exponent.of(raw as f64),
            None => format.one() * libm::pow(raw as f64 / format.one(), self.0),
        }
    }

    /// The largest result, in ULP. A logarithm has up to 5 more bits, times the exponent.
    fn limit(&self) -> f64 {
        let spent = if self.monomial().is_some() {
            1.0
        } else {
            two_to(LOG_GUARD + 1) * self.0.abs().max(1.0)
        };
        Precision::Wide.largest_result() / spent
    }

    /// The magnitudes whose powers fit.
    fn fitting(&self, limits: Limits) -> Result<Domain> {
        let fits = |raw: i64| {
            let power = self.at(limits.format, raw.into());
            limits.fit(power) && power < self.limit()
        };
        let (_, max) = limits.ends();
        if self.0 > 0.0 { limits.stretch(0, max, fits) } else { limits.stretch(max, 1, fits) }
    }

    fn plan(&self, name: &str, format: Format, bound: Bound) -> Result<Plan> {
        let mut magnitudes = Signs::magnitudes(bound)?;
        if self.0 < 0.0 && bound.low() <= 0 && bound.high() >= 0 {
            let least = i128::from(*self.fitting(Limits::full(format))?.start());
            magnitudes = Bound::between(least, magnitudes.high().max(least))?;
        }
        let [first, last] = [magnitudes.low(), magnitudes.high()].map(|end| self.at(format, end));
        let powers = approx::results_between(first, last)?;
        let result = format.hold(name, Signs::restored(powers, bound, self.is_odd())?)?;
        let peak = first.max(last);
        approx::require_within(name, peak.max(1.0), self.limit())?;

        let way = match self.monomial() {
            Some(exponent) => {
                let scale = exponent.scale(format);
                Way::Monomial(Monomial::new(magnitudes, exponent, scale, Radix::Thrifty)?.into())
            }
            None => self.by_log(format, magnitudes, peak)?,
        };
        Ok(Plan { magnitudes, way, result })
    }

    fn by_log(&self, format: Format, magnitudes: Bound, peak: f64) -> Result<Way> {
        let point = (peak as u64).max(1).ilog2() + 1 + LOG_GUARD;
        let scale = Wide::from(-self.0).scaled(two_to(point));
        let log = Log::new(magnitudes, format.frac(), scale, TOLERANCE, Radix::Thrifty)?;
        let target = Target::new(log.result(), log_ring(&log)?.bits());
        let target = Target { tolerance: EXP_TOLERANCE, ..target };
        let exp = Tailed::falling((1.0 / two_to(point)).into(), format.frac(), target, 0.5)?;
        Ok(Way::ByLog(log.into(), exp.into()))
    }
}

impl Way {
    async fn apply(&self, party: &mut Party, x: &Shares) -> Result<Shares> {
        match self {
            Self::Monomial(monomial) => monomial.apply(party, x, x.ring()).await,
            Self::ByLog(log, exp) => {
                let exponent = log.rounded(party, x, log_ring(log)?).await?;
                exp.rounded(party, &exponent, x.ring()).await
            }
        }
    }
}

/// It leaves the exponential room for its test and its stretch.
fn log_ring(log: &Log) -> Result<Ring> {
    Ring::new(log.result().signed_bits() + 4)
}
