//! A party, and all that it does with its peer.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;

use mpc_onnx::graph;
use pyo3::prelude::*;
use tokio::runtime::Runtime;

use self::graph::funcs::Format;
use self::graph::funcs::prims::{self, Ring, Shares};
use crate::array::{self, Array, Shared};
use crate::error::{Raised, Result};
use crate::graph::{Plan, role};
use crate::line::Line;
use crate::wait::{self, Gauge, Watch, lock};

/// The bytes and flights of some work.
type Cost = (u64, u32);

#[pyclass(frozen, module = "mpc2._core")]
pub struct Party {
    state: Mutex<State>,
    /// Bytes sent, bytes received and flights, as of the last call.
    traffic: Mutex<(u64, u64, u32)>,
    meter: Meter,
    callback: Py<PyAny>,
}

enum State {
    Idle(Box<(graph::Party, Runtime)>),
    Busy,
    Closed,
}

/// How far a run has come: by its steps, and within a step by its protocol.
#[derive(Clone, Default)]
struct Meter {
    whole: Gauge,
    /// The part of the run before the step in hand, and that step's own part.
    before: Gauge,
    step: Gauge,
}

impl Meter {
    fn enter(&self, before: f64, step: f64) {
        self.whole.set(before);
        self.before.set(before);
        self.step.set(step);
    }

    fn advance(&self, within: f64) {
        self.whole.set(self.whole.get().max(self.before.get() + self.step.get() * within));
    }
}

#[pymethods]
impl Party {
    /// Meets the peer. Whenever this party waits, `callback` is told how far its work has come.
    #[new]
    fn new(py: Python, line: &Line, index: usize, callback: Py<PyAny>) -> Result<Self> {
        let (role, (way, runtime), meter) = (role(index)?, line.take()?, Meter::default());
        let (settings, moved) = (line.settings.clone(), meter.clone());
        let meeting = move |abandoned: wait::Abandoned| {
            let config = settings.config.progress(move |job| moved.advance(job.fraction()));
            let meet =
                async { graph::Party::new(role, way.open(&settings.options).await?, config).await };
            Some((abandoned.block_on(&runtime, meet)?, runtime))
        };
        let watch = Watch::calling(callback.clone_ref(py));
        let (party, runtime) = wait::abandonable(py, watch, meeting)?;
        let state = Mutex::new(State::Idle(Box::new((party?, runtime))));
        Ok(Self { state, traffic: Mutex::default(), meter, callback })
    }

    #[getter]
    fn traffic(&self) -> (u64, u64, u32) {
        *lock(&self.traffic)
    }

    #[getter]
    fn closed(&self) -> bool {
        matches!(*lock(&self.state), State::Closed)
    }

    fn close(&self) {
        *lock(&self.state) = State::Closed;
    }

    fn agree(&self, py: Python, description: String) -> Result<()> {
        self.work(py, async move |party| Ok(party.agree(&description).await?))
    }

    /// Sends public bytes, and gives as many of the peer's, if it has the same `purpose`.
    fn swap(&self, py: Python, purpose: String, ours: Vec<u8>) -> Result<Vec<u8>> {
        self.work(py, async move |party| {
            let words = ours.iter().map(|&byte| u64::from(byte)).collect();
            let shares = Shares::wrapping(Ring::new(8)?, words);
            let sums = prims::reveal(&mut party.about(&format!("op={purpose}")), &shares).await?;
            Ok(sums.iter().zip(ours).map(|(&sum, own)| (sum as u8).wrapping_sub(own)).collect())
        })
    }

    /// Gives the shares of the outputs, or in a rehearsal the cost.
    fn run(
        &self,
        py: Python,
        plan: &Plan,
        inputs: BTreeMap<String, Array>,
        rehearse: bool,
    ) -> Result<(Vec<Shared>, Cost)> {
        let (plan, inputs, meter) = (plan.0.clone(), array::inputs(inputs), self.meter.clone());
        let run = async move |party: &mut graph::Party| {
            let steps = plan.steps();
            let stages = steps.chunk_by(|a, b| a.stage == b.stage);
            let mut parts = stages.map(|stage| stage.iter().map(|step| step.work).sum());
            meter.enter(0.0, parts.next().unwrap_or(0.0));
            let next = |_, _: &graph::Party| {
                meter.enter(meter.before.get() + meter.step.get(), parts.next().unwrap_or(0.0));
            };
            plan.run_with(party, &inputs, next).await
        };
        self.work(py, async move |party| {
            if rehearse {
                let cost = party.cost(run).await?;
                return Ok((Vec::new(), (cost.bytes, cost.flights)));
            }
            Ok((run(party).await?.into_iter().map(Shared).collect(), Cost::default()))
        })
    }

    fn save(&self, py: Python, x: Shared, path: PathBuf, bits: u32, frac: u32) -> Result<()> {
        let format = Format::new(bits, frac)?;
        self.work(py, async move |party| {
            Ok(mpc_cli::save_shares(party, x.0.fixed(), format, x.0.shape(), &path).await?)
        })
    }

    fn reveal(&self, py: Python, x: Shared, learner: Option<usize>) -> Result<Option<Array>> {
        let learner = learner.map(role).transpose()?;
        self.work(py, async move |party| match learner {
            Some(learner) => Ok(x.0.reveal_to(party, learner).await?.map(Array)),
            None => Ok(Some(Array(x.0.reveal(party).await?))),
        })
    }
}

impl Party {
    /// Does `job` without the GIL. If that is interrupted or the connection fails, the party closes.
    fn work<T: Send + 'static>(
        &self,
        py: Python,
        job: impl AsyncFnOnce(&mut graph::Party) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let mut both = self.occupy()?;
        self.meter.enter(0.0, 1.0);
        let watch =
            Watch { callback: Some(self.callback.clone_ref(py)), gauge: self.meter.whole.clone() };
        let done = wait::abandonable(py, watch, move |abandoned| {
            let (party, runtime) = &mut *both;
            Some((abandoned.block_on(runtime, job(party))?, both))
        });
        let (outcome, both) = done.inspect_err(|_| self.close())?;

        let stats = both.0.stats();
        *lock(&self.traffic) = (stats.sent, stats.received, stats.flights);
        let broken = outcome.as_ref().is_err_and(|raised| raised.is_of_peer(py));
        let mut state = lock(&self.state);
        let usable = matches!(*state, State::Busy) && !broken;
        *state = if usable { State::Idle(both) } else { State::Closed };
        outcome
    }

    fn occupy(&self) -> Result<Box<(graph::Party, Runtime)>> {
        let mut state = lock(&self.state);
        match std::mem::replace(&mut *state, State::Busy) {
            State::Idle(both) => Ok(both),
            State::Busy => Err(Raised::other("the party is at work in another thread")),
            State::Closed => {
                *state = State::Closed;
                Err(Raised::other("the party is closed"))
            }
        }
    }
}
