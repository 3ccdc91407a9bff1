//! The profiles that a row runs in.

use mpc_funcs::{Config, Source};
use serde::{Deserialize, Serialize};

/// A choice of protocols and of OT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Variant {
    /// The paper's algorithms on IKNP and KKOT, and the baselines.
    Paper,
    /// The paper's algorithms on silent OT.
    PaperSilent,
    /// The default protocols on silent OT.
    Fast,
}

impl Variant {
    /// The settings of both parties.
    pub fn config(self) -> Config {
        match self {
            Self::Paper => Config::paper(),
            Self::PaperSilent => Config::paper().source(Source::Auto),
            Self::Fast => Config::default(),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::PaperSilent => "paper-silent",
            Self::Fast => "fast",
        }
    }
}
