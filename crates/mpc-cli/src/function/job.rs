//! An operation on whole tables, cut into blocks.

use mpc_funcs::prims::Secret;
use mpc_funcs::{Fixed, Format, Party};

use super::operation::Operation;
use super::truth;
use crate::failure::{Failure, Result};
use crate::limits;
use crate::range::Range;
use crate::shape::Shape;

/// What is public about a table.
pub struct Operand {
    pub shape: Shape,
    pub range: Range,
}

pub struct Job {
    operation: Operation,
    format: Format,
    operands: Vec<Operand>,
    /// The shape of the results.
    pub shape: Shape,
}

impl Job {
    /// Refuses operands whose shapes do not go together. There are as many as the operation takes.
    pub fn new(operation: Operation, format: Format, operands: Vec<Operand>) -> Result<Self> {
        let (x, y) = (&operands[0].shape, &operands[operands.len() - 1].shape);
        let misfit = |rule: &str| {
            Failure::Input(format!("the shapes {x} and {y} do not go together: {rule}"))
        };
        let shape = match operation {
            Operation::Each(_) | Operation::Rows(_) | Operation::Clamp(_) => x.clone(),
            Operation::Reduce(_) => x.without_columns(),
            Operation::Pair(_) => x.beside(y).ok_or_else(|| {
                misfit("they must be equal, or one a single row, column or value of the other")
            })?,
            Operation::Matmul => x.times(y).ok_or_else(|| {
                misfit("the second must be a matrix with a row for each column of the first")
            })?,
        };
        let job = Self { operation, format, operands, shape };
        if job.operation.is_by_rows() {
            limits::check(job.row() as u64, limits::VALUES_IN_MEMORY, "values in a row")?;
        }
        limits::check(job.shape.len(), limits::VALUES, "results")?;
        Ok(job)
    }

    /// How many values of the first operand make a block.
    pub fn block_len(&self) -> usize {
        let row = self.row();
        match self.operation {
            Operation::Matmul => {
                let results = self.operands[1].shape.len() as usize / row;
                (limits::block(1) / row.max(results)).max(1) * row
            }
            _ if self.operation.is_by_rows() => limits::block(row),
            _ => limits::block(self.operands[0].shape.line()),
        }
    }

    /// The operands of each block, from their whole tables.
    pub fn blocks<T: bytemuck::Pod>(
        &self,
        tables: Vec<Secret<T>>,
    ) -> impl Iterator<Item = Vec<Secret<T>>> {
        let is_pair = matches!(self.operation, Operation::Pair(_));
        let len = if is_pair { self.shape.len() as usize } else { tables[0].len() };
        let step = self.block_len();
        (0..len).step_by(step).map(move |start| {
            let span = start..len.min(start + step);
            let part = |(index, table): (usize, &Secret<T>)| match (is_pair, index) {
                (true, _) => {
                    let own = &self.operands[index].shape;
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
    ) -> mpc_funcs::Result<Fixed> {
        let fixed = |(shares, operand): (Secret<u64>, &Operand)| {
            Fixed::from_shares(shares.into_vec(), self.format)?
                .assume_raw_range(operand.range.clone())
        };
        let operands = block.into_iter().zip(&self.operands).map(fixed);
        let operands: Vec<_> = operands.collect::<mpc_funcs::Result<_>>()?;
        self.operation.apply(party, &operands, self.row()).await
    }

    /// How far the results of one block are from the true ones at most, in ULP.
    pub fn largest_error(&self, block: &[Secret<i64>], results: &[i64]) -> Result<f64> {
        truth::largest_error(&self.operation, self.format, (block, self.row()), results)
    }

    /// The number of values that the summary tells of.
    pub fn values(&self) -> u64 {
        self.operands.iter().map(|operand| operand.shape.len()).sum()
    }

    fn row(&self) -> usize {
        self.operands[0].shape.row()
    }
}
