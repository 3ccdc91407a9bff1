//! How far a row's results are from the right ones, found in the clear.

use anyhow::{Result, ensure};
use mpc_funcs::Function;
use mpc_funcs::prims::Ring;
use serde::{Deserialize, Serialize};

use crate::Variant;
use crate::baseline::Baseline;
use crate::inputs::Inputs;
use crate::rows::FRAC;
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
        // MW and single bits are unsigned.
        let value =
            |&word: &u64| if ring.bits() <= 2 { word as i64 } else { ring.signed(word) as i64 };
        let errors = errors(inputs, &results.iter().map(value).collect::<Vec<_>>())?;
        let errors = || errors.iter().copied();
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

/// The error of each raw result.
fn errors(inputs: Inputs<'_>, results: &[i64]) -> Result<Vec<f64>> {
    let (format, raw) = (inputs.row.format, inputs.draw().map(|(raw, _)| raw).collect::<Vec<_>>());
    let of = |function: Function| Ok(function.errors(format, &raw, results)?);
    let expected: Vec<_> = match inputs.row.task {
        Task::Function(function) => return of(function),
        Task::Baseline(baseline) => return of(baseline.function()),
        Task::Mw => {
            let mw = |(raw, [first, second]): (i64, [u64; 2])| {
                ((first + second) as i64 - raw) >> format.bits()
            };
            inputs.draw().map(|input| mw(input) as f64).collect()
        }
        Task::Operation(operation) => {
            let x: Vec<_> = raw.iter().map(|&raw| raw as f64 / ONE).collect();
            of_operation(operation, &x).into_iter().map(|real| real * ONE).collect()
        }
    };
    ensure!(
        results.len() == expected.len(),
        "{} gave the wrong number of results",
        inputs.row.id()
    );
    Ok(results
        .iter()
        .zip(expected)
        .map(|(&result, expected)| (result as f64 - expected).abs())
        .collect())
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
        Operation::Mean => rows(&|row| row.iter().sum::<f64>() / row.len() as f64),
        Operation::Max => rows(&greatest),
        Operation::Argmax => {
            rows(&|row| row.iter().take_while(|&&x| x < greatest(row)).count() as f64)
        }
    }
}
