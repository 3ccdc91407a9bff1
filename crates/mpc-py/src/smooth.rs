//! Python functions in a graph.

use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;

/// The first exception of any of a graph's functions.
#[derive(Clone, Default)]
pub struct Calls(Arc<OnceLock<PyErr>>);

impl Calls {
    /// `function` for the planner, which should hold the GIL. After an exception it gives NaN.
    pub fn wrap(&self, function: Py<PyAny>) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let raised = self.0.clone();
        move |x| {
            let call = |py: Python| {
                py.check_signals()?;
                function.call1(py, (x,))?.extract::<f64>(py)
            };
            match raised.get() {
                Some(_) => f64::NAN,
                None => Python::attach(call).map_err(|error| raised.set(error)).unwrap_or(f64::NAN),
            }
        }
    }

    pub fn raise(&self, py: Python) -> PyResult<()> {
        self.0.get().map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }
}
