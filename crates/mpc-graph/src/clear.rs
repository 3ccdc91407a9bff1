//! Each operation in the clear, on doubles.

use crate::dense::{Convolution, Matrices};
use crate::funcs::prims::Secret;
use crate::op::{Op, RowOp};
use crate::shape::{self, invalid};
use crate::{Array, Kind, Result};

/// A smaller variance has lost its precision to underflow, and its row counts as constant.
const LEAST_VARIANCE: f64 = 1e-290;

/// The result of `op`, which has the given shape.
pub(crate) fn compute(op: &Op, operands: &[&Array], shape: &[usize]) -> Result<Array> {
    let add_product = |sum: f64, a: f64, b: f64| sum + a * b;
    Ok(match (op, operands) {
        (Op::Constant(array), _) => array.0.clone(),
        (Op::Move(movement), _) => Array::moved(movement, operands, shape),
        (Op::Negate, [x]) => x.map(|x| -x),
        (Op::Not, [x]) => x.map(|x| 1.0 - x),
        (&(Op::Clamp(low, high) | Op::Saturate(low, high)), [x]) => x.map(|x| x.clamp(low, high)),
        (Op::Apply(unary), [x]) => x.map(|x| unary.at(x)),
        (Op::Smooth(curve), [x]) => x.map(|x| curve.at(x)),
        (&Op::DivFloor { divisor, whole }, [x]) => x.map(|x| div_floor(x, divisor, whole)),
        (Op::Add, [a, b]) => a.zip(b, |a, b| a + b)?,
        (Op::Multiply, [a, b]) => a.zip(b, |a, b| a * b)?,
        (Op::Divide, [a, b]) => a.zip(b, |a, b| a / b)?,
        (Op::Maximum, [a, b]) => a.zip(b, f64::max)?,
        (Op::Less, [a, b]) => a.zip(b, |a, b| f64::from(a < b))?,
        (Op::Equal, [a, b]) => a.zip(b, |a, b| f64::from(a == b))?,
        (Op::Select, [condition, a, b]) => {
            let [condition, a, b] = [condition, a, b].map(|x| x.spread(shape));
            let choices = condition.values().iter().zip(a.values().iter().zip(b.values()));
            let chosen = choices.map(|(&holds, (&a, &b))| if holds == 0.0 { b } else { a });
            Array::of(shape, chosen.collect())
        }
        (&Op::Rows(op), [x]) => by_rows(op, x, shape),
        (&Op::Rows(op), [x, keep]) => {
            let masked = x.zip(keep, |x, keep| if keep == 0.0 { f64::NEG_INFINITY } else { x })?;
            by_rows(op, &masked, shape)
        }
        (Op::Gather, [table, indices]) => {
            let (mut rows, columns) = (Secret::zeros(shape::size(shape)), shape[1]);
            for (row, position) in
                rows.chunks_mut(columns).zip(&*positions(indices, table.shape()[0])?)
            {
                row.copy_from_slice(&table.values()[position * columns..][..columns]);
            }
            Array::of(shape, rows)
        }
        (Op::MatMul, [a, b]) => {
            let matrices = Matrices::of(a.shape(), b.shape())?;
            Array::of(shape, matrices.multiply(a.values(), b.values(), add_product))
        }
        (&Op::Conv(windows, groups), [x, kernels]) => {
            let convolution = Convolution::of(x.shape(), kernels.shape(), windows, groups)?;
            Array::of(shape, convolution.convolve(x.values(), kernels.values(), add_product))
        }
        _ => return Err(invalid("its values are not at hand")),
    })
}

pub(crate) fn div_floor(x: f64, divisor: u64, whole: bool) -> f64 {
    let quotient = x / divisor as f64;
    if whole { libm::floor(quotient) } else { quotient }
}

/// The positions that indices name on an axis of length `len`. Negative ones count from its end.
pub(crate) fn positions(indices: &Array, len: usize) -> Result<Secret<usize>> {
    let valid = |index: &f64| (-(len as f64)..len as f64).contains(index);
    if !indices.values().iter().all(valid) || Kind::of(indices.values()) == Kind::Real {
        return Err(invalid(format!("an index is not a position on an axis of length {len}")));
    }
    Ok(indices.values().iter().map(|&index| (index + len as f64) as usize % len).collect())
}

fn by_rows(op: RowOp, x: &Array, shape: &[usize]) -> Array {
    let mut results = Secret::zeros(shape::size(shape));
    let rows = x.values().chunks(shape::columns(x.shape()));
    for (row, result) in rows.zip(results.chunks_mut(shape::columns(shape))) {
        one_row(op, row, result);
    }
    Array::of(shape, results)
}

fn one_row(op: RowOp, row: &[f64], result: &mut [f64]) {
    let mut map = |f: &mut dyn FnMut(f64) -> f64| {
        result.iter_mut().zip(row).for_each(|(result, &x)| *result = f(x));
    };
    let sum = |f: &dyn Fn(f64) -> f64| row.iter().map(|&x| f(x)).sum::<f64>();
    let greatest = || row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    match op {
        RowOp::Sum => result[0] = sum(&|x| x),
        RowOp::Max => result[0] = greatest(),
        RowOp::ArgMax => {
            let greatest = greatest();
            result[0] = row.iter().position(|&x| x == greatest).unwrap_or(0) as f64;
        }
        RowOp::CumSum => {
            let mut total = 0.0;
            map(&mut |x| {
                total += x;
                total
            });
        }
        RowOp::Softmax | RowOp::LogSoftmax | RowOp::LogSumExp => {
            // A row that is wholly masked has no greatest entry and a total of 0, and gives zeros.
            let top = greatest().max(f64::MIN);
            let total = sum(&|x| libm::exp(x - top));
            let unless_masked = |value: f64| if total == 0.0 { 0.0 } else { value };
            match op {
                RowOp::Softmax => map(&mut |x| libm::exp(x - top) / total.max(1.0)),
                RowOp::LogSoftmax => map(&mut |x| unless_masked(x - top - libm::log(total))),
                _ => result[0] = unless_masked(top + libm::log(total)),
            }
        }
        RowOp::LayerNorm(epsilon) | RowOp::RmsNorm(epsilon) => {
            let count = row.len() as f64;
            let centred = matches!(op, RowOp::LayerNorm(_));
            // Measured from the first entry, a constant row's mean is exact.
            let mean = if centred { row[0] + sum(&|x| x - row[0]) / count } else { 0.0 };
            let variance = sum(&|x| (x - mean) * (x - mean)) / count;
            let spread = if variance + epsilon < LEAST_VARIANCE {
                f64::INFINITY
            } else {
                libm::sqrt(variance + epsilon)
            };
            map(&mut |x| (x - mean) / spread);
        }
    }
}
