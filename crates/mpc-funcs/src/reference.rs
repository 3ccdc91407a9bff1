//! The right answers, in the clear. Nothing here is shared with a protocol: they use `libm`, and
//! this the platform's own mathematics, but for `erf`, which the platform does not offer.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::{Error, Format, Function, Result};

/// From here on an activation is `max(x, 0)` to well within the last bit of any format.
const FLAT: f64 = 64.0;

impl Function {
    /// How far each raw result is from the true value at its raw input, in ULP. This works on
    /// plaintext, for tests and reports, and is good to 0.001 ULP for results up to 2^37 ULP.
    pub fn errors(self, format: Format, inputs: &[i64], results: &[i64]) -> Result<Vec<f64>> {
        let columns = match self {
            Self::Softmax(columns) | Self::LayerNorm(columns, _) => columns,
            _ => 1,
        };
        if inputs.len() != results.len() {
            return Err(Error::Length(inputs.len(), results.len()));
        }
        if columns == 0 || !inputs.len().is_multiple_of(columns) || self == Self::DivFloor(0) {
            return Err(Error::Parameter(format!("{self:?} is not defined on these inputs")));
        }
        let truths = inputs.chunks(columns).flat_map(|row| self.truths(format, row));
        let error = |((whole, real), &result): ((i128, f64), &i64)| {
            ((i128::from(result) - whole) as f64 - real * format.one()).abs()
        };
        Ok(truths.zip(results).map(error).collect())
    }

    /// Each true value as a raw integer plus a real, so that 64-bit results lose nothing.
    fn truths(self, format: Format, row: &[i64]) -> Vec<(i128, f64)> {
        let (raw, x) = (i128::from(row[0]), format.decode(row[0]));
        let real = |value: f64| vec![(0, value)];
        let whole = |value: i128| vec![(value, 0.0)];
        let ramp = |value: f64| if x.abs() < FLAT { real(value) } else { whole(raw.max(0)) };
        // A double holds each half of a raw value exactly.
        let [high, low] =
            [row[0] >> 32 << 32, row[0] & 0xffff_ffff].map(|half| format.decode(half));
        match self {
            Self::ExpNeg => real((-x).exp()),
            Self::Exp => real(x.exp()),
            Self::Power(base) => real(base.powf(x)),
            Self::Sin => real(high.sin() * low.cos() + high.cos() * low.sin()),
            Self::Cos => real(high.cos() * low.cos() - high.sin() * low.sin()),
            Self::DivFloor(divisor) => whole(raw.div_euclid(divisor.into())),
            Self::Trunc(shift) => whole(raw >> shift.min(64)),
            Self::Sigmoid => real((1.0 + (x / 2.0).tanh()) / 2.0),
            Self::Tanh => real(x.tanh()),
            Self::Gelu => ramp(x * (1.0 + libm::erf(x * FRAC_1_SQRT_2)) / 2.0),
            Self::Silu => ramp(x / (1.0 + (-x).exp())),
            Self::Erf => real(libm::erf(x)),
            Self::Softplus => ramp(x.exp().ln_1p()),
            Self::Relu => whole(raw.max(0)),
            Self::Abs => whole(raw.abs()),
            Self::Recip => real(x.recip()),
            Self::Sqrt => real(x.sqrt()),
            Self::Rsqrt => real(x.powf(-0.5)),
            Self::Log => real(x.ln()),
            Self::Softmax(_) => {
                let greatest = row.iter().copied().fold(i64::MIN, i64::max);
                let power = |&raw: &i64| (-(raw.abs_diff(greatest) as f64) / format.one()).exp();
                let sum: f64 = row.iter().map(power).sum();
                row.iter().map(|raw| (0, power(raw) / sum)).collect()
            }
            Self::LayerNorm(columns, epsilon) => {
                let sum: i128 = row.iter().map(|&raw| i128::from(raw)).sum();
                let deviation = |&raw: &i64| {
                    (i128::from(raw) * columns as i128 - sum) as f64 / columns as f64 / format.one()
                };
                let variance = row.iter().map(|raw| deviation(raw).powi(2)).sum::<f64>();
                let spread = (variance / columns as f64 + epsilon).sqrt().max(f64::MIN_POSITIVE);
                row.iter().map(|raw| (0, deviation(raw) / spread)).collect()
            }
        }
    }
}
