//! `mpc2 serve`.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use mpc_funcs::{Profile, net};
use mpc_onnx::{Dimension, Error};
use tokio::net::TcpListener;

use super::assignment::{self, Assignment};
use super::exchange::Request;
use super::lobby::{self, Lobby};
use super::provider::{self, Provider, Refusal};
use super::server::{self, Server};
use crate::failure::{Failure, Result};
use crate::peer::{self, Security, Settings};

/// The length of the open axes on which a model is tried before it is served.
const TRIAL_LENGTH: usize = 8;

#[derive(clap::Args)]
#[command(after_help = "\
It runs until SIGINT or SIGTERM. Each client chooses its shapes and outputs, and alone gets the results.

Example:
  mpc2 serve model.onnx --listen 0.0.0.0:7000 --key alice.key --peer bob.crt carol.crt")]
#[command(mut_arg("peer", |peer| peer.num_args(1..).help("The certificates of the clients")))]
pub struct Arguments {
    /// An ONNX file
    model: PathBuf,
    /// Wait for clients at HOST:PORT
    #[arg(long, value_name = "ADDR")]
    listen: String,
    /// The only shape that clients may give an input
    #[arg(long, value_name = "NAME=1x128", value_parser = assignment::shape)]
    shape: Vec<Assignment<Vec<usize>>>,
    /// How many queries run at once. Further clients wait for their turn
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..))]
    clients: u16,
    /// Refuse shapes that give any tensor more values than this
    #[arg(long, value_name = "N", default_value_t = server::TENSOR_VALUES)]
    max_values: usize,
    /// Drop a client that has been connected for this long
    #[arg(long, value_name = "SECONDS", default_value_t = lobby::DEADLINE_SECONDS)]
    deadline: u32,
    /// How long queries may go on after a signal to stop
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    grace: u32,
    #[command(flatten)]
    encoding: provider::Flags,
    #[command(flatten)]
    security: Security,
    #[command(flatten)]
    settings: Settings,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let options = self.security.options(&self.settings)?;
        if self.settings.profile == Profile::Paper {
            return Err(Failure::Usage("models run only with --profile fast".into()));
        }
        let mut provider = Provider::open(&self.model, &self.encoding)?;
        if !self.shape.is_empty() {
            provider.fixed = provider.shapes(&self.shape)?;
        }
        let limit = provider.limit(self.max_values);
        self.rehearse(&provider, limit)?;

        let server =
            Server::new(provider.into(), self.settings.config(), limit, self.clients.into());
        let [deadline, grace] = [self.deadline, self.grace].map(|s| Duration::from_secs(s.into()));
        let lobby = Lobby::new(server, options, deadline, |line| say!("{line}"));
        peer::runtime()?.block_on(async {
            let mut signal = signals().map_err(peer::cannot_start)?;
            let unusable = |error| net::Error::Address(self.listen.clone(), error);
            let listener = TcpListener::bind(&self.listen).await.map_err(unusable)?;
            say!("listening on {}", listener.local_addr().map_err(unusable)?);
            lobby.run(listener, signal()).await;
            say!("stopping");
            // A second signal cuts the grace short.
            lobby.close(async { drop(tokio::time::timeout(grace, signal()).await) }).await;
            Ok(())
        })
    }

    /// Plans once, so that a model which no client could use is refused now.
    fn rehearse(&self, provider: &Provider, limit: usize) -> Result<()> {
        let mut shapes = provider.shapes(&self.shape)?;
        let request = |shapes| Request { shapes, outputs: provider.model.outputs().into() };
        match provider.plan(&request(shapes.clone()), limit) {
            Err(Refusal::Shapes(Error::OpenShape(..))) if self.shape.is_empty() => {}
            outcome => return outcome.map(drop).map_err(|refusal| provider.explain(refusal)),
        }
        for port in provider.model.inputs() {
            let length = |(axis, dimension): (usize, &Dimension)| match dimension {
                Dimension::Fixed(len) => *len,
                Dimension::Free(_) if axis == 0 => 1,
                Dimension::Free(_) => TRIAL_LENGTH,
            };
            let trial = port.dimensions.iter().flatten().enumerate().map(length);
            shapes.entry(port.name.clone()).or_insert(trial.collect());
        }
        match provider.plan(&request(shapes), limit) {
            Err(Refusal::Shapes(_)) => {
                say!("note: the model is untried, since its shapes are open; see --shape")
            }
            Err(refusal) => return Err(provider.explain(refusal)),
            Ok(_) => {}
        }
        Ok(())
    }
}

/// A function that waits for the next request to stop. None is missed from now on.
#[cfg(unix)]
fn signals() -> io::Result<impl AsyncFnMut()> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move || {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
fn signals() -> io::Result<impl AsyncFnMut()> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move || {
        interrupt.recv().await;
    })
}
