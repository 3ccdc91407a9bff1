//! The model's owner: its flags, and the plans that it makes.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use mpc_onnx::graph::{MAX_LIVE_VALUES, MAX_VALUES, Options, Plan};
use mpc_onnx::{Dimension, Error, Lowered, Model, Port, Query, Shapes};

use super::assignment::{self, Assignment};
use super::exchange::{Offer, Request};
use super::samples::Samples;
use super::tensor_file::{self, TensorFile};
use crate::failure::{Failure, Result};
use crate::table;

/// How many of the latest plans are kept for clients that ask the same.
const KEPT_PLANS: usize = 4;

const FRAC: u32 = 12;

/// How a model becomes fixed point.
#[derive(clap::Args)]
#[group(id = "encoding")]
pub struct Flags {
    /// How many bits lie after the point [default: 12]
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u32).range(1..=30))]
    frac: Option<u32>,
    /// The public range of an input, ends included. An inner tensor saturates at its range
    #[arg(long, value_name = "NAME=LO..HI", allow_hyphen_values = true, value_parser = assignment::range)]
    range: Vec<Assignment<RangeInclusive<f64>>>,
    /// Samples of an input, stacked along the first axis, for where no range can be proved
    #[arg(long, value_name = "NAME=FILE", value_parser = assignment::file)]
    calibrate: Vec<Assignment<PathBuf>>,
}

impl Flags {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.calibrate.iter().map(|file| file.value.as_path())
    }
}

/// A model with the settings under which it is planned.
pub struct Provider {
    /// The model as it was read.
    pub model: Model,
    /// The shapes that clients may not choose.
    pub(super) fixed: Shapes,
    path: PathBuf,
    frac: u32,
    ranges: Vec<(String, RangeInclusive<f64>)>,
    samples: Samples,
    plans: Mutex<VecDeque<(Request, Arc<Planned>)>>,
}

pub struct Planned {
    pub lowered: Lowered,
    pub plan: Plan,
}

/// Why there is no plan.
pub enum Refusal {
    /// The request does not fit the model. The cause follows from shapes and the architecture.
    Shapes(Error),
    /// The ranges do not work out. The cause follows from the weights, and is not for the client.
    Ranges(String),
}

impl Provider {
    pub(super) fn open(path: &Path, flags: &Flags) -> Result<Self> {
        let samples = tensor_file::read_all(&flags.calibrate, &table::Options::default())?;
        Self::with(path, flags.frac.unwrap_or(FRAC), &flags.range, &samples)
    }

    pub(super) fn with(
        path: &Path,
        frac: u32,
        declared: &[Assignment<RangeInclusive<f64>>],
        samples: &[Assignment<TensorFile>],
    ) -> Result<Self> {
        let model =
            Model::open(path).map_err(|error| Failure::Input(error.to_string()).within(path))?;
        let mut ranges = Vec::new();
        for range in declared {
            let name = range.name_among(model.inputs(), "--range")?;
            if !model.has_tensor(name) {
                let names: Vec<_> = model.inputs().iter().map(|port| &port.name).collect();
                let cause = format!("the model has no tensor {name:?}; its inputs are {names:?}");
                return Err(Failure::Usage(format!("--range: {cause}")));
            }
            ranges.push((name.into(), range.value.clone()));
        }
        let samples = Samples::new(samples, model.inputs())?;
        Ok(Self {
            model,
            fixed: Shapes::new(),
            path: path.into(),
            frac,
            ranges,
            samples,
            plans: Mutex::default(),
        })
    }

    pub(super) fn offer(&self) -> Offer {
        Offer { inputs: self.model.inputs().into(), outputs: self.model.outputs().into() }
    }

    /// `limit`, or none if the model leaves a client no choice of shapes.
    pub(super) fn limit(&self, limit: usize) -> usize {
        let free = |dimension: &Dimension| matches!(dimension, Dimension::Free(_));
        let open = |port: &Port| port.dimensions.as_ref().is_none_or(|axes| axes.iter().any(free));
        if self.model.inputs().iter().any(open) { limit } else { MAX_VALUES }
    }

    /// The shapes of `--shape`, or if there is none, those of the samples.
    pub(super) fn shapes(&self, given: &[Assignment<Vec<usize>>]) -> Result<Shapes> {
        let ports = self.model.inputs();
        if given.is_empty() {
            let sampled = ports
                .iter()
                .filter_map(|port| Some((port.name.clone(), self.samples.shape(port)?)));
            return Ok(sampled.collect());
        }
        let named = assignment::ports(given, ports, "--shape")?.into_iter().zip(given);
        Ok(named.map(|(port, shape)| (port.name.clone(), shape.value.clone())).collect())
    }

    /// The plan for `request`, in which no tensor but the weights has more than `limit` values.
    pub(super) fn plan(&self, request: &Request, limit: usize) -> Result<Arc<Planned>, Refusal> {
        let plans = || self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, planned)) = plans().iter().find(|(kept, _)| kept == request) {
            return Ok(planned.clone());
        }
        let planned = Arc::new(self.make_plan(request, limit)?);
        let mut plans = plans();
        plans.truncate(KEPT_PLANS - 1);
        plans.push_front((request.clone(), planned.clone()));
        Ok(planned)
    }

    fn make_plan(&self, request: &Request, limit: usize) -> Result<Planned, Refusal> {
        let refuse = |cause| Refusal::Shapes(Error::Query(cause));
        let mut query = Query::default().limit(limit);
        for (name, shape) in request.shapes.iter().chain(&self.fixed) {
            if let Some(fixed) = self.fixed.get(name).filter(|&fixed| fixed != shape) {
                return Err(refuse(format!("it takes only the shape {fixed:?} for {name:?}")));
            }
            query = query.shape(name, shape);
        }
        let query = request.outputs.iter().fold(query, |query, name| query.output(name));
        let mut lowered = self.model.lower(&query).map_err(Refusal::Shapes)?;
        self.ranges.iter().for_each(|(name, range)| lowered.range(name, range.clone()));

        let shape_of = |name: &str| {
            lowered
                .tensor(name)
                .map(|input| lowered.graph().shape(input).into())
                .unwrap_or_default()
        };
        let batches = self.samples.batches(shape_of).map_err(|cause| refuse(cause.to_string()))?;
        let options = batches.into_iter().fold(Options::default().frac(self.frac), Options::sample);
        let plan = lowered.plan(options).map_err(|error| Refusal::Ranges(error.to_string()))?;
        if plan.peak_values() > MAX_LIVE_VALUES {
            return Err(refuse(format!(
                "the plan holds more than {MAX_LIVE_VALUES} values at once"
            )));
        }
        Ok(Planned { lowered, plan })
    }

    /// A refusal as the model's owner is told of it.
    pub(super) fn explain(&self, refusal: Refusal) -> Failure {
        let cause = match refusal {
            Refusal::Shapes(error @ Error::OpenShape(..)) => {
                return Failure::Usage(format!("{error}, as in --shape NAME=1x128"));
            }
            Refusal::Shapes(error) => error.to_string(),
            Refusal::Ranges(cause) => format!(
                "{cause}\n--range NAME=LO..HI declares a range, and --calibrate NAME=FILE gives samples"
            ),
        };
        Failure::Input(cause).within(&self.path)
    }
}
