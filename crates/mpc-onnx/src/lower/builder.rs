//! The graph under construction, behind a shared reference so that calls can nest, and taking
//! plain numbers as operands.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::RangeInclusive;

use mpc_graph::funcs::{Function, Role};
use mpc_graph::{Array, Graph, Holder, Inputs, Kind, Tensor, Window};

use super::fault::Result;
use crate::limits;

/// The party that has the weights.
pub const SERVER: Role = Role::Zero;

/// The party that has the inputs.
pub const CLIENT: Role = Role::One;

pub struct Builder {
    graph: RefCell<Graph>,
    /// The most values that a new tensor may have.
    limit: usize,
    /// Tensors of one value, which each layer of a model would otherwise make anew.
    filled: RefCell<HashMap<(Vec<usize>, u64), Tensor>>,
}

/// A tensor, or a public number.
pub trait Operand {
    fn tensor(self, builder: &Builder) -> Result<Tensor>;
}

impl Operand for Tensor {
    fn tensor(self, _: &Builder) -> Result<Tensor> {
        Ok(self)
    }
}

impl Operand for f64 {
    fn tensor(self, builder: &Builder) -> Result<Tensor> {
        builder.filled(&[], self)
    }
}

/// Methods of the graph, as `name(operands; other arguments)`.
macro_rules! forward {
    ($($name:ident($($operand:ident),*; $($argument:ident: $type:ty),*))*) => {$(
        pub fn $name(&self, $($operand: impl Operand,)* $($argument: $type),*) -> Result<Tensor> {
            $(let $operand = $operand.tensor(self)?;)*
            Ok(self.graph.borrow_mut().$name($($operand,)* $($argument),*)?)
        }
    )*};
}

impl Builder {
    pub fn new(limit: usize) -> Self {
        Self { graph: RefCell::new(Graph::with_limit(limit)), limit, filled: RefCell::default() }
    }

    pub fn finish(self) -> Graph {
        self.graph.into_inner()
    }

    forward! {
        constant(; array: Array)
        add(a, b;) subtract(a, b;) multiply(a, b;) divide(a, b;) minimum(a, b;) maximum(a, b;)
        less(a, b;) less_equal(a, b;) equal(a, b;) and(a, b;) or(a, b;) xor(a, b;)
        negate(x;) not(x;) nonzero(x;) select(condition, a, b;)
        clamp(x; range: RangeInclusive<f64>) pow(x; exponent: f64)
        sum(x; axis: usize, keep: bool) mean(x; axis: usize, keep: bool)
        max(x; axis: usize, keep: bool) min(x; axis: usize, keep: bool)
        argmax(x; axis: usize, keep: bool) argmin(x; axis: usize, keep: bool)
        logsumexp(x; axis: usize, keep: bool)
        cumsum(x; axis: usize) softmax(x; axis: usize) log_softmax(x; axis: usize)
        layer_norm(x; axis: usize, epsilon: f64) rms_norm(x; axis: usize, epsilon: f64)
        transpose(x; order: &[usize])
        slice(x; axis: usize, start: usize, count: usize, step: isize)
        concat(; parts: &[Tensor], axis: usize)
        pad(x; widths: &[(usize, usize)], value: f64)
        gather(table, indices; axis: usize)
        matmul(a, b;) conv(x, kernel; windows: &[Window], groups: usize)
        max_pool(x; windows: &[Window]) average_pool(x; windows: &[Window], count_padding: bool)
    }

    pub fn apply(&self, function: Function, x: Tensor) -> Result<Tensor> {
        Ok(self.graph.borrow_mut().apply(function, x)?)
    }

    pub fn weights(&self, array: Array) -> Result<Tensor> {
        Ok(self.graph.borrow_mut().weights(SERVER, array)?)
    }

    pub fn client_input(&self, name: &str, shape: &[usize], kind: Kind) -> Result<Tensor> {
        Ok(self.graph.borrow_mut().input(name, CLIENT, shape, kind, None)?)
    }

    pub fn label(&self, name: &str) {
        self.graph.borrow_mut().label(name);
    }

    pub fn shape(&self, x: Tensor) -> Vec<usize> {
        self.graph.borrow().shape(x).into()
    }

    pub fn rank(&self, x: Tensor) -> usize {
        self.graph.borrow().shape(x).len()
    }

    pub fn len(&self, x: Tensor) -> usize {
        self.graph.borrow().shape(x).iter().product()
    }

    pub fn holder(&self, x: Tensor) -> Holder {
        self.graph.borrow().holder(x)
    }

    /// What the graph knows of the values, whatever type the file gives them.
    pub fn kind(&self, x: Tensor) -> Kind {
        self.graph.borrow().kind(x)
    }

