//! What the parties run for a row.

use std::fmt::Debug;
use std::pin::Pin;

use mpc_funcs::prims::{Ring, Shares};
use mpc_funcs::{Fixed, Function, Party, Result, mw};
use serde::{Deserialize, Serialize};

use crate::baseline::Baseline;
use crate::values::{bound, shares};
use crate::variant::Variant;

/// The tolerance of a result that may have no error.
pub(crate) const EXACT: f64 = f64::MIN_POSITIVE;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Task {
    /// MW, into a ring of 2 bits.
    Mw,
    Function(Function),
    Baseline(Baseline),
    Other(&'static dyn Workload),
}

/// Work that a table defines for itself. Its other operands follow from public seeds.
pub(crate) trait Workload: Debug + Sync {
    /// Inputs come in multiples of this.
    fn columns(&self) -> usize;

    /// Why it cannot run on this machine, if it needs a file that is not there.
    fn lacks(&self) -> Option<String> {
        None
    }

    /// Does what needs no peer, before the clock starts.
    fn prepare(&self, _x: &Fixed) -> Result<()> {
        Ok(())
    }

    /// What each kind of layer took in the last run, if the work has several.
    fn parts(&self) -> Vec<Part> {
        Vec::new()
    }

    /// Shares of the raw results, signed in their ring.
    fn run<'a>(&'a self, party: &'a mut Party, x: &'a Fixed) -> Running<'a>;

    /// The true results for these raw inputs, in ULP.
    fn expected(&self, raw: &[i64]) -> Vec<f64>;

    /// The error that a result must stay below, in ULP.
    fn tolerance(&self) -> f64;
}

/// What one kind of layer took.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Part {
    pub kind: String,
    pub bytes: u64,
    pub seconds: f64,
}

pub(crate) type Running<'a> = Pin<Box<dyn Future<Output = Result<Shares>> + 'a>>;

impl Task {
    /// Inputs come in multiples of this.
    pub fn columns(self) -> usize {
        use Function::{LayerNorm, LogSoftmax, LogSumExp, RmsNorm, Softmax};
        match self {
            Self::Function(Softmax(columns) | LogSoftmax(columns) | LogSumExp(columns)) => columns,
            Self::Function(LayerNorm(columns, _) | RmsNorm(columns, _)) => columns,
            Self::Baseline(baseline) => baseline.columns(),
            Self::Other(workload) => workload.columns(),
            Self::Mw | Self::Function(_) => 1,
        }
    }

    pub fn workload(self) -> Option<&'static dyn Workload> {
        if let Self::Other(workload) = self { Some(workload) } else { None }
    }

    /// Shares of the raw results, signed in their ring.
    pub async fn run(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        match self {
            Self::Mw => mw::mw(party, x.as_ref(), bound(x)?, Ring::new(2)?).await,
            Self::Function(function) => shares(function.apply(party, x).await?),
            Self::Baseline(baseline) => baseline.run(party, x).await,
            Self::Other(workload) => workload.run(party, x).await,
        }
    }

    /// The error that a result must stay below, in ULP. For a baseline it only tells a working
    /// implementation from a broken one.
    pub fn tolerance(self, variant: Variant) -> f64 {
        use Function::{Abs, DivFloor, Floor, LayerNorm, Relu, RmsNorm, Sign, Softmax, Trunc};
        match self {
            Self::Mw | Self::Baseline(Baseline::Cryptflow2) => EXACT,
            Self::Baseline(Baseline::BoltExp) => 12.0,
            Self::Baseline(_) => 4.0,
            Self::Function(DivFloor(_) | Trunc(_) | Relu | Abs | Sign | Floor) => EXACT,
            Self::Function(_) if variant != Variant::Fast => 4.0,
            Self::Function(Softmax(_) | LayerNorm(..) | RmsNorm(..)) => 2.0,
            Self::Function(_) => 1.0,
            Self::Other(workload) => workload.tolerance(),
        }
    }
}
