//! A Python function as a table.

use std::cell::OnceCell;
use std::sync::Arc;

use mpc_onnx::graph::funcs::{self, Format};
use pyo3::prelude::*;

use crate::error::Result;

#[pyclass(frozen, module = "mpc2._core")]
pub struct Smooth {
    pub table: Arc<funcs::Smooth>,
    pub format: Format,
}

#[pymethods]
impl Smooth {
    /// `function` is called on this thread, and its first exception comes out as itself.
    #[new]
    fn new(function: &Bound<PyAny>, range: (f64, f64), bits: u32, frac: u32) -> Result<Self> {
        let (format, raised) = (Format::new(bits, frac)?, OnceCell::new());
        let call = |x: f64| {
            function.py().check_signals()?;
            function.call1((x,))?.extract::<f64>()
        };
        let value = |x| match raised.get() {
            Some(_) => f64::NAN,
            None => call(x).map_err(|error| raised.set(error)).unwrap_or(f64::NAN),
        };
        let table = funcs::Smooth::plan(value, range.0..=range.1, format);
        match raised.into_inner() {
            Some(error) => Err(error.into()),
            None => Ok(Self { table: Arc::new(table?), format }),
        }
    }
}
