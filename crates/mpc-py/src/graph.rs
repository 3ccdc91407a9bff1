//! The builder of `mpc-graph`, with its operations by name, and its plans.

use std::collections::BTreeMap;
use std::sync::Arc;

use mpc_onnx::graph;
use pyo3::prelude::*;

use self::graph::{Function, Kind, Options, Role, Tensor};
use crate::array::{self, Array, Shared};
use crate::error::{Raised, Result};
use crate::smooth::Calls;
use crate::wait::{self, Watch};

/// The name and summary of each element-wise function that has no parameter.
#[pyfunction]
pub fn functions() -> BTreeMap<&'static str, &'static str> {
    Function::NAMED.iter().map(|function| (function.name(), function.summary())).collect()
}

pub fn role(index: usize) -> Result<Role> {
    let roles = [Role::Zero, Role::One];
    roles.get(index).copied().ok_or_else(|| Raised::input("a party is 0 or 1"))
}

/// A graph whose tensors are numbered in the order in which they are added.
#[pyclass(module = "mpc2._core")]
#[derive(Default)]
pub struct Graph {
    graph: graph::Graph,
    tensors: Vec<Tensor>,
    /// Set once the graph has a Python function.
    calls: Option<Calls>,
}

#[pymethods]
impl Graph {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn constant(&mut self, values: Array) -> Result<usize> {
        let tensor = self.graph.constant(values.0)?;
        Ok(self.number(tensor))
    }

    /// `kind` is that of a NumPy dtype.
    fn input(
        &mut self,
        name: &str,
        owner: usize,
        shape: Vec<usize>,
        kind: char,
        range: Option<(f64, f64)>,
    ) -> Result<usize> {
        let kind = match kind {
            'b' => Kind::Bool,
            'i' => Kind::Integer,
            _ => Kind::Real,
        };
        let range = range.map(|(low, high)| low..=high);
        let tensor = self.graph.input(name, role(owner)?, &shape, kind, range)?;
        Ok(self.number(tensor))
    }

    fn shared(&mut self, name: &str, shares: Shared) -> Result<usize> {
        let tensor = self.graph.shared(name, &shares.0)?;
        Ok(self.number(tensor))
    }

    fn smooth(&mut self, function: Py<PyAny>, operand: usize) -> Result<usize> {
        let function = self.calls.get_or_insert_default().wrap(function);
        let tensor = self.graph.smooth(function, self.tensors[operand])?;
        Ok(self.number(tensor))
    }

