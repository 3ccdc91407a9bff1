//! The client's end of one query. Nothing that the server sends is trusted.
//!
//! The inputs go into [`Plan::run_with`] and nowhere else, a plan has no step that opens a value,
//! and the only opening here is of the outputs, towards the client.

use std::ops::Range;
use std::time::Duration;

use mpc_funcs::net::{Channel, Stats};
use mpc_funcs::{Config, Party};
use mpc_onnx::CLIENT;
use mpc_onnx::graph::{Array, Inputs, Kind, Plan};

use super::assignment::{self, Assignment};
use super::exchange::{self, Offer, Reply, Request};
use super::tensor_file::TensorFile;
use crate::failure::{Failure, Result};

/// How long a server may keep a client waiting for its turn and its plan.
const PATIENCE: Duration = Duration::from_secs(3600);

/// What the user asks for.
pub struct Wish {
    pub inputs: Vec<Assignment<TensorFile>>,
    /// `None` stands for the first output, and an empty list for all.
    pub outputs: Vec<Option<String>>,
    /// The most values that a plan may make the client hold at once.
    pub limit: usize,
    /// The only plan that will do.
    pub digest: Option<String>,
}

pub struct Answer {
    pub outputs: Vec<(String, Array, Kind)>,
    pub stats: Stats,
}

/// The step that is under way.
pub struct Stage<'a> {
    pub name: &'a str,
    pub index: usize,
    pub steps: usize,
    /// About what part of the work is done.
    pub fraction: f64,
}

/// The default of [`Wish::limit`].
pub const HELD_VALUES: usize = 1 << 28;

impl Wish {
    /// The request to make of a model, and the inputs by name.
    pub fn fit(&self, offer: &Offer) -> Result<(Request, Inputs)> {
        let ports = assignment::ports(&self.inputs, &offer.inputs, "--input")?;
        let mut inputs = Inputs::new();
        for (port, file) in ports.into_iter().zip(&self.inputs) {
            inputs.insert(port.name.clone(), file.value.input(port)?);
        }
        let mut outputs = Vec::new();
        for wanted in &self.outputs {
            let offered = &offer.outputs;
            let name =
                offered.iter().find(|&name| wanted.as_ref().is_none_or(|wanted| wanted == name));
            let name = name.ok_or_else(|| {
                let wanted = wanted.as_deref().unwrap_or_default();
                Failure::Input(format!("the model has no output {wanted:?}; it has {offered:?}"))
            })?;
            if outputs.contains(name) {
                return Err(Failure::Usage(format!("--output is given twice for {name:?}")));
            }
            outputs.push(name.clone());
        }
        if outputs.is_empty() {
            outputs.clone_from(&offer.outputs);
        }
        let shapes = inputs.iter().map(|(name, array)| (name.clone(), array.shape().into()));
        Ok((Request { shapes: shapes.collect(), outputs }, inputs))
    }

    /// Refuses a plan that is not the pinned one or is too large, and inputs that do not fit it.
    pub fn check(&self, plan: &Plan, inputs: &Inputs) -> Result<()> {
        let digest = exchange::digest(plan);
        if self.digest.as_ref().is_some_and(|pinned| !pinned.eq_ignore_ascii_case(&digest)) {
            return Err(Failure::Peer(format!(
                "the plan's digest is {digest}, not that of --digest"
            )));
        }
        let peak = plan.peak_values();
        if peak > self.limit {
            return Err(Failure::Peer(format!(
                "the plan holds {peak} values at once, and --max-values allows {}",
                self.limit
            )));
        }
        plan.check(CLIENT, inputs).map_err(|error| Failure::Input(error.to_string()))
    }

    /// `queued` is called if the server has no room at once.
    pub async fn ask(
        &self,
        mut channel: Channel,
        config: Config,
        queued: impl FnOnce(),
        mut progress: impl FnMut(Stage<'_>),
    ) -> Result<Answer> {
        let (request, inputs) = self.fit(&exchange::receive(&mut channel).await?)?;
        exchange::send(&mut channel, &request).await?;
        let kinds = tokio::time::timeout(PATIENCE, acceptance(&mut channel, queued)).await;
        let kinds =
            kinds.map_err(|_| Failure::Peer("the server sent no plan for an hour".into()))??;
        let plan = Plan::decode(&channel.recv(exchange::PLAN).await?)
            .map_err(|error| Failure::Peer(format!("the server's plan is refused: {error}")))?;
        let planned = plan.outputs().into_iter().map(|(name, _)| name);
        if !planned.eq(request.outputs.iter().map(String::as_str))
            || kinds.len() != request.outputs.len()
        {
            return Err(Failure::Peer("the server's plan has other outputs than asked for".into()));
        }
        self.check(&plan, &inputs)?;

        let party = &mut Party::new(CLIENT, channel, config).await?;
        let (steps, mut fraction) = (plan.steps(), 0.0);
        let step_done = |done: Range<usize>, _: &Party| {
            let index = done.end.min(steps.len() - 1);
            fraction += steps[done].iter().map(|step| step.work).sum::<f64>();
            progress(Stage { name: steps[index].name, index, steps: steps.len(), fraction });
        };
        let shares = plan.run_with(party, &inputs, step_done).await?;
        let mut outputs = Vec::new();
        for ((name, output), kind) in request.outputs.into_iter().zip(shares).zip(kinds) {
            outputs.extend(output.reveal_to(party, CLIENT).await?.map(|array| (name, array, kind)));
        }
        Ok(Answer { outputs, stats: party.stats() })
    }
}

/// The types of the outputs, once the server has a plan.
async fn acceptance(channel: &mut Channel, queued: impl FnOnce()) -> Result<Vec<Kind>> {
    let mut queued = Some(queued);
    loop {
        match exchange::receive(channel).await? {
            Reply::Accepted(kinds) => return Ok(kinds),
            Reply::Refused(cause) => {
                let cause = cause.replace(char::is_control, "?");
                return Err(Failure::Peer(format!("the server refuses: {cause}")));
            }
            Reply::Wait { planning: false } => queued.take().map_or((), |tell| tell()),
            Reply::Wait { planning: true } => {}
        }
    }
}
