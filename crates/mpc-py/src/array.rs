//! Tensors that are at hand: in the clear, or as shares.

use std::collections::BTreeMap;

use mpc_onnx::graph::{self, MAX_RANK, MAX_VALUES};
use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::error::{Raised, Result};

/// A copy of a NumPy array, which is wiped when it is dropped.
#[pyclass(frozen, from_py_object, module = "mpc2._core")]
#[derive(Clone)]
pub struct Array(pub graph::Array);

#[pymethods]
impl Array {
    #[new]
    fn new(array: PyReadonlyArrayDyn<f64>) -> Result<Self> {
        // A broadcast array can be far larger than its memory.
        if array.ndim() > MAX_RANK || array.len() > MAX_VALUES {
            return Err(Raised::input(format!(
                "a tensor has at most {MAX_RANK} axes and {MAX_VALUES} values, unlike the shape {:?}",
                array.shape()
            )));
        }
        let values = array.as_array().iter().copied().collect();
        Ok(Self(graph::Array::new(array.shape(), values)?))
    }

    fn numpy<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        PyArray1::from_slice(py, self.0.values()).reshape(self.0.shape())
    }
}

pub fn inputs(arrays: BTreeMap<String, Array>) -> graph::Inputs {
    arrays.into_iter().map(|(name, array)| (name, array.0)).collect()
}

/// This party's shares of a tensor.
#[pyclass(frozen, from_py_object, module = "mpc2._core")]
#[derive(Clone)]
pub struct Shared(pub graph::Shared);

#[pymethods]
impl Shared {
    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.0.shape().into()
    }

    #[getter]
    fn range(&self) -> (f64, f64) {
        self.0.fixed().range().into_inner()
    }

    fn assume_range(&self, low: f64, high: f64) -> Result<Self> {
        let narrowed = self.0.fixed().clone().assume_range(low..=high)?;
        Ok(Self(graph::Shared::new(narrowed, self.0.shape())?))
    }
}
