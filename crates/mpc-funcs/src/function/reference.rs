//! The right answers, in the clear. Nothing here is shared with a protocol: they use `libm`, and
//! references the platform's own mathematics, but for `erf`, which the platform does not offer.

use std::fmt::Debug;

use crate::{Error, Format, Result};

/// From here on an activation is `max(x, 0)` to well within the last bit of any format.
const FLAT: f64 = 64.0;

/// A true value as a raw integer plus a real, so that 64-bit results lose nothing.
type Truth = (i128, f64);

/// The true values of one row, or `None` if there are none.
type OfRow = dyn Fn(Format, &[i64]) -> Option<Vec<Truth>>;

pub(super) struct Reference {
    columns: usize,
    truths: Box<OfRow>,
}

impl Reference {
    /// A function of a real.
    pub fn real(f: impl Fn(f64) -> f64 + 'static) -> Self {
        Self::of_each(move |format, raw| Some((0, f(format.decode(raw)))))
    }

    /// An exact function of the raw value.
    pub fn raw(f: impl Fn(i128) -> Option<i128> + 'static) -> Self {
        Self::of_each(move |_, raw| Some((f(raw.into())?, 0.0)))
    }

    /// A raw result `m * 2^e`, where `f` gives `m` and `e` from the fraction bits and the raw value.
    pub fn exact(f: impl Fn(u32, i128) -> (i128, i32) + 'static) -> Self {
        Self::of_each(move |format, raw| {
            let (mantissa, exponent) = f(format.frac(), raw.into());
            if exponent >= 0 {
                return Some((mantissa.checked_mul(2i128.checked_pow(exponent as u32)?)?, 0.0));
            }
            let shift = exponent.unsigned_abs().min(126);
            let (whole, rest) = (mantissa >> shift, mantissa.rem_euclid(1 << shift));
            Some((whole, rest as f64 / 2f64.powi(shift as i32) / format.one()))
        })
    }

    pub fn leaky_relu(slope: f64) -> Self {
        let (fraction, exponent) = libm::frexp(slope);
        let mantissa = i128::from((fraction * 2f64.powi(53)) as i64);
        Self::exact(move |_, raw| if raw < 0 { (raw * mantissa, exponent - 53) } else { (raw, 0) })
    }

    pub fn pow(exponent: f64) -> Self {
        match exponent {
            1.0 => Self::exact(|_, raw| (raw, 0)),
            2.0 => Self::exact(|frac, raw| (raw * raw, -(frac as i32))),
            _ => {
                Self::real(move |x| if x == 0.0 && exponent < 0.0 { 0.0 } else { x.powf(exponent) })
            }
        }
    }

    /// A function that is `max(x, 0)` far from 0.
    pub fn ramp(f: impl Fn(f64) -> f64 + 'static) -> Self {
        Self::of_each(move |format, raw| match format.decode(raw) {
            x if x.abs() < FLAT => Some((0, f(x))),
            _ => Some((raw.max(0).into(), 0.0)),
        })
    }

    /// A function of the sum of two reals. A double holds each half of a raw value exactly.
    pub fn of_sum(f: impl Fn(f64, f64) -> f64 + 'static) -> Self {
        Self::of_each(move |format, raw| {
            let low = raw & 0xffff_ffff;
            Some((0, f(format.decode(raw - low), format.decode(low))))
        })
    }

    /// A function of each row of raw values.
    pub fn of_rows(columns: usize, f: impl Fn(Format, &[i64]) -> Vec<Truth> + 'static) -> Self {
        Self { columns, truths: Box::new(move |format, row| Some(f(format, row))) }
    }

    fn of_each(f: impl Fn(Format, i64) -> Option<Truth> + 'static) -> Self {
        Self { columns: 1, truths: Box::new(move |format, row| Some(vec![f(format, row[0])?])) }
    }

    pub fn errors(
        &self,
        function: impl Debug,
        format: Format,
        inputs: &[i64],
        results: &[i64],
    ) -> Result<Vec<f64>> {
        let undefined = || Error::Parameter(format!("{function:?} is not defined on these inputs"));
        if self.columns == 0 || !inputs.len().is_multiple_of(self.columns) {
            return Err(undefined());
        }
        let mut truths = Vec::with_capacity(results.len());
        for row in inputs.chunks(self.columns) {
            truths.extend((self.truths)(format, row).ok_or_else(undefined)?);
        }
        if truths.len() != results.len() {
            return Err(Error::Length(inputs.len(), results.len()));
        }
        let error = |((whole, real), &result): (Truth, &i64)| {
            ((i128::from(result) - whole) as f64 - real * format.one()).abs()
        };
        Ok(truths.into_iter().zip(results).map(error).collect())
    }
}

pub(super) fn logsumexp(format: Format, row: &[i64]) -> Truth {
    let greatest = row.iter().copied().fold(i64::MIN, i64::max);
    let power = |&raw: &i64| (-(raw.abs_diff(greatest) as f64) / format.one()).exp();
    (greatest.into(), row.iter().map(power).sum::<f64>().ln())
}

pub(super) fn log_softmax(format: Format, row: &[i64]) -> Vec<Truth> {
    let (greatest, log) = logsumexp(format, row);
    row.iter().map(|&raw| (i128::from(raw) - greatest, -log)).collect()
}

pub(super) fn softmax(format: Format, row: &[i64]) -> Vec<Truth> {
    let power = |(whole, real): Truth| (0, (whole as f64 / format.one() + real).exp());
    log_softmax(format, row).into_iter().map(power).collect()
}

pub(super) fn rms_norm(format: Format, row: &[i64], epsilon: f64) -> Vec<Truth> {
    let squares: f64 = row.iter().map(|&raw| format.decode(raw).powi(2)).sum();
    let size = (squares / row.len() as f64 + epsilon).sqrt().max(f64::MIN_POSITIVE);
    row.iter().map(|&raw| (0, format.decode(raw) / size)).collect()
}

pub(super) fn layer_norm(format: Format, row: &[i64], epsilon: f64) -> Vec<Truth> {
    let (n, sum) = (row.len() as i128, row.iter().map(|&raw| i128::from(raw)).sum::<i128>());
    let deviation = |&raw: &i64| (i128::from(raw) * n - sum) as f64 / n as f64 / format.one();
    let variance = row.iter().map(|raw| deviation(raw).powi(2)).sum::<f64>() / n as f64;
    let spread = (variance + epsilon).sqrt().max(f64::MIN_POSITIVE);
    row.iter().map(|raw| (0, deviation(raw) / spread)).collect()
}
