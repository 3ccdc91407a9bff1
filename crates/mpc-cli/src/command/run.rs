//! `mpc2 run`.

use std::path::PathBuf;
use std::time::Instant;

use mpc_funcs::net::{self, Channel, Options};
use mpc_funcs::prims::{self, Ring, Shares};
use mpc_funcs::{Error, Fixed, Party, ot};

use crate::failure::{Failure, Result};
use crate::function::Choice;
use crate::output::Output;
use crate::peer::{self, Security};
use crate::range::{self, Range};
use crate::share_file::{self, Header, ShareFile, ShareWriter};
use crate::{limits, progress, sharing};

#[derive(clap::Args)]
#[command(after_help = "\
Both hosts give the same function and settings. Either may start first, and either may listen.

Example:
  alice$ mpc2 run gelu x.0.shares -o y.0.shares --listen 0.0.0.0:7000 --key alice.key --peer bob.crt
  bob$   mpc2 run gelu x.1.shares -o y.1.shares --connect alice:7000 --key bob.key --peer alice.crt")]
#[command(group = clap::ArgGroup::new("address").args(["listen", "connect"]).required(true))]
pub struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// This party's share file
    shares: PathBuf,
    /// Where to write this party's shares of the results
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Wait for the peer at HOST:PORT
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Reach the peer at HOST:PORT
    #[arg(long, value_name = "ADDR")]
    connect: Option<String>,
    #[command(flatten)]
    security: Security,
    /// Narrow the file's range. Nobody can check this: a value outside gives a wrong result, which
    /// may expose it once revealed
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    range: Option<String>,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let inputs: Vec<_> = self.security.files().chain([self.shares.as_path()]).collect();
        let output = Output::create(&self.output, &inputs)?;
        let options = self.security.options(&self.choice.settings)?;
        let mut file = ShareFile::open(&self.shares)?;
        let (format, row) = (file.header.format, file.shape.row());
        let range = self.range(&file.header)?;
        let function = self.choice.function(row)?;
        let result_range = self.choice.result_range(function, format, &range)?;

        peer::runtime()?.block_on(async {
            let channel = self.meet(&options).await?;
            let start = Instant::now();
            let config = self.choice.settings.config();
            let party = &mut Party::new(file.header.party, channel, config).await?;
            self.agree(party, &file, &range).await?;
            let id = fresh_id(party).await?;
            let header = Header { range: result_range, id, ..file.header.clone() };
            let mut writer = ShareWriter::new(output, &header, file.shape.line())?;

            let bar = progress::bar("computing", Some(file.shape.len()));
            while let Some(shares) = file.block(limits::block(row))? {
                let x = Fixed::from_shares(shares.into_vec(), format)?
                    .assume_raw_range(range.clone())?;
                let results = function.apply(party, &x).await?.refresh(party).await?;
                writer.write(results.shares())?;
                bar.inc(x.len() as u64);
            }
            drop(bar);

            // An earlier output is replaced only once the peer, too, has its new one on disk.
            writer.output.settle()?;
            party.agree("state=done").await?;
            writer.output.commit()?;
            say!("{}", progress::summary(file.shape.len(), party.stats(), start.elapsed()));
            Ok(())
        })
    }

    fn range(&self, header: &Header) -> Result<Range> {
        let Some(given) = range::option(self.range.as_deref(), header.format)? else {
            return Ok(header.range.clone());
        };
        let both = *given.start().max(header.range.start())..=*given.end().min(header.range.end());
        if both.is_empty() {
            let range = range::show(&header.range, header.format);
            return Err(Failure::Usage(format!("--range lies outside the file's range, {range}")));
        }
        Ok(both)
    }

    async fn meet(&self, options: &Options) -> net::Result<Channel> {
        match &self.listen {
            Some(address) => peer::accept(address, options).await,
            None => Channel::connect(self.connect.as_deref().unwrap_or_default(), options).await,
        }
    }

    async fn agree(&self, party: &mut Party, file: &ShareFile, range: &Range) -> Result<()> {
        let Header { format, id, .. } = &file.header;
        let description = format!(
            "{} length={} columns={} bits={} frac={} range={} id={}",
            self.choice.describe(),
            file.shape.len(),
            file.shape.row(),
            format.bits(),
            format.frac(),
            range::show(range, *format),
            id.as_deref().unwrap_or("none"),
        );
        party.agree(&description).await.map_err(|error| match &error {
            Error::Ot(ot::Error::Disagreement { ours, .. }) if ours.starts_with("id=") => {
                Failure::Peer(format!("{error}, so the share files are from different sharings"))
            }
            _ => error.into(),
        })
    }
}

/// Neither party alone picks the id, so halves of different runs never match.
async fn fresh_id(party: &mut Party) -> Result<Option<String>> {
    let half = Shares::wrapping(Ring::new(64)?, sharing::random(1)?);
    Ok(share_file::id(prims::reveal(party, &half).await?[0]))
}
