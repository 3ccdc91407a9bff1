//! The flags for reading a table.

use clap::{Args, FromArgMatches};

use super::cell::Mark;
use super::record::Delimiter;
use crate::failure::{Failure, Result};

/// How to read a table, where that cannot be told from the file.
#[derive(Default, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct Options {
    /// Use only these columns: numbers from 1, spans such as 2-5, or names from the header
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(super) columns: Vec<String>,
    /// Skip this many lines first, such as a header of numbers
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub(super) skip: u64,
    /// What separates the cells [default: detected]
    #[arg(long)]
    pub(super) delimiter: Option<Delimiter>,
    /// The decimal mark. The other one may then group thousands [default: detected]
    #[arg(long, value_name = "MARK")]
    pub(super) decimal: Option<Mark>,
}

impl Options {
    /// Reads flags such as `--skip 1` from anywhere but the command line.
    pub fn parse(flags: &[&str]) -> Result<Self> {
        let command = Self::augment_args(clap::Command::new("table").no_binary_name(true));
        let matches = command.try_get_matches_from(flags);
        let options = matches.and_then(|matches| Self::from_arg_matches(&matches));
        options.map_err(|refusal| Failure::Usage(refusal.to_string()))
    }
}
