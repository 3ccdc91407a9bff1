//! GELU in its three spellings, SiLU and the logistic function.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use mpc_graph::Tensor;
use mpc_graph::funcs::Function;

use crate::lower::{Call, Result};

/// How many nodes back a pattern is followed.
const DEPTH: u32 = 6;

/// The coefficients of 1, x, x² and x³.
type Cubic = [f64; 4];

/// `x sigmoid(slope x)`.
pub fn swish(c: &Call, x: Tensor, slope: f64) -> Result<Tensor> {
    c.scale(c.apply(Function::Silu, c.scale(x, slope)?)?, slope.recip())
}

/// `1 / divisor`, if the divisor is `1 + e^x`.
pub fn logistic(c: &Call, divisor: Tensor) -> Option<Result<Tensor>> {
    let exponent = c.made_by(plus_one(c, divisor)?, "Exp")?.input(0).ok()?;
    Some(c.negate(exponent).and_then(|x| c.apply(Function::Sigmoid, x)))
}

/// A `Mul` that is some tensor times a gate of itself, times public numbers, in any order.
pub fn gated(c: &Call) -> Option<Result<Tensor>> {
    let (a, b) = c.pair().ok()?;
    let mut candidates = vec![a, b];
    for factor in [a, b] {
        candidates.extend(
            c.made_by(factor, "Mul").and_then(|inner| inner.inputs().ok()).into_iter().flatten(),
        );
    }
    candidates.into_iter().filter(|&x| c.varies(x)).find_map(|x| {
        let mut factors = Vec::new();
        let scale = factorise(c, a, x, 2, &mut factors) * factorise(c, b, x, 2, &mut factors);
        let gate = match factors[..] {
            [gate, other] | [other, gate] if other == x => gate,
            _ => return None,
        };
        let unchanged = [a, b].iter().all(|&factor| c.rank(factor) <= c.rank(x));
        unchanged.then(|| times_gate(c, x, gate, scale))?
    })
}

/// Splits `product` into a public number, which it returns, and `factors`. It leaves `x` whole.
fn factorise(c: &Call, product: Tensor, x: Tensor, depth: u32, factors: &mut Vec<Tensor>) -> f64 {
    if let Some(number) = c.number(product) {
        return number;
    }
    let parts = c.made_by(product, "Mul").and_then(|inner| inner.pair().ok());
    let Some((a, b)) = parts.filter(|_| product != x && depth > 0) else {
        factors.push(product);
        return 1.0;
    };
    factorise(c, a, x, depth - 1, factors) * factorise(c, b, x, depth - 1, factors)
}

/// `scale x gate`, if that is a known function of `x`.
fn times_gate(c: &Call, x: Tensor, gate: Tensor, scale: f64) -> Option<Result<Tensor>> {
    let is = |squash: Tensor, operator, expected: Cubic| {
        // Constants may have half precision, but the slope in a sigmoid may also have been trained.
        let tolerance = if operator == "Sigmoid" { 1e-7 } else { 1e-3 };
        let argument = c.made_by(squash, operator).and_then(|squash| squash.input(0).ok());
        let near =
            |(found, expected): (&f64, f64)| (found - expected).abs() <= expected * tolerance;
        let found = argument.and_then(|argument| cubic(c, argument, x, DEPTH));
        found.is_some_and(|found| found.iter().zip(expected).all(near))
    };
    if let Some(slope) = [1.0, 1.702].into_iter().find(|&s| is(gate, "Sigmoid", [0.0, s, 0.0, 0.0]))
    {
        return Some(swish(c, x, slope).and_then(|y| c.scale(y, scale)));
    }
    let (squash, slope) = (plus_one(c, gate)?, FRAC_2_SQRT_PI * FRAC_1_SQRT_2);
    let function = if is(squash, "Erf", [0.0, FRAC_1_SQRT_2, 0.0, 0.0]) {
        Function::Gelu
    } else if is(squash, "Tanh", [0.0, slope, 0.0, slope * 0.044715]) {
        Function::GeluTanh
    } else {
        return None;
    };
    Some(c.apply(function, x).and_then(|y| c.scale(y, 2.0 * scale)))
}

/// The tensor to which 1 was added to give `x`.
fn plus_one(c: &Call, x: Tensor) -> Option<Tensor> {
    let (term, one) = c.made_by(x, "Add")?.with_single()?;
    (one == 1.0 && c.rank(term) == c.rank(x)).then_some(term)
}

/// `y` as a polynomial in `x`.
fn cubic(c: &Call, y: Tensor, x: Tensor, depth: u32) -> Option<Cubic> {
    if y == x {
        return Some([0.0, 1.0, 0.0, 0.0]);
    }
    if let Some(value) = c.single(y) {
        return Some([value, 0.0, 0.0, 0.0]);
    }
    let (maker, depth) = (c.maker(y)?, depth.checked_sub(1)?);
    let (a, b) = maker.pair().ok()?;
    let (left, right) = (cubic(c, a, x, depth)?, || cubic(c, b, x, depth));
    match maker.node.operator.as_str() {
        "Add" => right().map(|right| std::array::from_fn(|power| left[power] + right[power])),
        "Mul" => product(left, right()?),
        "Div" => c.single(b).map(|divisor| left.map(|coefficient| coefficient / divisor)),
        "Pow" if c.single(b)? == 2.0 => product(left, left),
        "Pow" if c.single(b)? == 3.0 => product(product(left, left)?, left),
        _ => None,
    }
}

fn product(a: Cubic, b: Cubic) -> Option<Cubic> {
    let mut terms = [0.0; 7];
    for (i, j) in (0..4).flat_map(|i| (0..4).map(move |j| (i, j))) {
        terms[i + j] += a[i] * b[j];
    }
    terms.first_chunk().copied().filter(|_| terms[4..] == [0.0; 3])
}
