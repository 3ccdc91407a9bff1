//! Plans: made from a graph, sent to the peer, and run.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::layout::Lowered;
use crate::precision::Precision;
use crate::proof::{self, Ranges};
use crate::run::{self, Execution};
use crate::schedule::{self, Stage};
use crate::shape::invalid;
use crate::{Array, Config, Graph, Holder, Input, Inputs, Options, Party, Result, Role, Shared};
use crate::{Step, StepCost, Tensor, cost, encoding, report, rewrite};

/// The most values that a decoded plan may hold at one time.
pub const MAX_LIVE_VALUES: usize = 1 << 29;

/// A graph with a proved range, a ring and fraction bits for every shared tensor. No input within
/// its range can make a value wrap.
///
/// The owner of the weights makes the plan, and sends its [encoding](Self::encode) to the peer. A
/// graph without weights gives the same plan to whoever plans it. A plan has no operation that opens
/// a value: its outputs are shares, which the caller [reveals](Shared::reveal_to) as it sees fit.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) lowered: Lowered,
    pub(crate) stages: Vec<Stage>,
    names: Vec<String>,
    digest: [u8; 32],
}

impl Plan {
    /// Plans what the named `outputs` need, in time that is about linear in that part of the graph.
    ///
    /// # Errors
    ///
    /// [`Overflow`](crate::Error::Overflow) or [`Domain`](crate::Error::Domain), with the node and
    /// the remedy, if some range can be neither proved nor calibrated. An error tells no more of the
    /// weights than a plan would, but for whether they are finite and, as indices, within their table.
    pub fn new(graph: &Graph, outputs: &[(&str, Tensor)], options: &Options) -> Result<Self> {
        Self::watched(graph, outputs, options, &mut |_, _| {})
    }

    pub(crate) fn watched(
        graph: &Graph,
        outputs: &[(&str, Tensor)],
        options: &Options,
        watch: &mut dyn FnMut(Tensor, &Ranges),
    ) -> Result<Self> {
        let precision = Precision::new(options.frac)?;
        let (names, tensors): (Vec<_>, Vec<_>) =
            outputs.iter().map(|&(name, x)| (name.to_owned(), x)).unzip();
        names.iter().chain(graph.inputs.keys()).try_for_each(|name| encoding::check_name(name))?;
        let program = rewrite::rewrite(graph, &tensors, options)?;

        let weights = program.graph.nodes.iter().filter(|node| node.weights.is_some());
        let owners: BTreeSet<_> =
            weights.map(|node| node.holder == Holder::Private(Role::Zero)).collect();
        if owners.len() > 1 {
            return Err(invalid(
                "the party that plans knows only its own weights; make the other's an input with a range",
            ));
        }
        let proof = proof::prove(&program, precision, &options.samples, watch)?;
        let ranges: Vec<_> = proof.ranges.into_iter().map(Some).collect();
        Ok(Self::of(Lowered::new(proof.program, precision, &ranges)?, names))
    }

