//! The three commands as functions, for the Python package. They print nothing, and leave signals
//! to their caller.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use mpc_funcs::Config;
use mpc_funcs::net::{self, Channel, Options};
use mpc_onnx::graph::{Array, Kind};

use super::assignment::Assignment;
use super::client::{HELD_VALUES, Wish};
use super::lobby::{DEADLINE_SECONDS, Lobby};
pub use super::provider::Provider;
pub use super::report::describe;
use super::server::{Server, TENSOR_VALUES};
use super::tensor_file::TensorFile;
use crate::failure::Result;

/// Arrays by the names of inputs. A model with one input needs no name.
type Named = Vec<(Option<String>, Array)>;

fn assignments(arrays: Named) -> Vec<Assignment<TensorFile>> {
    arrays.into_iter().map(|(name, array)| Assignment { name, value: array.into() }).collect()
}

impl Provider {
    /// Reads a model, with what `--frac`, `--range` and `--calibrate` give.
    pub fn new(
        path: &Path,
        frac: u32,
        ranges: Vec<(String, RangeInclusive<f64>)>,
        samples: Named,
    ) -> Result<Self> {
        let ranges = ranges.into_iter().map(|(name, value)| Assignment { name: Some(name), value });
        Self::with(path, frac, &ranges.collect::<Vec<_>>(), &assignments(samples))
    }
}

/// Answers up to so many `clients` at once until `stop`, and then cuts them off.
pub async fn serve(
    provider: Arc<Provider>,
    listener: std::net::TcpListener,
    options: Options,
    config: Config,
    clients: usize,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    listener.set_nonblocking(true).map_err(net::Error::from)?;
    let listener = tokio::net::TcpListener::from_std(listener).map_err(net::Error::from)?;
    let limit = provider.limit(TENSOR_VALUES);
    let server = Server::new(provider, config, limit, clients.clamp(1, u16::MAX.into()));
    let lobby = Lobby::new(server, options, Duration::from_secs(DEADLINE_SECONDS.into()), |_| {});
    lobby.run(listener, stop).await;
    lobby.close(async {}).await;
    Ok(())
}

/// Makes one query. No `outputs` stands for all. `progress` is told what part of the work is done.
pub async fn ask(
    channel: Channel,
    config: Config,
    inputs: Named,
    outputs: Vec<String>,
    mut progress: impl FnMut(f64),
) -> Result<Vec<(String, Array, Kind)>> {
    let outputs = outputs.into_iter().map(Some).collect();
    let wish = Wish { inputs: assignments(inputs), outputs, limit: HELD_VALUES, digest: None };
    let answer = wish.ask(channel, config, || {}, |stage| progress(stage.fraction)).await?;
    Ok(answer.outputs)
}
