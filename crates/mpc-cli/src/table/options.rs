//! The flags for reading a table.

use clap::{Args, FromArgMatches};

use super::dialect::{Delimiter, Mark};
use crate::decimal::Decimal;
use crate::failure::{Failure, Result};

/// How to read a table, where that cannot be told from the file.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct Options {
    /// Use only these columns: numbers from 1, spans such as 2-5, or names from the header
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(super) columns: Vec<String>,
    /// Skip this many lines first, such as a header of numbers
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub(super) skip: u64,
    /// Stop after this line, such as the last above a total
    #[arg(long, value_name = "LINE")]
    pub(super) until: Option<u64>,
    /// Put this number in cells that are empty, or hold NaN, NA, ? and the like
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = filling)]
    pub(super) fill: Option<String>,
    /// What separates the cells [default: detected]
    #[arg(long)]
    pub(super) delimiter: Option<Delimiter>,
    /// The decimal mark. The other one may then group thousands [default: detected]
    #[arg(long, value_name = "MARK")]
    pub(super) decimal: Option<Mark>,
}

impl Options {
    /// The same flags with other columns, if any are named.
    pub(crate) fn or_columns(&self, columns: &[String]) -> Self {
        let columns = if columns.is_empty() { &self.columns } else { columns };
        Self { columns: columns.to_vec(), ..self.clone() }
    }

    /// Whether a flag is given that only text has a use for.
    pub(super) fn is_for_text(&self) -> bool {
        self.skip > 0 || self.until.is_some() || self.delimiter.is_some() || self.decimal.is_some()
    }

    /// Reads flags such as `--skip 1` from anywhere but the command line.
    ///
    /// # Errors
    ///
    /// [`Failure::Usage`] if they are not valid.
    pub fn parse(flags: &[&str]) -> Result<Self> {
        let command = Self::augment_args(clap::Command::new("table").no_binary_name(true));
        let matches = command.try_get_matches_from(flags);
        let options = matches.and_then(|matches| Self::from_arg_matches(&matches));
        options.map_err(|refusal| Failure::Usage(refusal.to_string()))
    }
}

fn filling(text: &str) -> Result<String, &'static str> {
    let valid = Decimal::parse(text).is_some() || text.eq_ignore_ascii_case("-inf");
    valid.then(|| text.into()).ok_or("give a number such as 0 or -1.5, or -inf")
}
