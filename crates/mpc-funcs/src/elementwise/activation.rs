//! Activations on the whole ring. Each is a step or a ramp, corrected by a function of `|x|` that
//! dies away.
//!
//! Each correction goes on smoothly to the left of 0, where it makes up for the step or the ramp.
//! So the sign of a small `x` may come out either way, and its test skips the low bits.

use crate::approx::{self, Plan, Precision, Tailed, Target};
use crate::arithmetic::order::rectified;
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Shares};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Fixed, Format, Party, Result, cache};

/// **Tuning:** the sign is in doubt for up to this fraction of the way to the cut-off.
const DOUBT: i128 = 16;

/// A step or a ramp, with its correction `g`.
pub(crate) struct Activation {
    pub shape: Shape,
    /// From 0 on, `g` lies between 0 and `extreme`. It shrinks steadily from 2 on.
    pub correction: fn(f64) -> f64,
    pub extreme: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    /// `bottom + g(-x)` for negative `x`, and `1 - g(x)` for the rest.
    Step { bottom: i128 },
    /// `max(x, 0) + g(|x|)`.
    Ramp,
}

enum Way {
    /// One plan for both sides, which on a narrow range costs less than the sign and its multiplexers.
    Direct(Plan),
    Folded {
        sign: Threshold,
        correction: Tailed,
    },
}

impl Protocol for Activation {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (format, bound) = (x.format, x.bound);
        Precision::Double.require(name, format.one())?;
        let way = &*cache::planned((name, format, bound), || self.plan(format, bound))?;
        x.by_rows(party, name, 1, self.result(format, bound)?, |mut party, x| async move {
            match way {
                Way::Direct(plan) => plan.rounded(&mut party, &x, x.ring()).await,
                Way::Folded { sign, correction } => {
                    let positive = mw::at_least(&mut party, &x, bound, *sign).await?;
                    let ramp = prims::mux(&mut party, &positive, &x).await?;
                    let g = correction.rounded(&mut party, &(&ramp * 2 - &x)?, x.ring()).await?;
                    let Shape::Step { bottom } = self.shape else { return ramp + g };
                    let [below, rise] = sides(&party, g, bottom, 1 << format.frac())?;
                    below + prims::mux(&mut party, &positive, &rise).await?
                }
            }
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (format, (min, max)) = (limits.format, limits.ends());
        if !matches!(self.shape, Shape::Ramp) || self.extreme <= 0.0 {
            return Ok(min..=max);
        }
        // A correction that lifts the ramp can take it past the format's end.
        limits.stretch(min, max, |raw| {
            let ramp = raw.max(0);
            self.g(format, ramp as f64) < (max - ramp) as f64 + 0.005
        })
    }
}

impl Activation {
    /// The correction in ULP, at a raw input.
    fn g(&self, format: Format, raw: f64) -> f64 {
        (self.correction)(raw / format.one()) * format.one()
    }

    /// The whole function likewise.
    fn at(&self, format: Format, raw: f64) -> f64 {
        let (one, g) = (format.one(), self.g(format, raw.abs()));
        match self.shape {
            Shape::Step { bottom } if raw < 0.0 => bottom as f64 * one + g,
            Shape::Step { .. } => one - g,
            Shape::Ramp => raw.max(0.0) + g,
        }
    }

    fn result(&self, format: Format, bound: Bound) -> Result<Bound> {
        if let Shape::Step { .. } = self.shape {
            let [low, high] = [bound.low(), bound.high()].map(|end| self.at(format, end as f64));
            return approx::results_between(low, high);
        }
        let ramp = rectified(bound)?;
        let (dip, lift) = (self.extreme * format.one(), self.g(format, ramp.high() as f64));
        ramp.plus(approx::results_between(dip.min(0.0), lift.max(0.0))?)
    }

    fn plan(&self, format: Format, bound: Bound) -> Result<Way> {
        let (bits, one, g) = (format.bits(), format.one(), |raw: f64| self.g(format, raw));
        let mut eighths = (16..).map(|eighths| libm::ceil(f64::from(eighths) * one / 8.0));
        let cut_off = eighths.find(|&raw| g(raw).abs() < 0.5).unwrap_or_default() as i128;

        // A loose test loses a carry, for which the ring must have room.
        let doubt_bits = (cut_off / DOUBT).max(1).ilog2();
        let both_signs = bound.low() < 0 && bound.high() >= 0;
        let has_room = bound.low() - (2 << doubt_bits) >= format.bound().low();
        let doubt_bits = if both_signs && has_room { doubt_bits } else { 0 };
        let folded = bound.magnitudes().plus(Bound::between(1 - (1 << doubt_bits), 0)?)?;
        let correction = Tailed::new(folded, cut_off, |input| {
            let (first, extreme) = (g(input.low().min(0) as f64), self.extreme * one);
            let image = [first.min(extreme).min(0.0), first.max(extreme).max(0.0)];
            Plan::smooth(&g, Target { image: Some(image), ..Target::new(input, bits) })
        })?;

        let multiplexers = if matches!(self.shape, Shape::Ramp) { 1 } else { 2 };
        let compared = bound.signed_bits().saturating_sub(doubt_bits);
        let cost = correction.cost() + f64::from(10 * compared + 2 * bits * multiplexers);
        let whole = |raw: f64| self.at(format, raw);
        let direct =
            (bound.peak() <= 2 * cut_off).then(|| Plan::smooth(&whole, Target::new(bound, bits)));
        Ok(match direct {
            Some(Ok(plan)) if plan.cost < cost => Way::Direct(plan),
            _ => Way::Folded { sign: Threshold::loose(0, doubt_bits), correction },
        })
    }
}

/// A step's value on its negative side, and how much more it is on its positive side.
fn sides(party: &Party, g: Shares, bottom: i128, one: i128) -> Result<[Shares; 2]> {
    let below = g.plus_public(party.role(), bottom * one);
    let above = (-g).plus_public(party.role(), one);
    let rise = (above - &below)?;
    Ok([below, rise])
}
