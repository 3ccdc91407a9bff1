//! The right answers, in the clear and by the platform's own mathematics, which no protocol uses.

use std::f64::consts::FRAC_1_SQRT_2;

use anyhow::{Result, bail, ensure};
use mpc_funcs::Function;
use mpc_funcs::prims::Ring;
use serde::{Deserialize, Serialize};

use crate::Variant;
use crate::baseline::Baseline;
use crate::inputs::Inputs;
use crate::rows::{DIVISOR, FRAC};
use crate::task::{COLUMNS, CONSTANT, INNER, LIMIT, LOST_BITS, Operation, Task, private_operand};

const ONE: f64 = (1u64 << FRAC) as f64;

/// The input range is cut into this many parts for the chart of errors.
const BINS: usize = 96;

/// How far a row's results are from the right ones, in ULP.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Errors {
    /// The greatest error.
    pub max: f64,
    /// The mean error.
    pub mean: f64,
    /// The greatest error in each part of the input range.
    pub by_input: Vec<f64>,
}

impl Errors {
    pub(crate) fn of(inputs: Inputs<'_>, results: &[u64], ring: Ring) -> Result<Self> {
        let expected = expected(inputs)?;
        ensure!(
            results.len() == expected.len(),
            "{} gave {} results, not {}",
            inputs.row.id(),
            results.len(),
            expected.len()
        );
        // MW and single bits are unsigned.
        let value =
            |word: u64| if ring.bits() <= 2 { word as f64 } else { ring.signed(word) as f64 };
        let errors = || {
            results.iter().zip(&expected).map(|(&word, expected)| (value(word) - expected).abs())
        };
        ensure!(errors().all(f64::is_finite), "the reference of {} is not finite", inputs.row.id());

        let (mut by_input, range) = (vec![0.0; BINS], &inputs.row.sampled);
        for ((raw, _), error) in inputs.draw().zip(errors()) {
            let bin = &mut by_input[(raw - range.start()) as usize * BINS
                / (range.end() - range.start() + 1) as usize];
            *bin = error.max(*bin);
        }
        Ok(Self {
            max: errors().fold(0.0, f64::max),
            mean: errors().sum::<f64>() / results.len() as f64,
            by_input,
        })
    }
}

/// The error that a result must stay below, in ULP. For a baseline it only tells a working
/// implementation from a broken one.
pub(crate) fn tolerance(task: Task, variant: Variant) -> f64 {
    use Operation::{Argmax, Clamp, Divide, Equal, LessThan, Max, Select};
    match (task, variant) {
        (Task::Mw | Task::Baseline(Baseline::Cryptflow2), _)
        | (
            Task::Function(
                Function::DivFloor(_) | Function::Trunc(_) | Function::Relu | Function::Abs,
            ),
            _,
        )
        | (Task::Operation(Clamp | LessThan | Equal | Select | Max | Argmax), _) => {
            f64::MIN_POSITIVE
        }
        (Task::Baseline(Baseline::BoltExp), _) => 12.0,
        (Task::Baseline(_), _) | (_, Variant::Paper | Variant::PaperSilent) => 4.0,
        (
            Task::Function(Function::Softmax(_) | Function::LayerNorm(..))
            | Task::Operation(Divide),
            _,
        ) => 2.0,
        _ => 1.0,
    }
}

/// The raw results.
fn expected(inputs: Inputs<'_>) -> Result<Vec<f64>> {
    let x: Vec<_> = inputs.draw().map(|(raw, _)| raw as f64 / ONE).collect();
    let reals = match inputs.row.task {
        Task::Mw => {
            let mw = |(raw, [first, second]): (i64, [u64; 2])| {
                ((first + second) as i64 - raw) >> inputs.row.format.bits()
            };
            return Ok(inputs.draw().map(|input| mw(input) as f64).collect());
        }
        Task::Function(function) => of_function(function, &x)?,
        Task::Operation(operation) => of_operation(operation, &x),
        Task::Baseline(Baseline::Cryptflow2) => of_function(Function::DivFloor(DIVISOR), &x)?,
        Task::Baseline(Baseline::SirnnExp | Baseline::BoltExp) => {
            of_function(Function::ExpNeg, &x)?
        }
        Task::Baseline(Baseline::BoltSoftmax(columns) | Baseline::IronSoftmax(columns)) => {
            of_function(Function::Softmax(columns), &x)?
        }
    };
    Ok(reals.into_iter().map(|real| real * ONE).collect())
}

