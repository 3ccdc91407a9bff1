//! Reading delimited text, row by row.

use super::cell::{Mark, Notation};
use super::layout::Layout;
use super::number::Sink;
use super::options::Options;
use super::pick;
use super::record::{Delimiter, Record, Splitter};
use crate::failure::{Failure, Result};
use crate::lines::{Line, Lines, Source};
use crate::progress::counted;
use crate::share_file;

/// The layout is told from this many lines that are not blank, or from fewer that are long.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 18;
const LEAST_SAMPLE_LINES: usize = 3;

pub struct Text {
    sample: std::vec::IntoIter<Line>,
    lines: Lines,
    splitter: Splitter,
    layout: Layout,
    picked: Vec<usize>,
    notation: Notation,
    /// Blank rows among the numbers, and the line of the last row of numbers.
    blanks: u64,
    last_line: u64,
}

impl Text {
    pub fn new(source: Source, options: &Options) -> Result<Self> {
        let (mut lines, mut sample, mut bytes) = (Lines::new(source)?, Vec::new(), 0);
        while sample.len() < LEAST_SAMPLE_LINES
            || sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES
        {
            let Some(line) = lines.read()? else { break };
            if line.text.starts_with(share_file::MAGIC.as_bytes()) {
                return Err(Failure::Input(
                    "it is a share file, not a table; `mpc2 run` and `mpc2 reveal` read those"
                        .into(),
                ));
            }
            if line.number > options.skip && !line.text.trim_ascii().is_empty() {
                bytes += line.text.len();
                sample.push(line);
            }
        }
        let mut layout = Layout::detect(&sample, options)?;
        let picked = pick::columns(&options.columns, layout.width, &layout.names)?;
        let body = std::mem::take(&mut layout.body);
        let mut cells =
            body.iter().flat_map(|row| picked.iter().filter_map(|&column| row.cells.get(column)));
        let mark = options.decimal.or_else(|| cells.find_map(|cell| Mark::shown_by(cell)));

        sample.retain(|line| line.number >= layout.first_line);
        Ok(Self {
            sample: sample.into_iter(),
            lines,
            splitter: Splitter::new(layout.delimiter),
            picked,
            notation: Notation { mark, given: options.decimal.is_some() },
            blanks: 0,
            last_line: layout.first_line - 1,
            layout,
        })
    }

    pub fn columns(&self) -> usize {
        self.picked.len()
    }

    /// What was left out or assumed, for the user to see.
    pub fn notes(&self) -> Vec<String> {
        let blanks = (self.blanks > 0)
            .then(|| format!("skipped {} among the numbers", counted(self.blanks, "blank row")));
        self.layout.notes.iter().cloned().chain(blanks).collect()
    }

    /// Appends the next row, and reports whether there was one.
    pub fn row(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let (record, last_line) = loop {
            let mut last_line = 0;
            let next = || {
                let line =
                    self.sample.next().map_or_else(|| self.lines.read(), |line| Ok(Some(line)))?;
                Ok(line.inspect(|line| last_line = line.number))
            };
            match self.splitter.read(next)? {
                Some(record) if record.is_blank() => {}
                Some(record) => break (record, last_line),
                None => return Ok(false),
            }
        };
        self.blanks += record.line - std::mem::replace(&mut self.last_line, last_line) - 1;
        self.check_width(&record)?;
        for &column in &self.picked {
            let taken = self.notation.read(&record.cells[column], sink);
            taken.map_err(|cause| Failure::at(record.line, column + 1, cause))?;
        }
        Ok(true)
    }

    fn check_width(&self, record: &Record) -> Result<()> {
        let Layout { cells, width, first_line, delimiter, .. } = self.layout;
        let count = record.cells.len();
        if count == width || count == cells && record.cells[width].is_empty() {
            return Ok(());
        }
        let commas = delimiter == Delimiter::Comma && count.max(width) == 2;
        let advice =
            if commas { "; if the commas are decimal ones, give --decimal comma" } else { "" };
        let cause = format!(
            "the row is ragged: it has {}, and line {first_line} has {width}{advice}",
            counted(count as u64, "cell")
        );
        Err(Failure::at(record.line, count.min(width) + 1, cause))
    }
}
