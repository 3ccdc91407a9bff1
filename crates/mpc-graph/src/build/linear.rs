//! Matrix products, convolution and pooling.

use crate::movement::Movement;
use crate::op::Op;
use crate::shape::{self, invalid, size};
use crate::{Array, Graph, Holder, Result, Tensor, Window};

impl Graph {
    /// The matrix product, as NumPy's: leading axes broadcast, and an operand may be a vector.
    pub fn matmul(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let (left, right) = (self.shape(a).to_vec(), self.shape(b).to_vec());
        let error = invalid(format!("the shapes {left:?} and {right:?} have no matrix product"));
        let (Some((&inner, outer)), Some(depth_axis)) =
            (left.split_last(), right.len().checked_sub(1).map(|last| last.saturating_sub(1)))
        else {
            return Err(self.refusal("matmul", error));
        };
        let (left_batch, rows) = outer.split_at(outer.len().saturating_sub(1));
        let (right_batch, columns) = (&right[..depth_axis], &right[depth_axis + 1..]);
        let batch = shape::common(left_batch, right_batch).ok();
        let Some(batch) = batch.filter(|_| right[depth_axis] == inner) else {
            return Err(self.refusal("matmul", error));
        };

        let a = self.reshape(a, &[left_batch, &[size(rows), inner]].concat())?;
        let b = self.reshape(b, &[right_batch, &[inner, size(columns)]].concat())?;
        // The operand of which more is known goes on the right, where proofs and protocols want it.
        let product = if self.secrecy(a) < self.secrecy(b) {
            let (a, b) = (self.flip(a)?, self.flip(b)?);
            let flipped = self.stacked_product(b, a, &batch)?;
            self.flip(flipped)?
        } else {
            self.stacked_product(a, b, &batch)?
        };
        self.reshape(product, &[&batch, rows, columns].concat())
    }

    /// The convolution of `x`, shaped `[batch, channels, ..]`, with `kernels`, shaped
    /// `[filters, channels / groups, ..]`, over one or two more axes. Kernels are not flipped.
    pub fn conv(
        &mut self,
        x: Tensor,
        kernels: Tensor,
        windows: &[Window],
        groups: usize,
    ) -> Result<Tensor> {
        match *windows {
            [down, across] => self.operate(Op::Conv([down, across], groups), &[x, kernels]),
            [down] => {
                let x = self.reshape(x, &[self.shape(x), &[1]].concat())?;
                let kernels = self.reshape(kernels, &[self.shape(kernels), &[1]].concat())?;
                let result = self.conv(x, kernels, &[down, Window::new(1)], groups)?;
                let shape = self.shape(result)[..3].to_vec();
                self.reshape(result, &shape)
            }
            _ => Err(self.refusal("conv", invalid("it slides along one or two axes"))),
        }
    }

    /// The greatest value in each window. `windows` are for the last axes of `x`.
    pub fn max_pool(&mut self, x: Tensor, windows: &[Window]) -> Result<Tensor> {
        let mut pooled = x;
        for (axis, window) in self.window_axes(x, windows)? {
            let taps = self.taps(pooled, axis, window)?;
            // A tap in the padding repeats another of its window.
            let mut positions = Vec::new();
            for taps in taps.chunks(window.size) {
                let Some(&inside) = taps.iter().flatten().next() else {
                    return Err(self.refusal("pool", invalid("a window holds only padding")));
                };
                positions.extend(taps.iter().map(|tap| tap.unwrap_or(inside)));
            }
            let read = self.windowed(pooled, axis, positions, window)?;
            pooled = self.max(read, axis + 1, false)?;
        }
        Ok(pooled)
    }

    /// The mean of each window. `windows` are for the last axes of `x`. With `count_padding`, the
    /// padding counts as zeros, and otherwise it is left out.
    pub fn average_pool(
        &mut self,
        x: Tensor,
        windows: &[Window],
        count_padding: bool,
    ) -> Result<Tensor> {
        let (mut sums, mut counts) = (x, Array::scalar(1.0));
        for (axis, window) in self.window_axes(x, windows)? {
            let (taps, len) = (self.taps(sums, axis, window)?, self.shape(sums)[axis]);
            let mut widths = vec![(0, 0); self.shape(sums).len()];
            widths[axis].1 = usize::from(taps.contains(&None));
            let padded = self.pad(sums, &widths, 0.0)?;
            let positions = taps.iter().map(|tap| tap.unwrap_or(len)).collect();
            let read = self.windowed(padded, axis, positions, window)?;
            sums = self.sum(read, axis + 1, false)?;

            let counted = |taps: &[Option<usize>]| {
                taps.iter().filter(|tap| count_padding || tap.is_some()).count().max(1) as f64
            };
            let along = taps.chunks(window.size).map(counted).collect();
            let along = Array::of(&[taps.len() / window.size], along);
            counts = counts.reshaped(&[counts.shape(), &[1]].concat()).zip(&along, |a, b| a * b)?;
        }
        let counts = self.constant(counts)?;
        self.divide(sums, counts)
    }

    /// The product of two stacks of matrices, whose leading axes broadcast to `batch`.
    fn stacked_product(&mut self, a: Tensor, b: Tensor, batch: &[usize]) -> Result<Tensor> {
        let [left, right] = [a, b].map(|x| self.shape(x)[self.shape(x).len() - 2..].to_vec());
        let a = self.broadcast(a, &[batch, &left].concat())?;
        let b = match self.shape(b).iter().rev().skip(2).all(|&len| len == 1) {
            true => self.reshape(b, &right)?,
            false => self.broadcast(b, &[batch, &right].concat())?,
        };
        self.operate(Op::MatMul, &[a, b])
    }

    fn flip(&mut self, x: Tensor) -> Result<Tensor> {
        let rank = self.shape(x).len();
        self.swap(x, rank - 2, rank - 1)
    }

    fn secrecy(&self, x: Tensor) -> u8 {
        match self.holder(x) {
            Holder::Public => 0,
            Holder::Private(_) if self.node(x).settled => 1,
            Holder::Private(_) => 2,
            Holder::Shared => 3,
        }
    }

    fn window_axes(&self, x: Tensor, windows: &[Window]) -> Result<Vec<(usize, Window)>> {
        let first = self.shape(x).len().checked_sub(windows.len());
        let first =
            first.ok_or_else(|| self.refusal("pool", invalid("it has too many windows")))?;
        Ok((first..).zip(windows.iter().copied()).collect())
    }

    /// The position of each tap of each window along an axis, or `None` in the padding.
    fn taps(&self, x: Tensor, axis: usize, window: Window) -> Result<Vec<Option<usize>>> {
        let len = self.shape(x)[axis];
        let count = window.count(len).and_then(|count| self.admit(&[count, window.size]));
        let count = count.map_err(|error| self.refusal("pool", error))?;
        let position = |index| window.position(index / window.size, index % window.size, len);
        Ok((0..count).map(position).collect())
    }

    /// Replaces an axis by two: the windows, and the taps of each.
    fn windowed(
        &mut self,
        x: Tensor,
        axis: usize,
        positions: Vec<usize>,
        window: Window,
    ) -> Result<Tensor> {
        let mut shape = self.shape(x).to_vec();
        shape.splice(axis..=axis, [positions.len() / window.size, window.size]);
        let taken = self.operate(Op::Move(Movement::Take(axis, positions)), &[x])?;
        self.reshape(taken, &shape)
    }
}