fn of_function(function: Function, x: &[f64]) -> Result<Vec<f64>> {
    let each = |f: &dyn Fn(f64) -> f64| x.iter().map(|&x| f(x)).collect();
    let floor =
        |divisor: u64| each(&|x| ((x * ONE) as i64).div_euclid(divisor as i64) as f64 / ONE);
    Ok(match function {
        Function::ExpNeg => each(&|x| (-x).exp()),
        Function::Exp => each(&f64::exp),
        Function::Power(base) => each(&|x| base.powf(x)),
        Function::Sin => each(&f64::sin),
        Function::Cos => each(&f64::cos),
        Function::DivFloor(divisor) => floor(divisor),
        Function::Trunc(shift) => floor(1 << shift),
        Function::Sigmoid => each(&|x| (1.0 + (x / 2.0).tanh()) / 2.0),
        Function::Tanh => each(&f64::tanh),
        Function::Gelu => each(&|x| x * (1.0 + libm::erf(x * FRAC_1_SQRT_2)) / 2.0),
        Function::Silu => each(&|x| x / (1.0 + (-x).exp())),
        Function::Erf => each(&libm::erf),
        Function::Softplus => each(&|x| x.exp().ln_1p()),
        Function::Relu => each(&|x| x.max(0.0)),
        Function::Abs => each(&f64::abs),
        Function::Recip => each(&f64::recip),
        Function::Sqrt => each(&f64::sqrt),
        Function::Rsqrt => each(&|x| x.powf(-0.5)),
        Function::Log => each(&f64::ln),
        Function::Softmax(columns) => {
            let of_row = |row: &[f64]| {
                let sum: f64 = row.iter().map(|x| x.exp()).sum();
                row.iter().map(|x| x.exp() / sum).collect::<Vec<_>>()
            };
            x.chunks(columns).flat_map(of_row).collect()
        }
        Function::LayerNorm(columns, epsilon) => {
            let of_row = |row: &[f64]| {
                let centre = mean(row);
                let variance =
                    row.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / columns as f64;
                row.iter().map(|x| (x - centre) / (variance + epsilon).sqrt()).collect::<Vec<_>>()
            };
            x.chunks(columns).flat_map(of_row).collect()
        }
        _ => bail!("{function:?} has no reference"),
    })
}

fn of_operation(operation: Operation, x: &[f64]) -> Vec<f64> {
    let backwards = |index: usize| x[x.len() - 1 - index];
    let each = |f: &dyn Fn(f64, usize) -> f64| {
        x.iter().enumerate().map(|(index, &x)| f(x, index)).collect()
    };
    let rows = |f: &dyn Fn(&[f64]) -> f64| x.chunks(COLUMNS).map(f).collect();
    let greatest = |row: &[f64]| row.iter().copied().fold(f64::MIN, f64::max);
    let matmul = |y: &dyn Fn(usize) -> f64| {
        each(&|_, at| (0..INNER).map(|k| x[at - at % INNER + k] * y(k * INNER + at % INNER)).sum())
    };
    match operation {
        Operation::Arctangent => each(&|x, _| x.atan()),
        Operation::Clamp => each(&|x, _| x.clamp(-LIMIT, LIMIT)),
        Operation::Multiply => each(&|x, at| x * backwards(at)),
        Operation::MultiplyPrivate => each(&|x, at| x * private_operand(at)),
        Operation::MultiplyPublic => each(&|x, _| x * CONSTANT),
        Operation::Divide => each(&|x, at| x / backwards(at)),
        Operation::DividePublic => each(&|x, _| x / CONSTANT),
        Operation::Matmul => matmul(&backwards),
        Operation::MatmulPrivate => matmul(&private_operand),
        Operation::Convert => each(&|x, _| x / f64::from(1 << LOST_BITS)),
        Operation::LessThan => each(&|x, at| f64::from(x < backwards(at)) / ONE),
        Operation::Equal => each(&|x, at| f64::from(x == backwards(at)) / ONE),
        Operation::Select => each(&|x, at| if (x * ONE) % 2.0 == 0.0 { backwards(at) } else { x }),
        Operation::Mean => rows(&mean),
        Operation::Max => rows(&greatest),
        Operation::Argmax => {
            rows(&|row| row.iter().take_while(|&&x| x < greatest(row)).count() as f64)
        }
    }
}

fn mean(row: &[f64]) -> f64 {
    row.iter().sum::<f64>() / row.len() as f64
}
