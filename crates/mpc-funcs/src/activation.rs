//! Activations on the whole ring. Each is a step or a ramp, corrected by a function of `|x|` that
//! dies away.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::approx::{self, Plan, TOLERANCE, Tailed, Target};
use crate::arithmetic::order::{magnitudes, rectified, rectify};
use crate::mw::Bound;
use crate::prims::{self, Shares};
use crate::{Fixed, Party, Result};

/// `1 / (1 + e^-x)`, below 1 ULP on the whole ring.
pub async fn sigmoid(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(party, x, "sigmoid", Shape::Step { bottom: 0 }, |t| 1.0 / (1.0 + libm::exp(t)), 0.5)
        .await
}

/// `tanh x`, below 1 ULP on the whole ring.
pub async fn tanh(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(
        party,
        x,
        "tanh",
        Shape::Step { bottom: -1 },
        |t| 2.0 / (1.0 + libm::exp(2.0 * t)),
        1.0,
    )
    .await
}

/// The error function, below 1 ULP on the whole ring.
pub async fn erf(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(party, x, "erf", Shape::Step { bottom: -1 }, libm::erfc, 1.0).await
}

/// `x (1 + erf(x / sqrt 2)) / 2`, below 1 ULP on the whole ring.
pub async fn gelu(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(party, x, "gelu", Shape::Ramp, |t| -t * libm::erfc(t * FRAC_1_SQRT_2) / 2.0, -0.17)
        .await
}

/// `x / (1 + e^-x)`, below 1 ULP on the whole ring.
pub async fn silu(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(party, x, "silu", Shape::Ramp, |t| -t / (1.0 + libm::exp(t)), -0.2785).await
}

/// `ln(1 + e^x)`, below 1 ULP on the whole ring.
pub async fn softplus(party: &mut Party, x: &Fixed) -> Result<Fixed> {
    activate(party, x, "softplus", Shape::Ramp, |t| libm::log1p(libm::exp(-t)), LN_2).await
}

#[derive(Clone, Copy)]
enum Shape {
    /// `bottom + g(-x)` for negative `x`, and `1 - g(x)` for the rest.
    Step { bottom: i128 },
    /// `max(x, 0) + g(|x|)`.
    Ramp,
}

/// `correction` is `g`. It lies between 0 and `extreme`, and shrinks steadily from 2 on.
async fn activate(
    party: &mut Party,
    x: &Fixed,
    name: &str,
    shape: Shape,
    correction: fn(f64) -> f64,
    extreme: f64,
) -> Result<Fixed> {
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
    let folding_cost = f64::from(
        10 * bound.signed_bits() + bits * if matches!(shape, Shape::Ramp) { 2 } else { 4 },
    );
    let direct =
        (bound.peak() <= 2 * cut_off).then(|| Plan::smooth(&whole, Target::new(bound, bits)).ok());
    let direct = &direct.flatten().filter(|plan| plan.cost < folded.cost() + folding_cost);

    x.by_rows(party, name, 1, result, |mut party, x| async move {
        match direct {
            Some(plan) => plan.rounded(&mut party, &x, x.ring()).await,
            None => by_symmetry(&mut party, (&x, bound), shape, folded, one as i128).await,
        }
    })
    .await
}

async fn by_symmetry(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    shape: Shape,
    correction: &Tailed,
    one: i128,
) -> Result<Shares> {
    let (positive, ramp) = rectify(party, x, bound).await?;
    let g = correction.rounded(party, &ramp.times_public(2).minus(x)?).await?;
    let Shape::Step { bottom } = shape else { return ramp.plus(&g) };
    let (below, above) = (
        g.plus_public(party.role(), bottom * one),
        g.times_public(-1).plus_public(party.role(), one),
    );
    below.plus(&prims::mux(party, &positive, &above.minus(&below)?).await?)
}
