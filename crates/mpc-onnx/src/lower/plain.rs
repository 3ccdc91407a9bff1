//! Which constants belong to the architecture. A file does not tell them from trained weights, and
//! what is public goes into the plan, so only what training does not produce counts as plain.

use mpc_graph::Kind;

use crate::file::Constant;

/// From here on, a number stands for infinity.
const HUGE: f64 = 1e30;

/// Whether an entry of a larger tensor is there to mask a score.
pub fn masks(value: f64) -> bool {
    value <= -1e8 && number(value)
}

/// Truth values, evenly spaced integers, and single [`number`]s.
pub fn constant(constant: &Constant) -> bool {
    match (constant.kind, constant.array.values()) {
        (Kind::Bool, _) | (_, []) | (Kind::Integer, [_]) => true,
        (Kind::Integer, values @ [first, second, ..]) => {
            let step = second - first;
            let even = values.windows(2).all(|pair| pair[1] - pair[0] == step);
            even && (values.len() > 2 || step.abs() <= 1.0)
        }
        (_, &[value]) => number(value),
        _ => false,
    }
}

/// Whole numbers up to 2^16; small ones to the power of -1, ±1/2 or ±1/4, as in the scale of
/// attention; powers of ten, as in an epsilon; and what stands for infinity.
pub fn number(value: f64) -> bool {
    // Twice the rounding error of single precision, for each factor.
    let near = |x: f64, y: f64, factors: f64| (x - y).abs() <= y * factors.abs() * 1.2e-7;
    let size = value.abs();
    let root = |exponent: f64| {
        let power = libm::pow(size, exponent);
        (2.0..=4096.0).contains(&power.round()) && near(power, power.round(), exponent)
    };
    size == size.round() && size <= 65536.0
        || size >= HUGE
        || [-1.0, 2.0, -2.0, 4.0, -4.0].into_iter().any(root)
        || near(size, libm::exp10(libm::log10(size).round()), 1.0)
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn constants_of_architectures_are_plain() {
        let scales = [32f32.sqrt(), 32f32.powf(-0.25), 0.125, 0.5, 2f32.sqrt(), 768f32.sqrt()];
        let others = [0.0, 1.0, 6.0, -10_000.0, 1e-12, 1e-5, f32::MIN, f32::NEG_INFINITY];
        assert!(scales.into_iter().chain(others).all(|value| number(value.into())));
    }

    #[test]
    fn hardly_any_trained_number_is() {
        let trained = (1..100_000).map(|step| (f64::from(step).sin() * 2.0) as f32);
        assert!(!number(12_345_678.0) && !number(-2.5371e8));
        assert!(trained.filter(|&value| number(value.into())).count() < 100);
    }
}
