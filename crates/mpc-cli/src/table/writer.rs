//! Writing a table of results.

use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use mpc_funcs::Format;

use super::npy;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::{decimal, progress};

#[derive(clap::Args)]
pub struct Destination {
    /// Write the table here, as NumPy doubles if the name ends in .npy [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Destination {
    pub fn open(&self, inputs: &[&Path]) -> Result<Output> {
        self.file().map_or_else(|| Ok(Output::standard()), |path| Output::create(path, inputs))
    }

    /// A progress bar, unless it would be drawn among the results.
    pub fn bar(&self, activity: &'static str, total: u64) -> ProgressBar {
        if self.file().is_none() && std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            return ProgressBar::hidden();
        }
        progress::bar(activity, Some(total))
    }

    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != "-")
    }
}

pub struct Writer {
    output: Output,
    format: Format,
    columns: usize,
    array: bool,
}

impl Writer {
    pub fn new(
        mut output: Output,
        destination: &Destination,
        format: Format,
        columns: usize,
        shape: &[u64],
    ) -> Result<Self> {
        let array = destination
            .file()
            .and_then(Path::extension)
            .is_some_and(|end| end.eq_ignore_ascii_case("npy"));
        if array {
            output.write(&npy::header(shape))?;
        }
        Ok(Self { output, format, columns, array })
    }

    /// Writes whole rows of raw values, exactly.
    pub fn write(&mut self, values: &[i64]) -> Result<()> {
        if !self.array {
            return self
                .output
                .write_rows(values, self.columns, |&raw| decimal::show(raw, self.format.frac()));
        }
        values.iter().try_for_each(|&raw| {
            if raw as f64 as i128 != i128::from(raw) {
                return Err(Failure::Usage(
                    "a value has more than the 53 bits of a double; write text, not .npy".into(),
                ));
            }
            self.output.write(&self.format.decode(raw).to_le_bytes())
        })
    }

    pub fn finish(self) -> Result<()> {
        self.output.commit()
    }
}