    /// The builder's method or the function `name`. Reduced axes go.
    fn operate(
        &mut self,
        name: &str,
        operands: Vec<usize>,
        whole: Vec<isize>,
        reals: Vec<f64>,
    ) -> Result<usize> {
        let operands: Vec<_> = operands.into_iter().map(|index| self.tensors[index]).collect();
        let sizes: Vec<_> = whole.iter().map(|&size| size as usize).collect();
        let graph = &mut self.graph;
        let tensor = match (name, &operands[..], &sizes[..], &reals[..]) {
            ("add", &[a, b], ..) => graph.add(a, b),
            ("subtract", &[a, b], ..) => graph.subtract(a, b),
            ("multiply", &[a, b], ..) => graph.multiply(a, b),
            ("divide", &[a, b], ..) => graph.divide(a, b),
            ("minimum", &[a, b], ..) => graph.minimum(a, b),
            ("maximum", &[a, b], ..) => graph.maximum(a, b),
            ("less", &[a, b], ..) => graph.less(a, b),
            ("less_equal", &[a, b], ..) => graph.less_equal(a, b),
            ("equal", &[a, b], ..) => graph.equal(a, b),
            ("and", &[a, b], ..) => graph.and(a, b),
            ("or", &[a, b], ..) => graph.or(a, b),
            ("xor", &[a, b], ..) => graph.xor(a, b),
            ("matmul", &[a, b], ..) => graph.matmul(a, b),
            ("negate", &[x], ..) => graph.negate(x),
            ("not", &[x], ..) => graph.not(x),
            ("nonzero", &[x], ..) => graph.nonzero(x),
            ("select", &[condition, a, b], ..) => graph.select(condition, a, b),
            ("clamp", &[x], _, &[low, high]) => graph.clamp(x, low..=high),
            ("pow", &[x], _, &[exponent]) => graph.pow(x, exponent),
            ("power", &[x], _, &[base]) => graph.apply(Function::Power(base), x),
            ("div_floor", &[x], &[divisor], _) => {
                graph.apply(Function::DivFloor(divisor as u64), x)
            }
            ("sum", &[x], &[axis], _) => graph.sum(x, axis, false),
            ("mean", &[x], &[axis], _) => graph.mean(x, axis, false),
            ("max", &[x], &[axis], _) => graph.max(x, axis, false),
            ("min", &[x], &[axis], _) => graph.min(x, axis, false),
            ("argmax", &[x], &[axis], _) => graph.argmax(x, axis, false),
            ("argmin", &[x], &[axis], _) => graph.argmin(x, axis, false),
            ("logsumexp", &[x], &[axis], _) => graph.logsumexp(x, axis, false),
            ("cumsum", &[x], &[axis], _) => graph.cumsum(x, axis),
            ("softmax", &[x], &[axis], _) => graph.softmax(x, axis),
            ("log_softmax", &[x], &[axis], _) => graph.log_softmax(x, axis),
            ("layer_norm", &[x], &[axis], &[epsilon]) => graph.layer_norm(x, axis, epsilon),
            ("rms_norm", &[x], &[axis], &[epsilon]) => graph.rms_norm(x, axis, epsilon),
            ("reshape", &[x], shape, _) => graph.reshape(x, shape),
            ("transpose", &[x], order, _) => graph.transpose(x, order),
            ("broadcast", &[x], shape, _) => graph.broadcast(x, shape),
            ("slice", &[x], &[axis, start, count, step], _) => {
                graph.slice(x, axis, start, count, step as isize)
            }
            ("concat", parts, &[axis], _) => graph.concat(parts, axis),
            ("gather", &[table, indices], &[axis], _) => graph.gather(table, indices, axis),
            _ => match (Function::NAMED.iter().find(|f| f.name() == name), &operands[..]) {
                (Some(&function), &[x]) => graph.apply(function, x),
                _ => return Err(Raised::other(format!("there is no operation {name}"))),
            },
        }?;
        Ok(self.number(tensor))
    }

    /// The values of a public tensor.
    fn value(&self, tensor: usize) -> Option<Array> {
        self.graph.value(self.tensors[tensor]).cloned().map(Array)
    }

    /// Uses up the graph.
    fn plan(&mut self, py: Python, outputs: Vec<usize>, frac: u32) -> Result<Plan> {
        let Self { graph, tensors, calls } = std::mem::take(self);
        let planning = move || {
            let outputs: Vec<_> = outputs.into_iter().map(|index| ("", tensors[index])).collect();
            graph::Plan::new(&graph, &outputs, &Options::default().frac(frac))
        };
        let plan = match calls {
            // Taking the GIL anew for each call would be slow beside a busy thread.
            Some(calls) => {
                let plan = planning();
                calls.raise(py).map(|()| plan)?
            }
            None => wait::aside(py, Watch::default(), |_| planning())?,
        };
        Ok(Plan(Arc::new(plan?)))
    }
}

impl Graph {
    fn number(&mut self, tensor: Tensor) -> usize {
        self.tensors.push(tensor);
        self.tensors.len() - 1
    }
}

#[pyclass(frozen, module = "mpc2._core")]
pub struct Plan(pub Arc<graph::Plan>);

#[pymethods]
impl Plan {
    fn check(&self, owner: usize, inputs: BTreeMap<String, Array>) -> Result<()> {
        Ok(self.0.check(role(owner)?, &array::inputs(inputs))?)
    }
}
