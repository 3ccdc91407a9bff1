//! `mpc2 infer`.

use std::cell::LazyCell;
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use mpc_funcs::net::{self, Channel, End};
use mpc_onnx::graph::{Array, Kind, MAX_VALUES};

use super::assignment::{self, Assignment};
use super::client::{self, Answer, Stage, Wish};
use super::provider::{self, Provider};
use super::server::Server;
use super::tensor_file;
use crate::failure::{Failure, Result};
use crate::peer::{self, Security, Settings};
use crate::table::{self, Element, Writer};
use crate::{loopback, progress};

/// The length of the progress bar.
const TICKS: u64 = 1 << 20;

/// How much of the end of a node's name stands beside the bar.
const NAME_WIDTH: usize = 28;

#[derive(clap::Args)]
#[command(after_help = "\
With one input, NAME= may be left out. With no --output, the first output is printed as a table.

Examples:
  mpc2 infer --model digits.onnx --range 0..16 --input images.csv
  mpc2 infer --connect alice:7000 --key bob.key --peer alice.crt \\
      --input input_ids=ids.npy --input attention_mask=mask.npy --output logits=logits.npy")]
#[command(group = clap::ArgGroup::new("source").args(["connect", "model"]).required(true))]
#[command(mut_group("security", |group| group.required(false).conflicts_with("model")))]
pub struct Arguments {
    /// Reach `mpc2 serve` at HOST:PORT
    #[arg(long, value_name = "ADDR", requires = "security", conflicts_with = "encoding")]
    connect: Option<String>,
    /// Play both parties on this machine, with this ONNX file
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    /// An input, as .npy or a table, or - for the standard input
    #[arg(long, value_name = "NAME=FILE", required = true, value_parser = assignment::file)]
    input: Vec<Assignment<PathBuf>>,
    /// An output to compute, and where to write it: as a NumPy array if the name ends in .npy
    #[arg(short, long, value_name = "NAME=FILE", value_parser = assignment::file)]
    output: Vec<Assignment<PathBuf>>,
    /// Refuse any plan but the one with this digest, as `mpc2 plan` prints it
    #[arg(long, value_name = "HEX")]
    digest: Option<String>,
    /// Refuse a plan that holds more values than this at once
    #[arg(long, value_name = "N", default_value_t = client::HELD_VALUES)]
    max_values: usize,
    #[command(flatten)]
    encoding: provider::Flags,
    #[command(flatten)]
    security: Security,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    table: table::Options,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let writers = self.writers()?;
        let names = self.output.iter().map(|output| output.name.clone());
        let wish = Wish {
            inputs: tensor_file::read_all(&self.input, &self.table)?,
            outputs: if self.output.is_empty() { vec![None] } else { names.collect() },
            limit: self.max_values,
            digest: self.digest.clone(),
        };
        let (answer, time, remark) = match &self.model {
            Some(model) => self.both_parties(model, &wish)?,
            None => self.client(&wish)?,
        };
        let values = answer.outputs.iter().map(|(_, array, _)| array.values().len() as u64).sum();
        for ((_, array, kind), writer) in answer.outputs.iter().zip(writers) {
            write(array, *kind, writer)?;
        }
        say!("{}{remark}", progress::summary(values, answer.stats, time));
        Ok(())
    }

    /// Opened first, so that no query is made for a result that has nowhere to go.
    fn writers(&self) -> Result<Vec<Writer>> {
        if self.output.is_empty() {
            return Ok(vec![Writer::open(None, &[])?]);
        }
        let inputs = self.input.iter().map(|input| input.value.as_path());
        let read = inputs.chain(self.model.as_deref()).chain(self.encoding.files());
        let read: Vec<_> = read.chain(self.security.files()).collect();
        let open = |(index, output): (usize, &Assignment<PathBuf>)| {
            let path = &output.value;
            if path != "-" && self.output[..index].iter().any(|earlier| earlier.value == *path) {
                return Err(Failure::Usage(format!("two outputs go to {}", path.display())));
            }
            Writer::open(Some(path), &read)
        };
        self.output.iter().enumerate().map(open).collect()
    }

    fn client(&self, wish: &Wish) -> Result<(Answer, Duration, String)> {
        let options = self.security.options(&self.settings)?;
        peer::runtime()?.block_on(async {
            let address = self.connect.as_deref().unwrap_or_default();
            let channel = Channel::connect(address, &options).await?;
            let start = Instant::now();
            let answer = self.ask(wish, channel).await?;
            Ok((answer, start.elapsed(), String::new()))
        })
    }

    /// Shows the node that is under way, and the time that is left.
    async fn ask(&self, wish: &Wish, channel: Channel) -> Result<Answer> {
        let bar = LazyCell::new(|| progress::bar("computing", Some(TICKS)));
        let show = |Stage { name, index, steps, fraction }: Stage<'_>| {
            let skipped = name.chars().count().saturating_sub(NAME_WIDTH);
            let name: String = name.chars().skip(skipped).collect();
            bar.set_message(format!("{:>4}/{steps} {name:<NAME_WIDTH$}", index + 1));
            bar.set_position((fraction * TICKS as f64) as u64);
        };
        let queued = || say!("the server is busy; waiting for a turn");
        wish.ask(channel, self.settings.config(), queued, show).await
    }

    /// The same exchange as between two hosts, once all that can be refused has been.
    fn both_parties(&self, model: &Path, wish: &Wish) -> Result<(Answer, Duration, String)> {
        let provider = Provider::open(model, &self.encoding)?;
        let (request, inputs) = wish.fit(&provider.offer())?;
        let planned =
            provider.plan(&request, MAX_VALUES).map_err(|cause| provider.explain(cause))?;
        wish.check(&planned.plan, &inputs)?;

        let server = Server::new(provider.into(), self.settings.config(), MAX_VALUES, 1);
        let start = Instant::now();
        let answer = self.over_loopback(server, wish)?;
        let time = start.elapsed();

        let tensors: Vec<_> = planned.lowered.outputs().map(|(_, tensor, _)| tensor).collect();
        let exact = planned.lowered.graph().evaluate(&inputs, &tensors)?;
        let found = answer.outputs.iter().flat_map(|(_, array, _)| array.values());
        let pairs = found.zip(exact.iter().flat_map(Array::values));
        let distance = pairs.map(|(found, exact)| (found - exact).abs()).fold(0.0, f64::max);
        let ulp = distance * f64::from(planned.plan.frac()).exp2();
        let remark =
            format!(", largest error {ulp:.3} ULP, {distance:.6} from the cleartext result");
        Ok((answer, time, remark))
    }

    fn over_loopback(&self, server: Arc<Server>, wish: &Wish) -> Result<Answer> {
        let [near, far] = loopback::socket_pair()
            .map_err(|error| Failure::Other(format!("cannot use loopback TCP: {error}")))?;
        let options = self.settings.options();
        let open = async |socket: TcpStream, end| {
            let socket = tokio::net::TcpStream::from_std(socket).map_err(net::Error::from)?;
            Channel::over(socket, end, &options).await
        };
        let serve = || {
            peer::runtime()?.block_on(async {
                let mut channel = open(near, End::Server).await?;
                let request = server.greet(&mut channel).await?;
                server.answer(channel, request).await
            })
        };
        std::thread::scope(|scope| {
            let serving = std::thread::Builder::new().spawn_scoped(scope, serve);
            let serving = serving.map_err(peer::cannot_start)?;
            let asking = async { self.ask(wish, open(far, End::Client).await?).await };
            let answer = peer::runtime()?.block_on(asking);
            let served = serving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            match (served, answer) {
                // A lost connection is only the echo of the other party's failure.
                (Err(cause), Err(Failure::Peer(_))) if !matches!(cause, Failure::Peer(_)) => {
                    Err(cause)
                }
                (_, answer) => answer,
            }
        })
    }
}

fn write(array: &Array, kind: Kind, writer: Writer) -> Result<()> {
    let element = match kind {
        Kind::Bool => Element::Bool,
        Kind::Integer => Element::Integer,
        _ => Element::Double,
    };
    let round = |&value: &f64| if element == Element::Double { value } else { value.round() };
    let values = array.values().iter().map(round).collect();
    table::Array { shape: array.shape().into(), values, element }.write(writer)
}
