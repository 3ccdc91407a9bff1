//! Tables of numbers, as delimited text or NumPy arrays.

mod cell;
mod layout;
mod npy;
mod pick;
mod record;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::fs::File;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use self::cell::Mark;
use self::npy::Array;
use self::record::Delimiter;
use self::text::Text;
pub use self::writer::{Destination, Writer};
use crate::failure::{Failure, Result};
use crate::lines::{self, Source};
use crate::range::{self, Range};
use crate::{limits, progress};

/// How to read a table, where that cannot be told from the file.
#[derive(Default, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct Options {
    /// Use only these columns: numbers from 1, spans such as 2-5, or names from the header
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,
    /// Skip this many lines first, such as a header of numbers
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    skip: u64,
    /// What separates the cells [default: detected]
    #[arg(long)]
    delimiter: Option<Delimiter>,
    /// The decimal mark. The other one may then group thousands [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
}

/// A table that is read in blocks of whole rows.
pub struct Reader {
    rows: Rows,
    path: PathBuf,
    format: Format,
    len: u64,
    limit: u64,
    bar: ProgressBar,
}

enum Rows {
    Text(Box<Text>),
    Array(Array),
}

impl Reader {
    /// Opens a table of at most `limit` values.
    pub fn open(path: &Path, options: &Options, format: Format, limit: u64) -> Result<Self> {
        let (source, size): (Source, _) = if path == "-" {
            (Box::new(std::io::stdin()), None)
        } else {
            let file = File::open(path).map_err(|error| Failure::unreadable(error).within(path))?;
            let size = file
                .metadata()
                .ok()
                .filter(|metadata| metadata.is_file())
                .map(|metadata| metadata.len());
            (Box::new(file), size)
        };
        let bar = progress::bar("reading", size);
        let rows = Rows::new(Box::new(bar.wrap_read(source)), options, limit)
            .map_err(|failure| failure.within(path))?;
        Ok(Self { rows, path: path.into(), format, len: 0, limit, bar })
    }

    pub fn columns(&self) -> usize {
        self.rows.columns()
    }

    /// The shape, if the file has one of its own.
    pub fn shape(&self) -> Option<Vec<u64>> {
        match &self.rows {
            Rows::Text(_) => None,
            Rows::Array(array) => Some(array.shape()),
        }
    }

    /// The next raw values, all within `range`, or `None` after the last. `origin` is where the
    /// range comes from, for an error to say.
    pub fn block(&mut self, range: &Range, origin: &str) -> Result<Option<Secret<i64>>> {
        let block =
            self.rows.block(&Target { format: self.format, range, origin }).and_then(|block| {
                self.len += block.len() as u64;
                limits::check(self.len, self.limit, "values").map(|()| block)
            });
        let block = block.map_err(|failure| failure.within(&self.path))?;
        if !block.is_empty() {
            return Ok(Some(block));
        }
        self.bar.finish_and_clear();
        if let Rows::Text(text) = &self.rows {
            text.notes().iter().for_each(|note| say!("note: {note}"));
        }
        Ok(None)
    }
}

impl Rows {
    fn new(source: Source, options: &Options, limit: u64) -> Result<Self> {
        let (start, source) = lines::peek(source, npy::MAGIC.len() as u64)?;
        Ok(match start == npy::MAGIC {
            true => Self::Array(Array::new(source, options, limit)?),
            false => Self::Text(Box::new(Text::new(source, options)?)),
        })
    }

    fn columns(&self) -> usize {
        match self {
            Self::Text(text) => text.columns(),
            Self::Array(array) => array.columns(),
        }
    }

    fn block(&mut self, target: &Target<'_>) -> Result<Secret<i64>> {
        let (mut block, full) = (Secret::default(), limits::block(self.columns()));
        while block.len() < full
            && match self {
                Self::Text(text) => text.row(target, &mut block)?,
                Self::Array(array) => array.row(target, &mut block)?,
            }
        {}
        Ok(block)
    }
}

/// What the numbers of a table must become.
struct Target<'a> {
    format: Format,
    range: &'a Range,
    origin: &'a str,
}

impl Target<'_> {
    fn admit(&self, raw: i128) -> Result<i64, String> {
        i64::try_from(raw).ok().filter(|raw| self.range.contains(raw)).ok_or_else(|| {
            let whole = *self.range == self.format.raw_range();
            let advice =
                if whole { "of the format; use more --bits or fewer --frac" } else { self.origin };
            format!(
                "the value is outside the range {} {advice}",
                range::show(self.range, self.format)
            )
        })
    }
}

/// The shape of `len` values in rows of `columns`. A single column has one axis, as in NumPy.
pub fn shape(len: u64, columns: usize) -> Vec<u64> {
    if columns == 1 { vec![len] } else { vec![len / columns as u64, columns as u64] }
}

fn no_numbers() -> Failure {
    Failure::Input("it holds no numbers".into())
}
