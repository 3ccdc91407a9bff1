//! Every function of one operand. A new one is one more entry here.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::RangeInclusive;

use super::reference::{self, Reference};
use crate::arithmetic::floor::{DivFloor, Trunc};
use crate::elementwise::activation::{Activation, Shape};
use crate::elementwise::exponential::{Base, Decay};
use crate::elementwise::logarithm::Logarithm;
use crate::elementwise::ramp::{Abs, Relu};
use crate::elementwise::sine::Sine;
use crate::mantissa::Exponent;
use crate::protocol::Protocol;
use crate::rows::layer_norm::LayerNorm;
use crate::rows::softmax::Softmax;
use crate::{Fixed, Format, Party, Profile, Result};

catalogue! {
    /// `e^-x` for any `x >= 0`, below 1 ULP.
    ExpNeg = exp_neg {
        protocol: Decay,
        reference: Reference::real(|x| (-x).exp()),
        typical: 0..=12,
    }

    /// `e^x`, below 1 ULP.
    ///
    /// The range may reach as far down as it likes.
    Exp = exp {
        protocol: Base(None),
        reference: Reference::real(f64::exp),
        typical: -12..=16,
    }

    /// `base^x` for any positive base, below 1 ULP.
    ///
    /// The range may reach as far as it likes on the side where the results vanish.
    Power = power(base: f64) {
        protocol: Base(Some(base)),
        reference: Reference::real(move |x| base.powf(x)),
    }

    /// `sin x`, below 1 ULP on the whole ring.
    Sin = sin {
        protocol: Sine(0),
        reference: Reference::of_sum(|a, b| a.sin() * b.cos() + a.cos() * b.sin()),
        typical: -1000..=1000,
    }

    /// `cos x`, below 1 ULP on the whole ring.
    Cos = cos {
        protocol: Sine(1),
        reference: Reference::of_sum(|a, b| a.cos() * b.cos() - a.sin() * b.sin()),
        typical: -1000..=1000,
    }

    /// `1 / (1 + e^-x)`, below 1 ULP on the whole ring.
    Sigmoid = sigmoid {
        protocol: Activation {
            shape: Shape::Step { bottom: 0 },
            correction: |t| 1.0 / (1.0 + libm::exp(t)),
            extreme: 0.5,
        },
        reference: Reference::real(|x| (1.0 + (x / 2.0).tanh()) / 2.0),
        typical: -12..=12,
    }

    /// `tanh x`, below 1 ULP on the whole ring.
    Tanh = tanh {
        protocol: Activation {
            shape: Shape::Step { bottom: -1 },
            correction: |t| 2.0 / (1.0 + libm::exp(2.0 * t)),
            extreme: 1.0,
        },
        reference: Reference::real(f64::tanh),
        typical: -8..=8,
    }

    /// `x (1 + erf(x / sqrt 2)) / 2`, below 1 ULP on the whole ring.
    ///
    /// ```
    /// use mpc_funcs::{Config, Fixed, Format, gelu, run_local};
    ///
    /// let [y, _] = run_local(Config::default(), async |party| {
    ///     let x = Fixed::public(party, &[1.0], Format::new(32, 12)?)?;
    ///     gelu(party, &x).await?.reveal(party).await
    /// })?;
    /// assert!((y[0] - 0.841345).abs() < 1.0 / 4096.0);
    /// # Ok::<(), mpc_funcs::Error>(())
    /// ```
    Gelu = gelu {
        protocol: Activation {
            shape: Shape::Ramp,
            correction: |t| -t * libm::erfc(t * FRAC_1_SQRT_2) / 2.0,
            extreme: -0.17,
        },
        reference: Reference::ramp(|x| x * (1.0 + libm::erf(x * FRAC_1_SQRT_2)) / 2.0),
        typical: -8..=8,
    }

    /// `x / (1 + e^-x)`, below 1 ULP on the whole ring.
    Silu = silu {
        protocol: Activation {
            shape: Shape::Ramp,
            correction: |t| -t / (1.0 + libm::exp(t)),
            extreme: -0.2785,
        },
        reference: Reference::ramp(|x| x / (1.0 + (-x).exp())),
        typical: -16..=16,
    }

    /// The error function, below 1 ULP on the whole ring.
    Erf = erf {
        protocol: Activation {
            shape: Shape::Step { bottom: -1 },
            correction: libm::erfc,
            extreme: 1.0,
        },
        reference: Reference::real(libm::erf),
        typical: -4..=4,
    }

    /// `ln(1 + e^x)`, below 1 ULP on the whole ring.
    Softplus = softplus {
        protocol: Activation {
            shape: Shape::Ramp,
            correction: |t| libm::log1p(libm::exp(-t)),
            extreme: LN_2,
        },
        reference: Reference::ramp(|x| x.exp().ln_1p()),
        typical: -12..=12,
    }

    /// `max(x, 0)`.
    Relu = relu {
        protocol: Relu,
        reference: Reference::raw(|raw| Some(raw.max(0))),
        typical: -1000..=1000,
    }

    /// `|x|`.
    ///
    /// The range must leave out the format's most negative value, which has no opposite.
    Abs = abs {
        protocol: Abs,
        reference: Reference::raw(|raw| Some(raw.abs())),
        typical: -1000..=1000,
    }

    /// `1 / x`, below 1 ULP.
    ///
    /// The range must be all positive or all negative.
    Recip = recip {
        protocol: Exponent::Inverse,
        reference: Reference::real(f64::recip),
        typical: 0..=2,
    }

    /// The square root of `x >= 0`, below 1 ULP.
    Sqrt = sqrt {
        protocol: Exponent::Root,
        reference: Reference::real(f64::sqrt),
        typical: 0..=1000,
    }

    /// `1 / sqrt x` for `x > 0`, below 1 ULP.
    Rsqrt = rsqrt {
        protocol: Exponent::InverseRoot,
        reference: Reference::real(|x| x.powf(-0.5)),
        typical: 0..=2,
    }

    /// `ln x` for `x > 0`, below 1 ULP.
    Log = log {
        protocol: Logarithm,
        reference: Reference::real(f64::ln),
        typical: 0..=1000,
    }

    /// `floor(raw / divisor)` on the raw values, exactly, for any `divisor >= 1`.
    ///
    /// Costs the comparison that the range needs, if any, and one of `log2(divisor)` bits.
    DivFloor = div_floor(divisor: u64) {
        protocol: DivFloor(divisor),
        reference: Reference::raw(move |raw| raw.checked_div_euclid(divisor.into())),
    }

    /// `floor(raw / 2^shift)` on the raw values, exactly.
    Trunc = trunc(shift: u32) {
        protocol: Trunc(shift),
        reference: Reference::raw(move |raw| Some(raw >> shift.min(64))),
    }

    /// `e^x / sum(e^x)` for each row of `columns` values, within 2 ULP on the whole ring.
    Softmax = softmax(columns: usize) {
        protocol: Softmax(columns),
        reference: Reference::of_rows(columns, reference::softmax),
    }

    /// `(x - mean) / sqrt(variance + epsilon)` for each row of `columns` values, within 2 ULP.
    ///
    /// With an `epsilon` of 0 that holds for any variance, and a constant row gives zeros. Otherwise it
    /// holds for a variance of at least 2^-6. Apply any gain and bias afterwards.
    LayerNorm = layer_norm(columns: usize, epsilon: f64) {
        protocol: LayerNorm { columns, epsilon },
        reference: Reference::of_rows(columns, move |format, row| {
            reference::layer_norm(format, row, epsilon)
        }),
    }
}
