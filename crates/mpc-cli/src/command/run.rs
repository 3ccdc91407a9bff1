//! `mpc2 run`.

use std::path::PathBuf;
use std::time::Instant;

use mpc_funcs::net::{self, Channel, Options};
use mpc_funcs::prims::{self, Ring, Secret, Shares};
use mpc_funcs::{Error, Party, ot};

use crate::failure::{Failure, Result};
use crate::function::{Choice, Job, Operand};
use crate::output::Output;
use crate::peer::{self, Security};
use crate::range::{self, Range};
use crate::share_file::{self, Header, ShareFile, ShareWriter};
use crate::{progress, sharing};

type Blocks<'a> = Box<dyn Iterator<Item = Result<Vec<Secret<u64>>>> + 'a>;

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
    /// Its share file of y, for a function of two operands
    second: Option<PathBuf>,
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
    /// Narrow the files' ranges. Nobody can check this: a value outside gives a wrong result, which
    /// may expose it once revealed
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    range: Option<String>,
    /// Narrow the second file's range to this instead
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true, requires = "second")]
    second_range: Option<String>,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let paths: Vec<_> =
            [&self.shares].into_iter().chain(&self.second).map(PathBuf::as_path).collect();
        self.choice.check(paths.len())?;
        let inputs: Vec<_> = self.security.files().chain(paths.iter().copied()).collect();
        let output = Output::create(&self.output, &inputs)?;
        let options = self.security.options(&self.choice.settings)?;
        let mut files: Vec<_> = paths.into_iter().map(ShareFile::open).collect::<Result<_>>()?;
        let (job, header, description) = self.plan(&files)?;
        let blocks = blocks(&job, &mut files)?;

        peer::runtime()?.block_on(async {
            let channel = self.meet(&options).await?;
            let start = Instant::now();
            let party =
                &mut Party::new(header.party, channel, self.choice.settings.config()).await?;
            agree(party, &description).await?;
            let header = Header { id: fresh_id(party).await?, ..header };
            let mut writer = ShareWriter::new(output, &header, job.shape.line())?;

            let bar = progress::bar("computing", Some(job.shape.len()));
            for block in blocks {
                let results = job.apply(party, block?).await?.refresh(party).await?;
                writer.write(results.shares())?;
                bar.inc(results.len() as u64);
            }
            drop(bar);

            // An earlier output is replaced only once the peer, too, has its new one on disk.
            writer.output.settle()?;
            party.agree("state=done").await?;
            writer.output.commit()?;
            say!("{}", progress::summary(job.values(), party.stats(), start.elapsed()));
            Ok(())
        })
    }

    /// The job, the header of its results, and the words that the parties must agree on.
    fn plan(&self, files: &[ShareFile]) -> Result<(Job, Header, String)> {
        let Header { party, format, .. } = files[0].header;
        if let Some(Header { party: whose, format: other, .. }) =
            files.get(1).map(|file| &file.header)
            && (*whose, *other) != (party, format)
        {
            return Err(Failure::Input(format!(
                "the first file is of {party} and has {format}, but the second is of {whose} and has {other}"
            )));
        }
        let first = ("--range", self.range.as_deref());
        let second =
            self.second_range.as_deref().map_or(first, |text| ("--second-range", Some(text)));
        let ranges =
            files.iter().zip([first, second]).map(|(file, flag)| narrowed(&file.header, flag));
        let ranges: Vec<_> = ranges.collect::<Result<_>>()?;

        let row = files[0].shape.row();
        let operation = self.choice.operation(format, row)?;
        self.choice.remark(&operation, row);
        let operand = |(file, range): (&ShareFile, &Range)| Operand {
            shape: file.shape.clone(),
            range: range.clone(),
        };
        let job =
            Job::new(operation.clone(), format, files.iter().zip(&ranges).map(operand).collect())?;
        let rehearsal = self.choice.rehearse(&operation, format, &ranges, row);
        let range = rehearsal
            .map_err(|refusal| self.choice.explain(refusal, &operation, format, &ranges[0]))?;
        let header = Header { party, format, range, id: None, axes: job.shape.beyond_lines() };

        let mut description = self.choice.describe(format);
        for ((file, range), prefix) in files.iter().zip(&ranges).zip(["", "second-"]) {
            description.extend(facts(file, range).map(|fact| format!(" {prefix}{fact}")));
        }
        Ok((job, header, description))
    }

    async fn meet(&self, options: &Options) -> net::Result<Channel> {
        match &self.listen {
            Some(address) => peer::accept(address, options).await,
            None => Channel::connect(self.connect.as_deref().unwrap_or_default(), options).await,
        }
    }
}

/// A file's range, narrowed by the value of a flag.
fn narrowed(header: &Header, (flag, text): (&str, Option<&str>)) -> Result<Range> {
    let Some(given) = range::option(flag, text, header.format)? else {
        return Ok(header.range.clone());
    };
    let both = *given.start().max(header.range.start())..=*given.end().min(header.range.end());
    if both.is_empty() {
        let range = range::show(&header.range, header.format);
        return Err(Failure::Usage(format!("{flag} lies outside the file's range, {range}")));
    }
    Ok(both)
}

/// What must be the same for both halves of a sharing, as `key=value` words.
fn facts(file: &ShareFile, range: &Range) -> [String; 7] {
    let Header { format, id, .. } = &file.header;
    [
        format!("length={}", file.shape.len()),
        format!("columns={}", file.shape.row()),
        format!("shape={}", file.shape).replace(' ', ""),
        format!("bits={}", format.bits()),
        format!("frac={}", format.frac()),
        format!("range={}", range::show(range, *format)),
        format!("id={}", id.as_deref().unwrap_or("none")),
    ]
}

/// The shares of each block. One file streams, and two are held in memory.
fn blocks<'a>(job: &'a Job, files: &'a mut [ShareFile]) -> Result<Blocks<'a>> {
    if let [file] = files {
        let blocks = std::iter::from_fn(|| file.block(job.block_len()).transpose());
        return Ok(Box::new(blocks.map(|shares| Ok(vec![shares?]))));
    }
    let tables = files.iter_mut().map(ShareFile::whole).collect::<Result<_>>()?;
    Ok(Box::new(job.blocks(tables).map(Ok)))
}

async fn agree(party: &mut Party, description: &str) -> Result<()> {
    let is_id = |word: &str| word.trim_start_matches("second-").starts_with("id=");
    party.agree(description).await.map_err(|error| match &error {
        Error::Ot(ot::Error::Disagreement { ours, .. }) if is_id(ours) => {
            Failure::Peer(format!("{error}, so the share files are from different sharings"))
        }
        _ => error.into(),
    })
}

/// Neither party alone picks the id, so halves of different runs never match.
async fn fresh_id(party: &mut Party) -> Result<Option<String>> {
    let half = Shares::wrapping(Ring::new(64)?, sharing::random(1)?);
    Ok(share_file::id(prims::reveal(party, &half).await?[0]))
}
