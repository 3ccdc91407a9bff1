//! `mpc2 run`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use mpc_funcs::net::{self, Certificate, Channel, Identity, Listener, Options, Tls};
use mpc_funcs::prims::{self, Ring, Shares};
use mpc_funcs::{Error, Fixed, Party, ot};
use zeroize::Zeroizing;

use crate::failure::{Failure, Result};
use crate::function::Choice;
use crate::output::Output;
use crate::progress;
use crate::range::{self, Range};
use crate::share_file::{self, Header, ShareFile};

/// No more than this is read of a key or a certificate.
const PEM_BYTES: usize = 1 << 16;

#[derive(clap::Args)]
#[command(after_help = "\
Both hosts give the same function and settings. Either may start first, and either may listen.

Example:
  alice$ mpc2 run gelu x.0.shares -o y.0.shares --listen 0.0.0.0:7000 --key alice.key --peer bob.crt
  bob$   mpc2 run gelu x.1.shares -o y.1.shares --connect alice:7000 --key bob.key --peer alice.crt")]
#[command(group = clap::ArgGroup::new("address").args(["listen", "connect"]).required(true))]
#[command(group = clap::ArgGroup::new("security").args(["key", "plaintext"]).required(true))]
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
    /// This party's private key, from `mpc2 keygen`
    #[arg(long, value_name = "FILE", requires = "peer")]
    key: Option<PathBuf>,
    /// The peer's certificate
    #[arg(long, value_name = "FILE", requires = "key", conflicts_with = "plaintext")]
    peer: Option<PathBuf>,
    /// Use no TLS: anyone on the network can then read, alter or take the peer's place
    #[arg(long)]
    plaintext: bool,
    /// Narrow the file's range. Nobody can check this: a value outside gives a wrong result, which
    /// may expose it once revealed
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    range: Option<String>,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let inputs: Vec<_> =
            self.key.iter().chain(&self.peer).chain([&self.shares]).map(PathBuf::as_path).collect();
        let (mut output, options) = (Output::create(&self.output, &inputs)?, self.options()?);
        let mut file = ShareFile::open(&self.shares)?;
        let (format, range, function) =
            (file.header.format, self.range(&file.header)?, self.choice.function(file.columns)?);
        let result_range = self.choice.result_range(function, format, &range)?;

        super::runtime()?.block_on(async {
            let channel = self.meet(&options).await?;
            let start = Instant::now();
            let party = &mut Party::new(file.header.party, channel, self.choice.config()).await?;
            self.agree(party, &file, &range).await?;
            // Neither party alone picks the id, so halves of different runs never match.
            let id = prims::reveal(party, &Shares::wrapping(Ring::new(64)?, super::random(1)?))
                .await?[0];
            Header { range: result_range, id: share_file::id(id), ..file.header.clone() }
                .write(&mut output)?;

            let bar = progress::bar("computing", Some(file.len));
            while let Some(shares) = file.block()? {
                let x = Fixed::from_shares(shares.into_vec(), format)?
                    .assume_raw_range(range.clone())?;
                let results = function.apply(party, &x).await?.refresh(party).await?;
                output.write_rows(results.shares(), file.columns, u64::to_string)?;
                bar.inc(x.len() as u64);
            }
            drop(bar);

            // An earlier output is replaced only once the peer, too, has its new one on disk.
            output.settle()?;
            party.agree("state=done").await?;
            output.commit()?;
            say!("{}", progress::summary(file.len, party.stats(), start.elapsed()));
            Ok(())
        })
    }

    fn options(&self) -> Result<Options> {
        let Some((key, peer)) = self.key.as_ref().zip(self.peer.as_ref()) else {
            return Ok(self.choice.options());
        };
        let tls =
            Tls::new(&read_pem(key, Identity::from_pem)?, &read_pem(peer, Certificate::from_pem)?)?;
        Ok(self.choice.options().tls(tls))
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
        let Some(address) = &self.listen else {
            return Channel::connect(self.connect.as_deref().unwrap_or_default(), options).await;
        };
        let listener = Listener::bind(address, options).await?;
        say!("listening on {}", listener.local_addr()?);
        listener
            .accept_reporting(|from, cause| say!("dropped a connection from {from}: {cause}"))
            .await
    }

    async fn agree(&self, party: &mut Party, file: &ShareFile, range: &Range) -> Result<()> {
        let Header { format, id, .. } = &file.header;
        let description = format!(
            "{} length={} columns={} bits={} frac={} range={} id={}",
            self.choice.describe(),
            file.len,
            file.columns,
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

fn read_pem<T>(path: &Path, parse: impl Fn(&str) -> net::Result<T>) -> Result<T> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(PEM_BYTES + 1));
    let read =
        File::open(path).and_then(|file| file.take(PEM_BYTES as u64).read_to_end(&mut bytes));
    read.map_err(|error| Failure::unreadable(error).within(path))?;
    let text = String::from_utf8_lossy(&bytes);
    parse(text.trim_start_matches('\u{feff}')).map_err(|error| Failure::from(error).within(path))
}
