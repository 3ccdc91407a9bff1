//! Operations along one axis. Where `keep` is set, a reduced axis stays, with a length of 1.

use crate::op::{Op, RowOp};
use crate::shape::invalid;
use crate::{Graph, Result, Tensor};

impl Graph {
    /// The sum along an axis. With `keep`, the axis stays, with a length of 1.
    pub fn sum(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        self.reduce(RowOp::Sum, x, axis, keep)
    }

    /// The mean along an axis.
    pub fn mean(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        let count = self.filled_length(x, axis, "mean")?;
        let (sum, count) = (self.sum(x, axis, keep)?, self.scalar(count as f64)?);
        self.divide(sum, count)
    }

    /// The greatest value along an axis.
    pub fn max(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        self.reduce(RowOp::Max, x, axis, keep)
    }

    /// The least value along an axis.
    pub fn min(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        let opposite = self.negate(x)?;
        let greatest = self.max(opposite, axis, keep)?;
        self.negate(greatest)
    }

    /// The position of the first greatest value along an axis.
    pub fn argmax(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        self.reduce(RowOp::ArgMax, x, axis, keep)
    }

    /// The position of the first least value along an axis.
    pub fn argmin(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        let opposite = self.negate(x)?;
        self.argmax(opposite, axis, keep)
    }

    /// `ln(sum(e^x))` along an axis, with masks as for [`softmax`](Self::softmax).
    pub fn logsumexp(&mut self, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        self.reduce(RowOp::LogSumExp, x, axis, keep)
    }

    /// The running sum along an axis.
    pub fn cumsum(&mut self, x: Tensor, axis: usize) -> Result<Tensor> {
        self.along(RowOp::CumSum, x, axis)
    }

    /// `e^x / sum(e^x)` along an axis.
    ///
    /// A public constant of -10^8 or below that is added to `x`, or selected into it, is a mask: its
    /// entry gives exactly 0 and widens no range. A row that is wholly masked gives zeros.
    pub fn softmax(&mut self, x: Tensor, axis: usize) -> Result<Tensor> {
        self.along(RowOp::Softmax, x, axis)
    }

    /// `x - logsumexp(x)` along an axis, with masks as for [`softmax`](Self::softmax). On shares a
    /// masked entry gives a value so low that its exponential is 0.
    pub fn log_softmax(&mut self, x: Tensor, axis: usize) -> Result<Tensor> {
        self.along(RowOp::LogSoftmax, x, axis)
    }

    /// `(x - mean) / sqrt(variance + epsilon)` along an axis. Apply any gain and bias afterwards.
    pub fn layer_norm(&mut self, x: Tensor, axis: usize, epsilon: f64) -> Result<Tensor> {
        self.along(RowOp::LayerNorm(epsilon), x, axis)
    }

    /// `x / sqrt(mean(x^2) + epsilon)` along an axis. Apply any gain afterwards.
    pub fn rms_norm(&mut self, x: Tensor, axis: usize, epsilon: f64) -> Result<Tensor> {
        self.along(RowOp::RmsNorm(epsilon), x, axis)
    }

    fn reduce(&mut self, op: RowOp, x: Tensor, axis: usize, keep: bool) -> Result<Tensor> {
        if op != RowOp::Sum {
            self.filled_length(x, axis, Op::Rows(op).name())?;
        }
        let reduced = self.along(op, x, axis)?;
        let mut shape = self.shape(reduced).to_vec();
        if !keep {
            shape.remove(axis);
        }
        self.reshape(reduced, &shape)
    }

    fn along(&mut self, op: RowOp, x: Tensor, axis: usize) -> Result<Tensor> {
        self.length(x, axis, Op::Rows(op).name())?;
        let last = self.shape(x).len() - 1;
        let rows = self.swap(x, axis, last)?;
        let results = self.operate(Op::Rows(op), &[rows])?;
        self.swap(results, axis, last)
    }

    fn filled_length(&self, x: Tensor, axis: usize, operation: &str) -> Result<usize> {
        match self.length(x, axis, operation)? {
            0 => Err(self.refusal(operation, invalid(format!("axis {axis} is empty")))),
            len => Ok(len),
        }
    }
}
