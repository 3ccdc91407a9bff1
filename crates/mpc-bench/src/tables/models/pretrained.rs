//! Pretrained models, from the folder that `pretrained.py` fills. Party 1 has the weights.
//!
//! A row's elements are queries, which run one after another on one connection. Each is the
//! folder's first, and its reference is what onnxruntime gave.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use mpc_funcs::prims::{Batch, Shares};
use mpc_funcs::{Error, Fixed, Party, Result};
use mpc_graph::{Array, Inputs, Options, Plan};
use mpc_onnx::{CLIENT, Model, Query};
use serde::Deserialize;

use super::layers::{Layers, by_operation};
use crate::row::Row;
use crate::task::{Part, Running, Task, Workload};
use crate::values::ONE;

static MODELS: [Pretrained; 4] = [
    Pretrained::new("minilm", 1550.0, 0.1),
    Pretrained::new("distilbert", 2500.0, 0.02),
    Pretrained::new("bert-base", 4800.0, 0.1),
    Pretrained::new("resnet-50", 1700.0, 0.15),
];

pub(super) fn rows() -> impl Iterator<Item = Row> {
    MODELS.iter().map(|model| {
        Row::new("models", model.name, Task::Other(model), 37, 0..=0).elements(1).ceiling(model.mib)
    })
}

#[derive(Debug)]
struct Pretrained {
    name: &'static str,
    mib: f64,
    /// How far a result may lie from onnxruntime's.
    tolerance: f64,
    planned: OnceLock<Result<Planned, String>>,
    layers: Layers,
}

#[derive(Debug)]
struct Planned {
    plan: Plan,
    inputs: Inputs,
    expected: Vec<f64>,
}

/// The file `query.json`.
#[derive(Deserialize)]
struct Description {
    inputs: Tensors,
    ranges: BTreeMap<String, (f64, f64)>,
    samples: Vec<Tensors>,
    /// Of the model's first output.
    expected: Vec<f64>,
}

/// The shape and the values of each input.
type Tensors = BTreeMap<String, (Vec<usize>, Vec<f64>)>;

impl Pretrained {
    const fn new(name: &'static str, mib: f64, tolerance: f64) -> Self {
        Self { name, mib, tolerance, planned: OnceLock::new(), layers: Layers::new() }
    }

    fn file(&self, name: &str) -> PathBuf {
        let folder = std::env::var_os("MPC2_MODELS").unwrap_or("target/models".into());
        PathBuf::from(folder).join(self.name).join(name)
    }

    /// The files are public, so each party plans for itself. Only party 1 runs with the weights.
    fn planned(&self) -> Result<&Planned> {
        let plan = || self.plan().map_err(|error| format!("{}: {error}", self.name));
        self.planned.get_or_init(plan).as_ref().map_err(|cause| Error::Parameter(cause.clone()))
    }

    fn plan(&self) -> anyhow::Result<Planned> {
        let Description { inputs, ranges, samples, expected } =
            serde_json::from_slice(&std::fs::read(self.file("query.json"))?)?;
        let model = Model::open(self.file("model.onnx"))?;
        let query = model.outputs().iter().take(1).fold(Query::default(), |q, name| q.output(name));
        let query = inputs.iter().fold(query, |query, (name, (shape, _))| query.shape(name, shape));
        let mut lowered = model.lower(&query)?;
        ranges.into_iter().for_each(|(name, (low, high))| lowered.range(&name, low..=high));
        let samples = samples.into_iter().map(arrays).collect::<Result<Vec<_>>>()?;
        let plan = lowered.plan(samples.into_iter().fold(Options::default(), Options::sample))?;
        Ok(Planned { plan, inputs: arrays(inputs)?, expected })
    }

    async fn ask(&self, party: &mut Party, queries: usize) -> Result<Shares> {
        let (Planned { plan, inputs, .. }, none) = (self.planned()?, Inputs::new());
        let inputs = if party.role() == CLIENT { inputs } else { &none };
        self.layers.clear();
        let mut answers = self.layers.run(party, plan, inputs, by_operation).await?;
        for _ in 1..queries {
            answers.append(&self.layers.run(party, plan, inputs, by_operation).await?);
        }
        Ok(answers)
    }
}

fn arrays(tensors: Tensors) -> Result<Inputs> {
    let array = |(name, (shape, values)): (_, (Vec<_>, _))| Ok((name, Array::new(&shape, values)?));
    tensors.into_iter().map(array).collect()
}

impl Workload for Pretrained {
    fn columns(&self) -> usize {
        1
    }

    fn lacks(&self) -> Option<String> {
        let file = self.file("query.json");
        let remedy = "crates/mpc-bench/pretrained.py makes it";
        (!file.exists()).then(|| format!("there is no {}; {remedy}", file.display()))
    }

    fn prepare(&self, _: &Fixed) -> Result<()> {
        self.planned().map(drop)
    }

    fn run<'a>(&'a self, party: &'a mut Party, x: &'a Fixed) -> Running<'a> {
        Box::pin(self.ask(party, x.len()))
    }

    fn parts(&self) -> Vec<Part> {
        self.layers.parts()
    }

    fn expected(&self, raw: &[i64]) -> Vec<f64> {
        let one = self
            .planned()
            .iter()
            .flat_map(|planned| &planned.expected)
            .copied()
            .collect::<Vec<_>>();
        one.repeat(raw.len()).into_iter().map(|value| value * ONE as f64).collect()
    }

    fn tolerance(&self) -> f64 {
        self.tolerance * ONE as f64
    }
}
