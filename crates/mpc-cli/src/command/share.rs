//! `mpc2 share`.

use std::path::PathBuf;

use mpc_funcs::Role;

use crate::failure::Result;
use crate::output::{Output, suffixed};
use crate::range::{self, Encoding};
use crate::share_file::{self, Header, ShareWriter};
use crate::table::{self, Encoder, Masks, Reader};
use crate::{limits, sharing};

#[derive(clap::Args)]
#[command(after_help = "\
Without --range, the values may be anywhere in the format. Below the range, -inf and numbers from
-1e9 down are masks for softmax and its kin. The shares tell that there are some, but not which.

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
    /// Say in the share files that the table has masks, whether it has or not
    #[arg(long)]
    masks: bool,
    #[command(flatten)]
    table: table::Options,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let (format, range) = self.encoding.resolve()?;
        let masks = if self.masks && range.is_none() { Masks::All } else { Masks::BelowRange };
        let paths = [".0.shares", ".1.shares"].map(|suffix| suffixed(&self.output, suffix));
        let [zero, one] = paths.each_ref().map(|path| Output::create(path, &[&self.file]));
        let outputs = [(Role::Zero, zero?), (Role::One, one?)];
        let mut reader = Reader::open(&self.file, &self.table, limits::VALUES)?;
        let mut encoder = Encoder::new(format, range.unwrap_or(format.raw_range()), range::GIVEN);
        encoder.masks = masks;
        if self.masks {
            encoder.expect_masks();
        }

        // The headers come first, so the first block decides whether the table has masks.
        let mut more = reader.read_block(&mut encoder)?;
        let (range, masks) = (encoder.range(), encoder.mark().is_some());
        if !masks {
            encoder.masks = Masks::TooLate;
        }
        let id = share_file::id(sharing::random(1)?[0]);
        let axes = reader.shape().beyond_lines();
        let [zero, one] = outputs.map(|(party, output)| {
            let header = Header {
                party,
                format,
                range: range.clone(),
                id: id.clone(),
                axes: axes.clone(),
                masks,
            };
            ShareWriter::new(output, &header, reader.columns())
        });
        let mut writers = [zero?, one?];
        while more {
            let shares = sharing::split(&encoder.drain(), format)?;
            for (writer, shares) in writers.iter_mut().zip(shares) {
                writer.write(&shares)?;
            }
            more = reader.read_block(&mut encoder)?;
        }
        writers.iter_mut().try_for_each(|writer| writer.output.settle())?;
        writers.into_iter().try_for_each(|writer| writer.output.commit())?;
        let [zero, one] = paths.each_ref().map(|path| path.display());
        say!("wrote {} shares to {zero} and {one}", reader.shape());
        Ok(())
    }
}
