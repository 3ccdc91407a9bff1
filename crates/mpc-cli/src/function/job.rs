//! An operation on whole tables, cut into blocks.

use mpc_funcs::prims::Secret;
use mpc_funcs::{Fixed, Party};

use super::call::Call;
use super::operation::{Operation, Soft};
use super::truth;
use crate::failure::{Failure, Result};
use crate::limits;
use crate::progress::Gauge;
use crate::shape::Shape;

pub struct Job {
    pub call: Call,
    operands: Vec<Shape>,
    /// The shape of the results.
    pub shape: Shape,
}

impl Job {
    /// Refuses operands whose shapes do not go together. There are as many as the call takes.
    pub fn new(call: Call, operands: Vec<Shape>) -> Result<Self> {
        let (x, y) = (&operands[0], &operands[operands.len() - 1]);
        let misfit = |rule: &str| {
            Failure::Input(format!("the shapes {x} and {y} do not go together: {rule}"))
        };
        let shape = match call.operation {
            Operation::Reduce(_) | Operation::Soft(Soft::LogSumExp) => x.without_columns(),
            Operation::Each(_) | Operation::Rows(_) | Operation::Soft(_) | Operation::Clamp(_) => {
                x.clone()
            }

            Operation::Pair(_) => x.beside(y).ok_or_else(|| {
                misfit("they must be equal, or one a single row, column or value of the other")
            })?,
            Operation::Matmul => x.times(y).ok_or_else(|| {
                misfit("the second must be a matrix with a row for each column of the first")
            })?,
        };
        let job = Self { call, operands, shape };
        if job.call.operation.is_by_rows() {
            limits::check(job.call.row as u64, limits::VALUES_IN_MEMORY, "values in a row")?;
        }
        limits::check(job.shape.len(), limits::VALUES, "results")?;
        Ok(job)
    }

    /// How many values of the first operand make a block.
    pub fn block_len(&self) -> usize {
        let row = self.call.row;
        match self.call.operation {
            Operation::Matmul => {
                let results = self.operands[1].len() as usize / row;
                (limits::block(1) / row.max(results)).max(1) * row
            }
            _ if self.call.operation.is_by_rows() => limits::block(row),
            _ => limits::block(self.operands[0].line()),
        }
    }

    /// The operands of each block, from their whole tables.
    pub fn blocks<T: bytemuck::Pod>(
        &self,
        tables: Vec<Secret<T>>,
    ) -> impl Iterator<Item = Vec<Secret<T>>> {
        let is_pair = matches!(self.call.operation, Operation::Pair(_));
        let len = if is_pair { self.shape.len() as usize } else { tables[0].len() };
        let step = self.block_len();
        (0..len).step_by(step).map(move |start| {
            let span = start..len.min(start + step);
            let part = |(index, table): (usize, &Secret<T>)| match (is_pair, index) {
                (true, _) => {
                    let own = &self.operands[index];
                    span.clone().map(|at| table[own.position(at, &self.shape)]).collect()
                }
                (false, 0) => table[span.clone()].iter().copied().collect(),
                (false, _) => table.clone(),
            };
            tables.iter().enumerate().map(part).collect()
        })
    }

    /// This party's shares of the results of one block.
    pub async fn apply(
        &self,
        party: &mut Party,
        block: Vec<Secret<u64>>,
        gauge: Option<&Gauge>,
    ) -> mpc_funcs::Result<Fixed> {
        let operands = self.call.operands(block)?;
        let work = async |party: &mut Party| self.call.apply(party, &operands).await;
        if let Some(gauge) = gauge.filter(|gauge| gauge.is_visible()) {
            let mut results = 0;
            let cost = party
                .cost(async |party| work(party).await.map(|fixed| results = fixed.len()))
                .await?;
            gauge.expect(results as u64, party.stats().bytes(), cost.bytes);
        }
        work(party).await
    }

    /// How far the results of one block are from the true ones at most, in ULP.
    pub fn largest_error(&self, block: &[Secret<i64>], results: &[i64]) -> Result<f64> {
        truth::largest_error(&self.call, block, results)
    }

    /// The number of values that the summary tells of.
    pub fn values(&self) -> u64 {
        self.operands.iter().map(Shape::len).sum()
    }
}
