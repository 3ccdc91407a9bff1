//! Every function of one operand. A new one is one more entry here.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LN_2};
use std::ops::RangeInclusive;

use super::reference::{self, Reference};
use crate::arithmetic::floor::{DivFloor, Trunc};
use crate::elementwise::activation::{Activation, Shape};
use crate::elementwise::arc::Arc;
use crate::elementwise::exponential::{Base, Decay, Growth};
use crate::elementwise::hard::{HardSigmoid, HardSwish};
use crate::elementwise::logarithm::Logarithm;
use crate::elementwise::pow::Pow;
use crate::elementwise::ramp::{Abs, LeakyRelu, Relu};
use crate::elementwise::sine::Sine;
use crate::elementwise::square::Squared;
use crate::elementwise::step::{Floor, Sign};
use crate::protocol::{Limits, Protocol};
use crate::rows::layer_norm::Norm;
use crate::rows::softmax::{Kind, Softmax};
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
        protocol: Growth::natural(0),
        reference: Reference::real(f64::exp),
        typical: -12..=16,
    }

    /// `base^x` for any positive base, below 1 ULP.
    ///
    /// The range may reach as far as it likes on the side where the results vanish.
    Power = power(base: f64) {
        protocol: Base(base),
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

    /// GELU in its form with `tanh`, below 1 ULP on the whole ring.
    ///
    /// That is `x (1 + tanh(sqrt(2 / pi) (x + 0.044715 x^3))) / 2`.
    GeluTanh = gelu_tanh {
        protocol: Activation {
            shape: Shape::Ramp,
            correction: |t| {
                -t / (1.0 + libm::exp(2.0 * libm::sqrt(FRAC_2_PI) * (t + 0.044715 * t * t * t)))
            },
            extreme: -0.17005,
        },
        reference: Reference::ramp(|x| {
            x * (1.0 + (FRAC_2_PI.sqrt() * (x + 0.044715 * x.powi(3))).tanh()) / 2.0
        }),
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
    /// If the range holds 0, then `1 / 0` is 0, and a value so near it that its reciprocal is beyond
    /// the format, or beyond 2^48 ULP, gives the largest reciprocal that is not, with its sign.
    Recip = recip {
        protocol: Pow(-1.0),
        reference: Reference::real(|x| if x == 0.0 { 0.0 } else { x.recip() }),
        typical: 0..=2,
    }

    /// The square root of `x >= 0`, below 1 ULP.
    Sqrt = sqrt {
        protocol: Pow(0.5),
        reference: Reference::real(f64::sqrt),
        typical: 0..=1000,
    }

    /// `1 / sqrt x` for `x > 0`, below 1 ULP.
    Rsqrt = rsqrt {
        protocol: Pow(-0.5),
        reference: Reference::real(|x| x.powf(-0.5)),
        typical: 0..=2,
    }

    /// `ln x` for `x > 0`, below 1 ULP.
    Log = log {
        protocol: Logarithm { offset: 0 },
        reference: Reference::real(f64::ln),
        typical: 0..=1000,
    }

    /// `ln(1 + x)` for `x > -1`, below 1 ULP.
    Log1p = log1p {
        protocol: Logarithm { offset: 1 },
        reference: Reference::real(f64::ln_1p),
        typical: -1..=8,
    }

    /// `e^x - 1`, below 1 ULP.
    Expm1 = expm1 {
        protocol: Growth::natural(1),
        reference: Reference::real(f64::exp_m1),
        typical: -12..=16,
    }

    /// `x^2`, below 1 ULP.
    Square = square {
        protocol: Squared,
        reference: Reference::exact(|frac, raw| (raw * raw, -(frac as i32))),
        typical: -1000..=1000,
    }

    /// `x^exponent` for any finite exponent, below 1 ULP.
    ///
    /// A whole exponent takes `x` of either sign, and a negative one then treats 0 and what lies
    /// near it as [`recip`] does. Any other needs `x >= 0`, or `x > 0` if it is negative. `0^0` is 1.
    Pow = pow(exponent: f64) {
        protocol: Pow(exponent),
        reference: Reference::pow(exponent),
    }

    /// The arctangent, below 1 ULP on the whole ring.
    Atan = atan {
        protocol: Arc::Tangent,
        reference: Reference::real(f64::atan),
        typical: -8..=8,
    }

    /// The arcsine of `x` from -1 to 1, below 1 ULP.
    Asin = asin {
        protocol: Arc::Sine,
        reference: Reference::real(f64::asin),
        typical: -1..=1,
    }

    /// The arccosine of `x` from -1 to 1, below 1 ULP.
    Acos = acos {
        protocol: Arc::Cosine,
        reference: Reference::real(f64::acos),
        typical: -1..=1,
    }

    /// -1, 0 or 1, as `x` is negative, 0 or positive.
    Sign = sign {
        protocol: Sign,
        reference: Reference::exact(|frac, raw| (raw.signum(), frac as i32)),
        typical: -8..=8,
    }

    /// The greatest whole number that is at most `x`.
    Floor = floor {
        protocol: Floor,
        reference: Reference::exact(|frac, raw| (raw >> frac, frac as i32)),
        typical: -1000..=1000,
    }

    /// `x` from 0 on, exactly, and `slope * x` below 0, below 1 ULP.
    LeakyRelu = leaky_relu(slope: f64) {
        protocol: LeakyRelu(slope),
        reference: Reference::leaky_relu(slope),
    }

    /// `x / 6 + 1/2`, held between 0 and 1, below 1 ULP on the whole ring.
    HardSigmoid = hard_sigmoid {
        protocol: HardSigmoid,
        reference: Reference::real(|x| (x / 6.0 + 0.5).clamp(0.0, 1.0)),
        typical: -4..=4,
    }

    /// `x` times its hard sigmoid, below 1 ULP on the whole ring.
    HardSwish = hard_swish {
        protocol: HardSwish,
        reference: Reference::ramp(|x| x * (x / 6.0 + 0.5).clamp(0.0, 1.0)),
        typical: -4..=4,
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
        protocol: Softmax { kind: Kind::Weights, columns },
        reference: Reference::of_rows(columns, reference::softmax),
    }

    /// `x - ln sum(e^x)` for each row of `columns` values, below 1 ULP.
    LogSoftmax = log_softmax(columns: usize) {
        protocol: Softmax { kind: Kind::LogWeights, columns },
        reference: Reference::of_rows(columns, reference::log_softmax),
    }

    /// `ln sum(e^x)`, one result for each row of `columns` values, below 1 ULP.
    LogSumExp = logsumexp(columns: usize) {
        protocol: Softmax { kind: Kind::LogSum, columns },
        reference: Reference::of_rows(columns, |format, row| vec![reference::logsumexp(format, row)]),
    }

    /// `x / sqrt(mean(x^2) + epsilon)` for each row of `columns` values, within 2 ULP.
    ///
    /// A row of zeros gives zeros. The bound holds where that of [`layer_norm`] does, with the mean
    /// square for the variance. Apply any gain afterwards.
    RmsNorm = rms_norm(columns: usize, epsilon: f64) {
        protocol: Norm { centred: false, columns, epsilon },
        reference: Reference::of_rows(columns, move |format, row| {
            reference::rms_norm(format, row, epsilon)
        }),
    }

    /// `(x - mean) / sqrt(variance + epsilon)` for each row of `columns` values, within 2 ULP.
    ///
    /// A constant row gives zeros. The bound holds for any variance, unless `epsilon` is above 0 and
    /// `columns` times the width of the raw range reaches `2^(58 - frac / 2)`: then it holds for a
    /// variance of at least 2^-6. Apply any gain and bias afterwards.
    LayerNorm = layer_norm(columns: usize, epsilon: f64) {
        protocol: Norm { centred: true, columns, epsilon },
        reference: Reference::of_rows(columns, move |format, row| {
            reference::layer_norm(format, row, epsilon)
        }),
    }
}
