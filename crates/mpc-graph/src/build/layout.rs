//! Operations that rearrange values.

use crate::movement::{Movement, Slice, View};
use crate::op::Op;
use crate::shape::{self, invalid, size};
use crate::{Graph, Result, Tensor, clear};

impl Graph {
    /// The same values in another shape. Nothing is copied.
    pub fn reshape(&mut self, x: Tensor, shape: &[usize]) -> Result<Tensor> {
        if self.shape(x) == shape {
            return Ok(x);
        }
        self.operate(Op::Move(Movement::Reshape(shape.to_vec())), &[x])
    }

    /// Axis `i` of the result is axis `order[i]` of `x`.
    pub fn transpose(&mut self, x: Tensor, order: &[usize]) -> Result<Tensor> {
        let axes = View::whole(self.shape(x)).axes;
        if order.len() != axes.len() || !(0..axes.len()).all(|axis| order.contains(&axis)) {
            let error = invalid(format!("{order:?} is not an order of {} axes", axes.len()));
            return Err(self.refusal("transpose", error));
        }
        self.view(x, View { offset: 0, axes: order.iter().map(|&axis| axes[axis]).collect() })
    }

    /// `x` repeated to fill `shape`.
    pub fn broadcast(&mut self, x: Tensor, shape: &[usize]) -> Result<Tensor> {
        let from = self.shape(x);
        if !shape::common(from, shape).is_ok_and(|common| common == shape) {
            let error = invalid(format!("the shape {from:?} does not broadcast to {shape:?}"));
            return Err(self.refusal("broadcast", error));
        }
        self.view(x, View::broadcast(from, shape))
    }

    /// `count` positions along an axis, from `start` on and `step` apart.
    pub fn slice(
        &mut self,
        x: Tensor,
        axis: usize,
        start: usize,
        count: usize,
        step: isize,
    ) -> Result<Tensor> {
        let len = self.length(x, axis, "slice")?;
        let last = start as i128 + (count.min(shape::MAX_VALUES) as i128 - 1) * step as i128;
        if count > 0 && (start >= len || !(0..len as i128).contains(&last)) {
            let error = invalid(format!("it leaves an axis of length {len}"));
            return Err(self.refusal("slice", error));
        }
        let step = if count > 1 { step } else { 0 };
        self.view(x, Slice { axis, start: start.min(len), count, step }.view(self.shape(x)))
    }

    /// The parts end to end along an axis.
    pub fn concat(&mut self, parts: &[Tensor], axis: usize) -> Result<Tensor> {
        let (movement, shapes) = (Movement::Concat(axis), parts.iter().map(|&x| self.shape(x)));
        movement.shape(&shapes.collect::<Vec<_>>()).map_err(|e| self.refusal("concat", e))?;
        let filled: Vec<_> = parts.iter().copied().filter(|&x| size(self.shape(x)) > 0).collect();
        match filled[..] {
            [only] => Ok(only),
            [] => self.operate(Op::Move(movement), parts),
            _ => self.operate(Op::Move(movement), &filled),
        }
    }

    /// `x` with copies of `value` before and after each axis, as many as `widths` says.
    pub fn pad(&mut self, x: Tensor, widths: &[(usize, usize)], value: f64) -> Result<Tensor> {
        if widths.len() != self.shape(x).len() {
            return Err(self.refusal("pad", invalid("it needs a pair of widths for each axis")));
        }
        let mut padded = x;
        for (axis, &(before, after)) in widths.iter().enumerate().filter(|(_, w)| **w != (0, 0)) {
            let mut margin =
                |width| self.filled(&shape::resized(self.shape(padded), axis, width), value);
            let parts = [margin(before)?, padded, margin(after)?];
            padded = self.concat(&parts, axis)?;
        }
        Ok(padded)
    }

    /// The entries of `table` at `indices` along an axis, as NumPy's `take`. Negative indices count
    /// from the end. Unless one party knows both, this is a product with a one-hot matrix.
    pub fn gather(&mut self, table: Tensor, indices: Tensor, axis: usize) -> Result<Tensor> {
        let len = self.length(table, axis, "gather")?;
        let (outer, inner) = (&self.shape(table)[..axis], &self.shape(table)[axis + 1..]);
        let result = [outer, self.shape(indices), inner].concat();
        let [outer, count, inner] = [outer, self.shape(indices), inner].map(size);
        if let Some(indices) = self.value(indices) {
            let positions =
                clear::positions(indices, len).map_err(|e| self.refusal("gather", e))?;
            let taken =
                self.operate(Op::Move(Movement::Take(axis, positions.into_vec())), &[table])?;
            return self.reshape(taken, &result);
        }
        if len == 0 && count > 0 {
            return Err(self.refusal("gather", invalid("the table is empty")));
        }

        let table = self.reshape(table, &[outer, len, inner])?;
        let table = self.transpose(table, &[1, 0, 2])?;
        let table = self.reshape(table, &[len, outer * inner])?;
        let indices = self.reshape(indices, &[count])?;
        let rows = self.operate(Op::Gather, &[table, indices])?;
        let rows = self.reshape(rows, &[count, outer, inner])?;
        let rows = self.transpose(rows, &[1, 0, 2])?;
        self.reshape(rows, &result)
    }

    /// Exchanges two axes that `x` has.
    pub(crate) fn swap(&mut self, x: Tensor, one: usize, other: usize) -> Result<Tensor> {
        let mut order: Vec<_> = (0..self.shape(x).len()).collect();
        order.swap(one, other);
        self.transpose(x, &order)
    }

    pub(crate) fn length(&self, x: Tensor, axis: usize, operation: &str) -> Result<usize> {
        shape::length(self.shape(x), axis).map_err(|error| self.refusal(operation, error))
    }

    /// A view that keeps all values in their order is a reshape.
    pub(crate) fn view(&mut self, x: Tensor, view: View) -> Result<Tensor> {
        let shape = view.shape();
        let count = shape::checked_size(&shape).map_err(|error| self.refusal("view", error))?;
        let mut axes = view.axes.iter().zip(View::whole(&shape).axes);
        if count == size(self.shape(x)) && axes.all(|(&axis, whole)| axis.0 == 1 || axis == whole) {
            return self.reshape(x, &shape);
        }
        self.operate(Op::Move(Movement::View(view)), &[x])
    }
}
