//! `mpc2 run`.

use std::path::PathBuf;
use std::time::Instant;

use mpc_funcs::net::{self, Channel, Options};
use mpc_funcs::prims::Secret;
use mpc_funcs::{Error, Party, ot};

use crate::failure::{Failure, Result};
use crate::function::{Call, Choice, Job, Operation};
use crate::output::Output;
use crate::peer::{self, Security};
use crate::progress::{self, Gauge};
use crate::range::{self, Range};
use crate::share_file::{Header, ShareFile, ShareWriter};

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
            let gauge = Gauge::new(progress::bar("computing", Some(Gauge::STEPS)), job.shape.len());
            let config = gauge.watch(self.choice.settings.config());
            let party = &mut Party::new(header.party, channel, config).await?;
            agree(party, &description).await?;
            let mut writer =
                ShareWriter::with_peer(party, output, header, job.shape.line()).await?;
            for block in blocks {
                let results = job.apply(party, block?, Some(&gauge)).await?.refresh(party).await?;
                writer.write(results.shares())?;
            }
            gauge.finish();

            writer.commit_with_peer(party).await?;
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
        let mark = files[0].header.mark();
        if files.iter().any(|file| file.header.masks) && !matches!(operation, Operation::Soft(_)) {
            let cause = "the shares hold masks, which only softmax, log-softmax and logsumexp take";
            return Err(Failure::Input(cause.into()));
        }
        let call = Call { operation, format, row, ranges, mark };
        let job = Job::new(call, files.iter().map(|file| file.shape.clone()).collect())?;
        let range = self.choice.rehearse(&job.call)?;
        self.choice.remark(&job.call, job.call.has_pole());
        let (axes, masks) = (job.shape.beyond_lines(), job.call.gives_masks());
        let header = Header { party, format, range, id: None, axes, masks };

        let mut description = self.choice.describe(format);
        for ((file, range), prefix) in files.iter().zip(&job.call.ranges).zip(["", "second-"]) {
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
fn facts(file: &ShareFile, range: &Range) -> [String; 8] {
    let Header { format, id, .. } = &file.header;
    [
        format!("length={}", file.shape.len()),
        format!("columns={}", file.shape.row()),
        format!("shape={}", file.shape.word()),
        format!("bits={}", format.bits()),
        format!("frac={}", format.frac()),
        format!("range={}", range::show(range, *format)),
        format!("mask={}", file.header.mark().map_or("none".into(), |mark| mark.to_string())),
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
