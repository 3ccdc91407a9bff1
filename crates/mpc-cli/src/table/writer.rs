//! Writing a table of results.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use mpc_funcs::Format;

use super::element::Element;
use super::npy;
use crate::failure::{Failure, Result};
use crate::output::{Grid, Output};
use crate::shape::Shape;
use crate::{decimal, progress};

#[derive(clap::Args)]
pub struct Destination {
    /// Write the table here, as NumPy doubles if the name ends in .npy [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Destination {
    pub fn open(&self, inputs: &[&Path]) -> Result<Writer> {
        Writer::open(self.output.as_deref(), inputs)
    }
}

/// A table under way. It appears whole or not at all.
pub struct Writer {
    output: Output,
    on_terminal: bool,
    form: Form,
    /// The raw value that stands for minus infinity.
    mark: Option<i64>,
}

enum Form {
    Text(Grid),
    Npy(Element),
}

impl Writer {
    /// Opens a file, which is a NumPy array if its name ends in `.npy`, or the standard output for
    /// `None` and `-`.
    ///
    /// # Errors
    ///
    /// [`Failure::Usage`] if `path` could not be written later, or is one of the `inputs`.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let text = Form::Text(Grid::new(1));
        let Some(path) = path.filter(|path| *path != "-") else {
            let on_terminal = std::io::stdout().is_terminal();
            return Ok(Self { output: Output::standard(), on_terminal, form: text, mark: None });
        };
        let is_npy = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("npy"));
        let form = if is_npy { Form::Npy(Element::Double) } else { text };
        Ok(Self { output: Output::create(path, inputs)?, on_terminal: false, form, mark: None })
    }

    /// Has it write `-inf` for this raw value.
    pub(crate) fn masking(self, mark: Option<i64>) -> Self {
        Self { mark, ..self }
    }

    /// A progress bar, unless it would be drawn among the results.
    pub(crate) fn bar(&self, activity: &'static str, total: u64) -> ProgressBar {
        if self.on_terminal { ProgressBar::hidden() } else { progress::bar(activity, Some(total)) }
    }

    /// Says what is to come, before the first value.
    pub(crate) fn start(&mut self, shape: &Shape, element: Element) -> Result<()> {
        if let Form::Text(grid) = &mut self.form {
            *grid = Grid::new(shape.line());
            return Ok(());
        }
        self.form = Form::Npy(element);
        self.output.write(&npy::header(element, shape.as_array()))
    }

    /// Writes raw values, exactly.
    pub(crate) fn write_raw(&mut self, values: &[i64], format: Format) -> Result<()> {
        values.iter().try_for_each(|&raw| match &mut self.form {
            _ if self.mark == Some(raw) => self.write_real(f64::NEG_INFINITY),
            Form::Text(grid) => grid.write(&mut self.output, &decimal::show(raw, format.frac())),
            Form::Npy(_) if raw as f64 as i128 != i128::from(raw) => Err(Failure::Usage(
                "a value has more than the 53 bits of a double; write text, not .npy".into(),
            )),
            Form::Npy(_) => self.write_real(format.decode(raw)),
        })
    }

    pub(crate) fn write_real(&mut self, value: f64) -> Result<()> {
        match &mut self.form {
            Form::Text(grid) => grid.write(&mut self.output, &value.to_string()),
            Form::Npy(element) => {
                let (word, size) = element.encode(value);
                self.output.write(&word.to_le_bytes()[..size])
            }
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.output.commit()
    }
}