    /// The values of a public tensor.
    pub fn public(&self, x: Tensor) -> Option<Array> {
        self.graph.borrow().value(x).cloned()
    }

    /// The values of a tensor that depends on no input.
    pub fn evaluate(&self, x: Tensor) -> Result<Array> {
        let computed = || Ok(self.graph.borrow().evaluate(&Inputs::new(), &[x])?.remove(0));
        self.public(x).map_or_else(computed, Ok)
    }

    /// The number of values in `shape`, if a new tensor may have that many.
    pub fn room(&self, shape: &[usize]) -> Result<usize> {
        let len = limits::values(shape)?;
        if len > self.limit {
            return Err(format!("{shape:?} is beyond the limit of {} values", self.limit).into());
        }
        Ok(len)
    }

    /// A public tensor, with `value` of each position in row-major order.
    pub fn tabulate(&self, shape: &[usize], value: impl FnMut(usize) -> f64) -> Result<Tensor> {
        self.constant(Array::new(shape, (0..self.room(shape)?).map(value).collect())?)
    }

    pub fn filled(&self, shape: &[usize], value: f64) -> Result<Tensor> {
        let key = (shape.to_vec(), value.to_bits());
        if let Some(&tensor) = self.filled.borrow().get(&key) {
            return Ok(tensor);
        }
        let tensor = self.tabulate(shape, |_| value)?;
        self.filled.borrow_mut().insert(key, tensor);
        Ok(tensor)
    }

    /// `x` itself if it has that shape, so that patterns see through the step.
    pub fn reshape(&self, x: Tensor, shape: &[usize]) -> Result<Tensor> {
        if self.shape(x) == shape {
            return Ok(x);
        }
        Ok(self.graph.borrow_mut().reshape(x, shape)?)
    }

    /// `x` itself if it has that shape.
    pub fn broadcast(&self, x: Tensor, shape: &[usize]) -> Result<Tensor> {
        if self.shape(x) == shape {
            return Ok(x);
        }
        Ok(self.graph.borrow_mut().broadcast(x, shape)?)
    }

    pub fn scale(&self, x: Tensor, factor: f64) -> Result<Tensor> {
        if factor == 1.0 { Ok(x) } else { self.multiply(x, factor) }
    }

    /// The `count` slices along `axis` that `source` picks.
    pub fn take(
        &self,
        x: Tensor,
        axis: usize,
        count: usize,
        source: impl Fn(usize) -> usize,
    ) -> Result<Tensor> {
        self.gather(x, self.tabulate(&[count], |index| source(index) as f64)?, axis)
    }

    /// Does `work` along one axis that stands for all of `axes`, which are sorted and distinct.
    /// `work` is told which that is, and keeps the shape.
    pub fn across(
        &self,
        x: Tensor,
        axes: &[usize],
        work: impl FnOnce(Tensor, usize) -> Result<Tensor>,
    ) -> Result<Tensor> {
        if let &[axis] = axes {
            return work(x, axis);
        }
        let (merged, order) = self.merge(x, axes)?;
        let result = work(merged, self.rank(merged) - 1)?;
        let shape = self.shape(x);
        let moved: Vec<_> = order.iter().map(|&axis| shape[axis]).collect();
        let mut back: Vec<_> = (0..order.len()).collect();
        back.sort_by_key(|&position| order[position]);
        self.permute(self.reshape(result, &moved)?, &back)
    }

    /// Moves `axes` to the end and makes one axis of them. Also gives the order after the move.
    pub fn merge(&self, x: Tensor, axes: &[usize]) -> Result<(Tensor, Vec<usize>)> {
        let shape = self.shape(x);
        let mut order: Vec<_> = (0..shape.len()).filter(|axis| !axes.contains(axis)).collect();
        let mut merged: Vec<_> = order.iter().map(|&axis| shape[axis]).collect();
        merged.push(axes.iter().map(|&axis| shape[axis]).product());
        order.extend(axes);
        Ok((self.reshape(self.permute(x, &order)?, &merged)?, order))
    }

    /// A transpose, or `x` itself if no axis moves.
    pub fn permute(&self, x: Tensor, order: &[usize]) -> Result<Tensor> {
        if order.iter().copied().eq(0..self.rank(x)) { Ok(x) } else { self.transpose(x, order) }
    }
}

/// NumPy's broadcast of two shapes.
pub fn common_shape(a: &[usize], b: &[usize]) -> Result<Vec<usize>> {
    let (long, short) = if a.len() < b.len() { (b, a) } else { (a, b) };
    let mut shape = long.to_vec();
    for (len, &other) in shape.iter_mut().rev().zip(short.iter().rev()) {
        if *len == 1 {
            *len = other;
        } else if other != 1 && other != *len {
            return Err(format!("the shapes {a:?} and {b:?} do not broadcast").into());
        }
    }
    Ok(shape)
}
