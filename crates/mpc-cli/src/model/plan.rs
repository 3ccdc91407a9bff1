//! `mpc2 plan`.

use std::path::PathBuf;

use super::assignment::{self, Assignment};
use super::provider::{self, Provider};
use super::report;
use crate::failure::Result;
use crate::output::Output;
use crate::peer::Settings;

#[derive(clap::Args)]
#[command(after_help = "\
It prints the plan that a client gets, with its public constants in brief, and sends nothing.

Examples:
  mpc2 plan model.onnx --shape input_ids=1x128
  mpc2 plan resnet.onnx --range -3..3 --calibrate photographs.npy")]
pub struct Arguments {
    /// An ONNX file
    model: PathBuf,
    /// The shape of an input, where the model leaves it open
    #[arg(long, value_name = "NAME=1x128", value_parser = assignment::shape)]
    shape: Vec<Assignment<Vec<usize>>>,
    /// An output to plan for [default: all]
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,
    #[command(flatten)]
    encoding: provider::Flags,
    #[command(flatten)]
    settings: Settings,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let provider = Provider::open(&self.model, &self.encoding)?;
        let shapes = provider.shapes(&self.shape)?;
        let (text, _) = report::describe(&provider, shapes, self.output, self.settings.config())?;
        let mut output = Output::standard();
        output.write(text.as_bytes())?;
        output.commit()
    }
}
