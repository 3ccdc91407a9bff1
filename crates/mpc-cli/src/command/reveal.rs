//! `mpc2 reveal`.

use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::share_file::ShareFile;
use crate::table::{self, Element};
use crate::{limits, range, sharing};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mpc2 reveal y.0.shares y.1.shares
  mpc2 reveal y.0.shares y.1.shares -o y.npy")]
pub struct Arguments {
    /// One party's share file
    #[arg(value_name = "SHARES")]
    first: PathBuf,
    /// The other party's
    #[arg(value_name = "SHARES")]
    second: PathBuf,
    #[command(flatten)]
    destination: table::Destination,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let writer = self.destination.open(&[&self.first, &self.second])?;
        let (mut first, mut second) =
            (ShareFile::open(&self.first)?, ShareFile::open(&self.second)?);
        if let Some(cause) = mismatch(&first, &second) {
            let (first, second) = (self.first.display(), self.second.display());
            return Err(Failure::Input(format!(
                "{first} and {second} do not belong together: {cause}"
            )));
        }

        let (format, range) = (first.header.format, first.header.range.clone());
        let mut writer = writer.masking(first.header.mark());
        writer.start(&first.shape, Element::Double)?;
        let bar = writer.bar("revealing", first.shape.len());
        let (block, mut strays) = (limits::block(first.shape.line()), 0);
        while let Some((first, second)) = first.block(block)?.zip(second.block(block)?) {
            let values = sharing::join([&first, &second], format);
            strays += values.iter().filter(|value| !range.contains(value)).count();
            writer.write_raw(&values, format)?;
            bar.inc(values.len() as u64);
        }
        drop(bar);
        if strays > 0 {
            let range = range::show(&range, format);
            say!(
                "warning: {strays} values are outside the files' range {range}, so a file is damaged or a declared range was wrong"
            );
        }
        writer.finish()
    }
}

fn mismatch(first: &ShareFile, second: &ShareFile) -> Option<String> {
    let facts = |file: &ShareFile| {
        let header = &file.header;
        [
            format!("has {}", header.format),
            format!("has the shape {}", file.shape),
            format!("is from the sharing with id {}", header.id.as_deref().unwrap_or("none")),
            format!("has the range {}", range::show(&header.range, header.format)),
            format!("has {}", if header.masks { "masks" } else { "no masks" }),
        ]
    };
    if first.header.party == second.header.party {
        return Some(format!("both are the shares of {}", first.header.party));
    }
    let (one, other) =
        facts(first).into_iter().zip(facts(second)).find(|(one, other)| one != other)?;
    let sharings = if first.header.id == second.header.id {
        ""
    } else {
        ", so they are from different sharings"
    };
    Some(format!("one {one}, and the other {other}{sharings}"))
}
