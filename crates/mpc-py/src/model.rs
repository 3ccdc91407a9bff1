//! ONNX models, on the code of `mpc2 plan`, `serve` and `infer`.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use mpc_cli::{Failure, Provider};
use mpc_onnx::graph::funcs::net;
use mpc_onnx::graph::{self, Kind};
use mpc_onnx::{Dimension, Shapes};
use pyo3::prelude::*;

use crate::array::Array;
use crate::error::{Raised, Result};
use crate::line::{Line, Settings};
use crate::wait::{self, Watch, lock};

/// Arrays by the names of inputs. A model's only input needs none.
type Named = Vec<(Option<String>, Array)>;

#[pyclass(frozen, module = "mpc2._core")]
pub struct Model(Arc<Provider>);

#[pymethods]
impl Model {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        frac: u32,
        ranges: BTreeMap<String, (f64, f64)>,
        samples: Named,
    ) -> Result<Self> {
        let ranges = ranges.into_iter().map(|(name, (low, high))| (name, low..=high)).collect();
        let reading = move |_| Provider::new(&path, frac, ranges, unwrapped(samples));
        Ok(Self(Arc::new(wait::aside(py, Watch::default(), reading)??)))
    }

    /// The name of each, and its axes with `None` for a free length.
    #[getter]
    fn inputs(&self) -> Vec<(String, Option<Vec<Option<usize>>>)> {
        let length = |dimension: &Dimension| match dimension {
            Dimension::Fixed(len) => Some(*len),
            Dimension::Free(_) => None,
        };
        let lengths = |axes: &Vec<Dimension>| axes.iter().map(length).collect();
        let ports = self.0.model.inputs().iter();
        ports.map(|port| (port.name.clone(), port.dimensions.as_ref().map(lengths))).collect()
    }

    #[getter]
    fn outputs(&self) -> Vec<String> {
        self.0.model.outputs().into()
    }

    /// The report of `mpc2 plan`, and the bytes and flights of each step.
    fn describe(
        &self,
        py: Python,
        shapes: Shapes,
        outputs: Vec<String>,
        settings: Settings,
    ) -> Result<(String, Vec<(u64, u32)>)> {
        let provider = self.0.clone();
        let planning = move |_| mpc_cli::describe(&provider, shapes, outputs, settings.config);
        let (report, costs) = wait::aside(py, Watch::default(), planning)??;
        Ok((report, costs.iter().map(|cost| (cost.bytes, cost.flights)).collect()))
    }
}

/// A model at a port.
#[pyclass(frozen, module = "mpc2._core")]
pub struct Server {
    provider: Arc<Provider>,
    settings: Settings,
    listener: Mutex<Option<TcpListener>>,
    #[pyo3(get)]
    address: String,
}

#[pymethods]
impl Server {
    #[new]
    fn new(model: &Model, address: String, settings: Settings) -> Result<Self> {
        let unusable = |error| net::Error::Address(address.clone(), error);
        let listener = TcpListener::bind(&address).map_err(unusable)?;
        let address = listener.local_addr().map_err(unusable)?.to_string();
        let listener = Mutex::new(Some(listener));
        Ok(Self { provider: model.0.clone(), settings, listener, address })
    }

    /// Answers clients until `callback`, which is called many times a second, gives `True`.
    fn run(&self, py: Python, clients: usize, callback: Py<PyAny>) -> Result<()> {
        let listener = lock(&self.listener).take();
        let listener = listener.ok_or_else(|| Raised::other("the server is closed"))?;
        let (provider, runtime) = (self.provider.clone(), wait::runtime()?);
        let Settings { config, options } = self.settings.clone();
        let serving = move |abandoned: wait::Abandoned| {
            let stop = abandoned.wait();
            runtime.block_on(mpc_cli::serve(provider, listener, options, config, clients, stop))
        };
        Ok(wait::aside(py, Watch::calling(callback), serving)??)
    }
}

/// Makes one query, and gives each output with the kind of its NumPy dtype.
#[pyfunction]
pub fn ask(
    py: Python,
    line: &Line,
    inputs: Named,
    outputs: Vec<String>,
    callback: Py<PyAny>,
) -> Result<Vec<(String, Array, char)>> {
    let ((way, runtime), Settings { config, options }) = (line.take()?, line.settings.clone());
    let watch = Watch::calling(callback);
    let gauge = watch.gauge.clone();
    let asking = async move {
        let channel = way.open(&options).await.map_err(Failure::from)?;
        mpc_cli::ask(channel, config, unwrapped(inputs), outputs, |part| gauge.set(part)).await
    };
    let answer =
        wait::abandonable(py, watch, move |abandoned| abandoned.block_on(&runtime, asking))??;
    let letter = |kind| match kind {
        Kind::Bool => 'b',
        Kind::Integer => 'i',
        _ => 'f',
    };
    Ok(answer.into_iter().map(|(name, array, kind)| (name, Array(array), letter(kind))).collect())
}

fn unwrapped(arrays: Named) -> Vec<(Option<String>, graph::Array)> {
    arrays.into_iter().map(|(name, array)| (name, array.0)).collect()
}