    /// Reads a peer's plan. No plan can make this party open a value or send one unmasked.
    ///
    /// Only operations, names and ranges are read. All else is derived and checked here. A false
    /// range gives wrong results, and puts nothing into a message.
    ///
    /// **A plan's author can read inputs by timing,** since it chooses what this party computes on
    /// them in the clear. If it may be hostile, take only a plan whose [`digest`](Self::digest) you know.
    ///
    /// # Errors
    ///
    /// If the bytes are not a valid plan, or it passes [`MAX_PLAN_BYTES`](crate::MAX_PLAN_BYTES),
    /// [`MAX_LIVE_VALUES`] or a limit of any graph.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let plan = encoding::decode(bytes).map(|(lowered, names)| Self::of(lowered, names))?;
        if plan.peak_values() > MAX_LIVE_VALUES {
            return Err(invalid(format!(
                "the plan holds more than {MAX_LIVE_VALUES} values at one time"
            )));
        }
        Ok(plan)
    }

    /// All that the peer learns: operations, names, shapes, public constants and ranges. A range that
    /// depends on weights or samples follows from powers of two.
    pub fn encode(&self) -> Vec<u8> {
        encoding::encode(&self.lowered, &self.names)
    }

    /// A hash of the encoding, on which the parties agree before a run.
    pub fn digest(&self) -> [u8; 32] {
        self.digest
    }

    /// The fraction bits of a shared real.
    pub fn frac(&self) -> u32 {
        self.lowered.precision.frac()
    }

    /// The inputs of both parties, in the order in which they were made.
    pub fn inputs(&self) -> Vec<Input<'_>> {
        report::inputs(&self.lowered)
    }

    /// The name and shape of each output.
    pub fn outputs(&self) -> Vec<(&str, &[usize])> {
        let shapes = self.lowered.program.outputs.iter().map(|&x| self.lowered.graph().shape(x));
        self.names.iter().map(String::as_str).zip(shapes).collect()
    }

    /// The nodes, in the order in which they run.
    pub fn steps(&self) -> Vec<Step<'_>> {
        report::steps(&self.lowered, &self.stages)
    }

    /// The most values that a run holds at one time, at 8 bytes each. Its protocols take some more.
    pub fn peak_values(&self) -> usize {
        report::peak_values(&self.lowered, &self.stages)
    }

    /// What each step would cost on a new connection. It needs no peer, weights or inputs.
    ///
    /// # Errors
    ///
    /// Those of a protocol that refuses its ranges, as a run would give them.
    pub fn cost(&self, config: Config) -> Result<Vec<StepCost>> {
        cost::by_step(&self.lowered, &self.stages, config)
    }

    /// Checks that `inputs` are what `role` must give to a run.
    ///
    /// # Errors
    ///
    /// If one is missing, unknown or the peer's, or has the wrong shape, kind or range, or if the
    /// plan takes weights from `role` that it does not hold.
    pub fn check(&self, role: Role, inputs: &Inputs) -> Result<()> {
        run::check(&self.lowered, role, inputs)
    }

    /// The outputs in the clear, in doubles, from both parties' inputs. Masks and clamps are applied
    /// as in a run, and nothing is rounded.
    ///
    /// # Errors
    ///
    /// As [`Graph::evaluate`], and if the plan was decoded and so lacks its weights.
    pub fn evaluate(&self, inputs: &Inputs) -> Result<Vec<Array>> {
        self.lowered.graph().evaluate(inputs, &self.lowered.program.outputs)
    }

    /// Runs the plan with the peer, and gives this party's shares of the outputs. Each party passes
    /// its own inputs.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), before any traffic. Then, if the peer has another plan, the
    /// profile is not the fast one, or the connection fails.
    pub async fn run(&self, party: &mut Party, inputs: &Inputs) -> Result<Vec<Shared>> {
        self.run_with(party, inputs, |_, _| {}).await
    }

    /// As [`run`](Self::run), and calls `done` with the indices of the [steps](Self::steps) that have
    /// just ended together.
    pub async fn run_with(
        &self,
        party: &mut Party,
        inputs: &Inputs,
        mut done: impl FnMut(Range<usize>, &Party),
    ) -> Result<Vec<Shared>> {
        self.check(party.role(), inputs)?;
        let mut execution =
            Execution::begin(party, &self.lowered, self.digest, Some(inputs)).await?;
        let mut steps = 0..0;
        for stage in &self.stages {
            execution.step(party, stage).await?;
            steps = steps.end..steps.end + stage.nodes().count();
            done(steps.clone(), party);
        }
        execution.outputs(party).await
    }

    fn of(lowered: Lowered, names: Vec<String>) -> Self {
        let digest = blake3::hash(&encoding::encode(&lowered, &names)).into();
        Self { stages: schedule::stages(&lowered), lowered, names, digest }
    }
}
