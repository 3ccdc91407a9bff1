//! Reading a table of either kind, in blocks of whole rows.

use std::fs::File;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::element::Element;
use super::npy::{self, Npy};
use super::number::Sink;
use super::options::Options;
use super::text::Text;
use crate::failure::{Failure, Result};
use crate::lines::{self, Source};
use crate::shape::Shape;
use crate::{limits, memory, progress};

pub struct Reader {
    rows: Rows,
    len: u64,
    limit: u64,
    /// Where the user named a file, its path and the bar that follows the reading.
    file: Option<(PathBuf, ProgressBar)>,
}

enum Rows {
    Text(Box<Text>),
    Npy(Box<Npy>),
}

impl Reader {
    /// Opens a file of at most `limit` values, or the standard input for `-`. Failures name the
    /// file, and the notes are said after its last row.
    pub fn open(path: &Path, options: &Options, limit: u64) -> Result<Self> {
        let (source, size) = open_source(path).map_err(|failure| failure.within(path))?;
        let bar = progress::bar("reading", size);
        let reader = Self::new(Box::new(bar.wrap_read(source)), options, limit);
        let reader = reader.map_err(|failure| failure.within(path))?;
        Ok(Self { file: Some((path.into(), bar)), ..reader })
    }

    /// As [`open`](Self::open), but it prints nothing.
    pub fn new(source: Source, options: &Options, limit: u64) -> Result<Self> {
        let (start, source) = lines::peek(source, npy::MAGIC.len() as u64)?;
        let rows = match start == npy::MAGIC {
            true => Rows::Npy(Box::new(Npy::new(source, options, limit)?)),
            false => Rows::Text(Box::new(Text::new(source, options)?)),
        };
        Ok(Self { rows, len: 0, limit, file: None })
    }

    /// The values in a line.
    pub fn columns(&self) -> usize {
        match &self.rows {
            Rows::Text(text) => text.columns(),
            Rows::Npy(array) => array.columns(),
        }
    }

    /// The shape. That of text has the rows that were read so far.
    pub fn shape(&self) -> Shape {
        match &self.rows {
            Rows::Text(text) => Shape::table(self.len, text.columns()),
            Rows::Npy(array) => Shape::array(array.shape()),
        }
    }

    pub fn element(&self) -> Element {
        match &self.rows {
            Rows::Text(_) => Element::Double,
            Rows::Npy(array) => array.element(),
        }
    }

    /// What was left out, changed or assumed.
    pub fn notes(&self) -> Vec<String> {
        match &self.rows {
            Rows::Text(text) => text.notes(),
            Rows::Npy(array) => array.notes(),
        }
    }

    /// Hands on the next block of rows, and reports whether there was one.
    pub fn read_block(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let more = self.read_rows(sink);
        let Some((path, bar)) = &self.file else { return more };
        let more = more.map_err(|failure| failure.within(path))?;
        if !more {
            bar.finish_and_clear();
            self.notes().iter().for_each(|note| say!("note: {note}"));
        }
        Ok(more)
    }

    fn read_rows(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let (start, full) = (self.len, self.len + limits::block(self.columns()) as u64);
        while self.len < full && self.read_row(sink)? {
            self.len += self.columns() as u64;
            limits::check(self.len, self.limit, "values")?;
        }
        if self.limit <= limits::VALUES_IN_MEMORY {
            memory::check(self.len)?;
        }
        Ok(self.len > start)
    }

    fn read_row(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        match &mut self.rows {
            Rows::Text(text) => text.row(sink),
            Rows::Npy(array) => array.row(sink),
        }
    }
}

/// The bytes at `path`, and their number if it is known.
fn open_source(path: &Path) -> Result<(Source, Option<u64>)> {
    if path == "-" {
        return Ok((Box::new(std::io::stdin()), None));
    }
    let file = File::open(path).map_err(Failure::unreadable)?;
    let metadata = file.metadata().ok().filter(|metadata| metadata.is_file());
    Ok((Box::new(file), metadata.map(|metadata| metadata.len())))
}
