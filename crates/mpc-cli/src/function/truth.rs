//! The right answers in the clear, against which `eval` measures its results.

use mpc_funcs::prims::Secret;

use super::call::Call;
use super::operation::{Operation, Pair, Reduction, Soft};
use crate::failure::Result;

/// A raw value as a numerator and a denominator.
type Fraction = (i128, i128);

/// The greatest distance of a result from its true value, in ULP.
pub fn largest_error(call: &Call, operands: &[Secret<i64>], results: &[i64]) -> Result<f64> {
    let Call { format, row, .. } = *call;
    let (x, y) = (&operands[0], &operands[operands.len() - 1]);
    let one = 1 << format.frac();
    let truths: Vec<Fraction> = match &call.operation {
        Operation::Each(function) | Operation::Rows(function) => {
            return Ok(largest(function.errors(format, x, results)?));
        }
        Operation::Soft(soft) => {
            let rows = x.chunks(row).zip(results.chunks(results.len() / (x.len() / row)));
            let errors = rows.map(|(row, results)| soft_error(*soft, call, row, results));
            return Ok(largest(errors.collect::<Result<Vec<_>>>()?));
        }
        Operation::Reduce(reduction) => {
            x.chunks(row).map(|row| reduced(*reduction, row, one)).collect()
        }
        Operation::Clamp(limits) => {
            x.iter().map(|&x| (x.clamp(*limits.start(), *limits.end()).into(), 1)).collect()
        }
        Operation::Pair(pair) => {
            x.iter().zip(y.iter()).map(|(&x, &y)| paired(*pair, x.into(), y.into(), one)).collect()
        }
        Operation::Matmul => {
            x.chunks(row).flat_map(|left| times(left, y)).map(|sum| (sum, one)).collect()
        }
    };
    let error = |(&(above, below), &result): (&Fraction, &i64)| {
        (i128::from(result) * below).abs_diff(above) as f64 / below.unsigned_abs() as f64
    };
    Ok(largest(truths.iter().zip(results).map(error)))
}

fn largest(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().fold(0.0, f64::max)
}

/// The entries of a row that are not masked are held against the function of those alone.
fn soft_error(soft: Soft, call: &Call, row: &[i64], results: &[i64]) -> Result<f64> {
    let is_kept = |value: &i64| Some(*value) != call.mark;
    let from_zero = |result: &i64| result.unsigned_abs() as f64;
    let kept: Vec<_> = row.iter().copied().filter(is_kept).collect();
    if kept.is_empty() {
        return Ok(largest(results.iter().map(from_zero)));
    }
    let (mut theirs, mut masked) = (Vec::new(), Vec::new());
    for (value, &result) in row.iter().zip(results) {
        match soft {
            _ if is_kept(value) => theirs.push(result),
            Soft::Max => masked.push(from_zero(&result)),
            Soft::LogMax => {}
            Soft::LogSumExp => theirs.push(result),
        }
    }
    let errors = soft.function(kept.len()).errors(call.format, &kept, &theirs)?;
    Ok(largest(errors.into_iter().chain(masked)))
}

fn reduced(reduction: Reduction, row: &[i64], one: i128) -> Fraction {
    let values = || row.iter().map(|&value| i128::from(value));
    let greatest = values().fold(i128::MIN, i128::max);
    match reduction {
        Reduction::Sum => (values().sum(), 1),
        Reduction::Mean => (values().sum(), row.len() as i128),
        Reduction::Max => (greatest, 1),
        Reduction::Min => (values().fold(i128::MAX, i128::min), 1),
        Reduction::Argmax => {
            (values().take_while(|&value| value < greatest).count() as i128 * one, 1)
        }
    }
}

fn paired(pair: Pair, x: i128, y: i128, one: i128) -> Fraction {
    match pair {
        Pair::Add => (x + y, 1),
        Pair::Subtract => (x - y, 1),
        Pair::Multiply => (x * y, one),
        Pair::Divide if y == 0 => (0, 1),
        Pair::Divide => (x * one, y),
        Pair::Less => (i128::from(x < y) * one, 1),
    }
}

/// A row times a matrix, before rounding.
fn times(row: &[i64], matrix: &[i64]) -> Vec<i128> {
    let mut sums = vec![0; matrix.len() / row.len()];
    for (&factor, line) in row.iter().zip(matrix.chunks(sums.len())) {
        for (sum, &entry) in sums.iter_mut().zip(line) {
            *sum += i128::from(factor) * i128::from(entry);
        }
    }
    sums
}
