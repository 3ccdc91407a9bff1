//! The functions of one operand, as values.

use std::ops::RangeInclusive;

use crate::approx::LARGEST_RESULT;
use crate::exponential::{exact, log_of_base};
use crate::layer_norm::LARGEST_EXTENT_BITS;
use crate::paper::exponential::INTEGER_BITS;
use crate::power::Exponent;
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// A function of one operand with its public parameters, for programs that choose one at run time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Function {
    /// [`exp_neg`](crate::exp_neg).
    ExpNeg,
    /// [`exp`](crate::exp).
    Exp,
    /// [`power`](crate::power), with its base.
    Power(f64),
    /// [`sin`](crate::sin).
    Sin,
    /// [`cos`](crate::cos).
    Cos,
    /// [`div_floor`](crate::div_floor), with its divisor.
    DivFloor(u64),
    /// [`trunc`](crate::trunc), with its shift.
    Trunc(u32),
    /// [`softmax`](crate::softmax), with the length of a row.
    Softmax(usize),
    /// [`sigmoid`](crate::sigmoid).
    Sigmoid,
    /// [`tanh`](crate::tanh).
    Tanh,
    /// [`gelu`](crate::gelu).
    Gelu,
    /// [`silu`](crate::silu).
    Silu,
    /// [`erf`](crate::erf).
    Erf,
    /// [`softplus`](crate::softplus).
    Softplus,
    /// [`relu`](crate::relu).
    Relu,
    /// [`abs`](crate::abs).
    Abs,
    /// [`recip`](crate::recip).
    Recip,
    /// [`sqrt`](crate::sqrt).
    Sqrt,
    /// [`rsqrt`](crate::rsqrt).
    Rsqrt,
    /// [`log`](crate::log).
    Log,
    /// [`layer_norm`](crate::layer_norm), with the length of a row and epsilon.
    LayerNorm(usize, f64),
}

impl Function {
    /// Applies the function to `x`.
    pub async fn apply(self, party: &mut Party, x: &Fixed) -> Result<Fixed> {
        match self {
            Self::ExpNeg => crate::exp_neg(party, x).await,
            Self::Exp => crate::exp(party, x).await,
            Self::Power(base) => crate::power(party, x, base).await,
            Self::Sin => crate::sin(party, x).await,
            Self::Cos => crate::cos(party, x).await,
            Self::DivFloor(divisor) => crate::div_floor(party, x, divisor).await,
            Self::Trunc(shift) => crate::trunc(party, x, shift).await,
            Self::Softmax(columns) => crate::softmax(party, x, columns).await,
            Self::Sigmoid => crate::sigmoid(party, x).await,
            Self::Tanh => crate::tanh(party, x).await,
            Self::Gelu => crate::gelu(party, x).await,
            Self::Silu => crate::silu(party, x).await,
            Self::Erf => crate::erf(party, x).await,
            Self::Softplus => crate::softplus(party, x).await,
            Self::Relu => crate::relu(party, x).await,
            Self::Abs => crate::abs(party, x).await,
            Self::Recip => crate::recip(party, x).await,
            Self::Sqrt => crate::sqrt(party, x).await,
            Self::Rsqrt => crate::rsqrt(party, x).await,
            Self::Log => crate::log(party, x).await,
            Self::LayerNorm(columns, epsilon) => {
                crate::layer_norm(party, x, columns, epsilon).await
            }
        }
    }

    /// The widest range of raw inputs on which the function is defined and its results fit `format`.
    /// For the reciprocal it is the positive one.
    pub fn domain(self, format: Format, profile: Profile) -> Result<RangeInclusive<i64>> {
        let (min, max) = format.raw_range().into_inner();
        let fits = |result: f64| result.abs() <= LARGEST_RESULT.min(max as f64) * (1.0 - 1e-13);
        let power =
            |exponent: Exponent, raw: i64| fits(exponent.scale(format) * exponent.of(raw as f64));
        let exponential = |log_base: f64| {
            let result = |raw: i64| exact(log_base, format, raw.into());
            if profile != Profile::Paper {
                return within(min..=max, log_base > 0.0, |raw| fits(result(raw)));
            }
            let end = max.min(i64::MAX >> 63u32.saturating_sub(format.frac() + INTEGER_BITS - 1));
            within(-end - 1..=end, log_base > 0.0, |raw| {
                fits(result(raw) * (1.0 + 5.0 / format.one().max(64.0)) + 2.0)
            })
        };
        let domain = match self {
            Self::ExpNeg => Some(0..=max),
            Self::Exp => exponential(1.0),
            Self::Power(base) => exponential(log_of_base(base)?),
            Self::Abs => Some(-max..=max),
            Self::Recip => within(1..=max, false, |raw| power(Exponent::Inverse, raw)),
            Self::Sqrt => within(0..=max, true, |raw| power(Exponent::Root, raw)),
            Self::Rsqrt => within(1..=max, false, |raw| power(Exponent::InverseRoot, raw)),
            Self::Log => within(1..=max, false, |raw| {
                fits(format.one() * libm::log(format.decode(raw)).min(0.0))
            }),
            Self::Softplus => within(min..=max, true, |raw| {
                format.one() * libm::exp(-format.decode(raw).max(0.0))
                    < (max - raw.max(0)) as f64 + 0.005
            }),
            Self::LayerNorm(columns, _) => {
                let reach = ((1u64 << (LARGEST_EXTENT_BITS - 1)) / columns.max(1) as u64) as i64;
                Some(min.max(-reach)..=max.min(reach - 1))
            }
            _ => Some(min..=max),
        };
        domain.ok_or_else(|| Error::Overflow(format!("{format} holds no result of this function")))
    }
}

/// The part of `range` where `holds`, which is its low end if `from_low` and its high end if not.
fn within(
    range: RangeInclusive<i64>,
    from_low: bool,
    holds: impl Fn(i64) -> bool,
) -> Option<RangeInclusive<i64>> {
    let (low, high) = range.into_inner();
    let (anchor, beyond) =
        if from_low { (low, i128::from(high) + 1) } else { (high, i128::from(low) - 1) };
    let (mut inside, mut outside) = (i128::from(anchor), beyond);
    while inside.abs_diff(outside) > 1 {
        let middle = inside.midpoint(outside);
        *if holds(middle as i64) { &mut inside } else { &mut outside } = middle;
    }
    holds(anchor).then(|| anchor.min(inside as i64)..=anchor.max(inside as i64))
}
