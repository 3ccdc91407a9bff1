//! How far a row's results are from the right ones, found in the clear.

use anyhow::{Result, ensure};
use mpc_funcs::Function;
use mpc_funcs::prims::Ring;
use serde::{Deserialize, Serialize};

use crate::inputs::Inputs;
use crate::task::Task;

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

        let (low, high) = inputs.row.sampled.clone().into_inner();
        let mut by_input = vec![0.0; BINS];
        for ((raw, _), error) in inputs.draw().zip(errors()) {
            let bin = (raw - low) as usize * BINS / (high - low + 1) as usize;
            by_input[bin] = error.max(by_input[bin]);
        }
        Ok(Self {
            max: errors().fold(0.0, f64::max),
            mean: errors().sum::<f64>() / results.len() as f64,
            by_input,
        })
    }
}

/// The error of each raw result.
fn errors(inputs: Inputs<'_>, results: &[i64]) -> Result<Vec<f64>> {
    let format = inputs.row.format;
    let raw: Vec<_> = inputs.draw().map(|(raw, _)| raw).collect();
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
        Task::Other(workload) => workload.expected(&raw),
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
