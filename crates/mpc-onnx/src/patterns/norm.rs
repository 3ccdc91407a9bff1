//! Layer norm, RMS norm, and scaling to unit length.

use mpc_graph::funcs::Function;
use mpc_graph::{Holder, Tensor};

use crate::lower::{Call, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Norm {
    Sum,
    Euclidean,
    Greatest,
}

/// `x` over its norm along `axis`. A row of zeros stays one.
pub fn unit(c: &Call, x: Tensor, axis: usize, norm: Norm) -> Result<Tensor> {
    // On shares a divisor must be one that fixed point tells from zero.
    let least = if c.holder(x) == Holder::Shared { 1.0 / 1024.0 } else { 1e-30 };
    let size = match norm {
        Norm::Euclidean => return euclidean(c, x, axis, 1e-12),
        Norm::Sum => c.sum(c.apply(Function::Abs, x)?, axis, true)?,
        Norm::Greatest => c.max(c.apply(Function::Abs, x)?, axis, true)?,
    };
    c.clamp(c.divide(x, c.clamp(size, least..=f64::INFINITY)?)?, -1.0..=1.0)
}

/// `x / sqrt(sum x² + least²)`.
fn euclidean(c: &Call, x: Tensor, axis: usize, least: f64) -> Result<Tensor> {
    let len = c.shape(x)[axis] as f64;
    c.divide(c.rms_norm(x, axis, least * least / len)?, len.sqrt())
}

/// A `Div` or a `Mul` that ends a normalisation.
pub fn norm(c: &Call) -> Option<Result<Tensor>> {
    if c.node.operator == "Div" {
        let (x, divisor) = c.pair().ok()?;
        return by_deviation(c, x, root_of(c, divisor, 0.5)).or_else(|| by_length(c, x, divisor));
    }
    c.orders().find_map(|(x, factor)| by_deviation(c, x, root_of(c, factor, -0.5)))
}

/// The tensor whose power `x` is, for an `exponent` of 1/2 or -1/2.
fn root_of(c: &Call, x: Tensor, exponent: f64) -> Option<Tensor> {
    let maker = c.maker(x)?;
    let first = maker.input(0).ok()?;
    match maker.node.operator.as_str() {
        "Sqrt" if exponent > 0.0 => Some(first),
        "Pow" if c.single(maker.input(1).ok()?)? == exponent => Some(first),
        "Reciprocal" if exponent < 0.0 => root_of(c, first, 0.5),
        "Div" if exponent < 0.0 && c.number(first)? == 1.0 => root_of(c, maker.input(1).ok()?, 0.5),
        _ => None,
    }
}

/// `x / sqrt(variance)`, if that is the mean of the squares of `x`, plus an epsilon.
fn by_deviation(c: &Call, x: Tensor, variance: Option<Tensor>) -> Option<Result<Tensor>> {
    let variance = variance.filter(|&variance| c.varies(variance))?;
    let (variance, epsilon) = match c.made_by(variance, "Add") {
        Some(sum) => sum.with_single()?,
        None => (variance, 0.0),
    };
    let (squares, axes) = reduction(c, variance, "ReduceMean")?;
    let squared = square_of(c, squares)?;
    // Some exporters subtract the mean twice, once for each use.
    let raw = uncentred(c, x, &axes);
    let same = squared == x || raw.is_some() && raw == uncentred(c, squared, &axes);
    (same && epsilon >= 0.0).then(|| match raw {
        Some(raw) => c.across(raw, &axes, |raw, axis| c.layer_norm(raw, axis, epsilon)),
        None => c.across(x, &axes, |x, axis| c.rms_norm(x, axis, epsilon)),
    })
}

/// `x / max(|x|, tiny)`, as in `torch.nn.functional.normalize`.
fn by_length(c: &Call, x: Tensor, divisor: Tensor) -> Option<Result<Tensor>> {
    let expanded = c.made_by(divisor, "Expand").filter(|_| c.shape(divisor) == c.shape(x));
    let divisor = expanded.map_or(Some(divisor), |expand| expand.input(0).ok())?;
    let (length, least) = match c.made_by(divisor, "Clip") {
        Some(clip) => (clip.input(0).ok()?, super::mask::floor_of(&clip)?),
        None => (divisor, 0.0),
    };
    let (measured, axes) = reduction(c, length, "ReduceL2")?;
    let same = measured == x || c.made_by(measured, "Abs")?.input(0).ok()? == x;
    (same && least <= 1e-6).then(|| c.across(x, &axes, |x, axis| euclidean(c, x, axis, least)))
}

/// What `x` is a reduction of, and along which axes, if it keeps them.
fn reduction(c: &Call, x: Tensor, operator: &str) -> Option<(Tensor, Vec<usize>)> {
    let reduce = c.made_by(x, operator)?;
    let source = reduce.input(0).ok().filter(|&source| c.rank(source) == c.rank(x))?;
    Some((source, reduce.reduced_axes().ok()?))
}

fn square_of(c: &Call, x: Tensor) -> Option<Tensor> {
    let maker = c.maker(x)?;
    let (a, b) = maker.pair().ok()?;
    match maker.node.operator.as_str() {
        "Pow" => (c.single(b)? == 2.0).then_some(a),
        "Mul" => (a == b).then_some(a),
        _ => None,
    }
}

/// The tensor that gives `x` once its means along `axes` are subtracted.
fn uncentred(c: &Call, x: Tensor, axes: &[usize]) -> Option<Tensor> {
    let (raw, mean) = c.made_by(x, "Sub")?.pair().ok()?;
    let (averaged, along) = reduction(c, mean, "ReduceMean")?;
    (averaged == raw && along == axes).then_some(raw)
}
