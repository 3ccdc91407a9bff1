//! `mpc2 share`.

use std::path::PathBuf;

use mpc_funcs::Role;

use crate::failure::Result;
use crate::limits;
use crate::output::{Output, suffixed};
use crate::range::{self, Encoding};
use crate::share_file::{self, Header};
use crate::table::{self, Reader};

#[derive(clap::Args)]
#[command(after_help = "\
Without --range, the values may be anywhere in the format.

Examples:
  mpc2 share scores.csv -o x --range -50..50
  mpc2 share patients.csv -o x --columns age,weight --range 0..200")]
pub struct Arguments {
    /// A table of numbers as text or .npy, or - for the standard input
    file: PathBuf,
    /// Writes PREFIX.0.shares and PREFIX.1.shares
    #[arg(short, long, value_name = "PREFIX")]
    output: PathBuf,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    table: table::Options,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let (format, range) = self.encoding.resolve()?;
        let range = range.unwrap_or_else(|| format.raw_range());
        let paths = [".0.shares", ".1.shares"].map(|suffix| suffixed(&self.output, suffix));
        let mut outputs =
            [Output::create(&paths[0], &[&self.file])?, Output::create(&paths[1], &[&self.file])?];
        let mut reader = Reader::open(&self.file, &self.table, format, limits::VALUES)?;

        let id = share_file::id(super::random(1)?[0]);
        for (party, output) in [Role::Zero, Role::One].into_iter().zip(&mut outputs) {
            Header { party, format, range: range.clone(), id: id.clone() }.write(output)?;
        }
        let (columns, mut len) = (reader.columns(), 0);
        while let Some(values) = reader.block(&range, range::GIVEN)? {
            len += values.len();
            for (output, shares) in outputs.iter_mut().zip(super::split(&values, format)?) {
                output.write_rows(&shares, columns, u64::to_string)?;
            }
        }
        outputs.iter_mut().try_for_each(Output::settle)?;
        outputs.into_iter().try_for_each(Output::commit)?;
        say!(
            "wrote {} x {columns} shares to {} and {}",
            len / columns,
            paths[0].display(),
            paths[1].display()
        );
        Ok(())
    }
}
