//! Activations on the whole ring. Each is a step or a ramp, corrected by a function of `|x|` that
//! dies away.

use crate::approx::{self, Plan, TOLERANCE, Tailed, Target};
use crate::arithmetic::order::{magnitudes, rectified, rectify};
use crate::mw::Bound;
use crate::prims::{self, Shares};
use crate::protocol::{self, Domain, Protocol};
use crate::{Fixed, Format, Party, Profile, Result};

/// A step or a ramp, with its correction `g`.
pub(crate) struct Activation {
    pub shape: Shape,
    /// `g` lies between 0 and `extreme`, and shrinks steadily from 2 on.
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

impl Protocol for Activation {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let Self { shape, correction, extreme } = *self;
        let (bound, bits, one) = (x.bound, x.format.bits(), x.format.one());
        approx::require_precision(name, one)?;
        let g = |raw: f64| correction(raw / one) * one;
        let whole = |raw: f64| match shape {
            Shape::Step { bottom } if raw < 0.0 => bottom as f64 * one + g(-raw),
            Shape::Step { .. } => one - g(raw),
            Shape::Ramp => raw.max(0.0) + g(raw.abs()),
        };
        let near = |ends| approx::reach(ends, TOLERANCE + 0.755, 0);
        let result = match shape {
            Shape::Step { .. } => near([bound.low(), bound.high()].map(|end| whole(end as f64)))?,
            Shape::Ramp => {
                let ramp = rectified(bound)?;
                let lift = near([extreme.min(0.0) * one, g(ramp.high() as f64).max(0.0)])?;
                ramp.plus(lift)?
            }
        };

        let mut eighths = (16..).map(|eighths| libm::ceil(f64::from(eighths) * one / 8.0));
        let cut_off = eighths.find(|&raw| g(raw).abs() < 0.5).unwrap_or_default() as i128;
        let folded = &Tailed::new(magnitudes(bound)?, cut_off, |input| {
            Plan::smooth(&g, Target::new(input, bits).image(0.0, extreme * one))
        })?;

        // On a narrow range, one plan for both sides can cost less than the sign and its multiplexers.
        let multiplexers = if matches!(shape, Shape::Ramp) { 1 } else { 2 };
        let folding_cost = f64::from(10 * bound.signed_bits() + 2 * bits * multiplexers);
        let direct = (bound.peak() <= 2 * cut_off)
            .then(|| Plan::smooth(&whole, Target::new(bound, bits)).ok());
        let direct = &direct.flatten().filter(|plan| plan.cost < folded.cost() + folding_cost);

        x.by_rows(party, name, 1, result, |mut party, x| async move {
            match direct {
                Some(plan) => plan.rounded(&mut party, &x, x.ring()).await,
                None => by_symmetry(&mut party, (&x, bound), shape, folded, one as i128).await,
            }
        })
        .await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        let (min, max) = format.raw_range().into_inner();
        if !matches!(self.shape, Shape::Ramp) || self.extreme <= 0.0 {
            return Ok(min..=max);
        }
        // A correction that lifts the ramp can take it past the format's end.
        protocol::stretch(format, min, max, |raw| {
            let ramp = raw.max(0);
            format.one() * (self.correction)(format.decode(ramp)) < (max - ramp) as f64 + 0.005
        })
    }
}

async fn by_symmetry(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    shape: Shape,
    correction: &Tailed,
    one: i128,
) -> Result<Shares> {
    let (positive, ramp) = rectify(party, x, bound).await?;
    let magnitude = (&ramp * 2 - x)?;
    let g = correction.rounded(party, &magnitude).await?;
    let Shape::Step { bottom } = shape else { return ramp + g };
    let below = g.plus_public(party.role(), bottom * one);
    let above = (-g).plus_public(party.role(), one);
    let rise = (above - &below)?;
    below + prims::mux(party, &positive, &rise).await?
}
