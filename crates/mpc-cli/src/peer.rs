//! The flags that say how to meet the peer, and how to compute with it.

use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use mpc_funcs::net::{self, Channel, Listener, Options};
use mpc_funcs::{Config, Link, Profile};
use tokio::runtime::{Builder, Runtime};

use crate::failure::{Failure, Result};
use crate::keys;

const PROFILES: &[(Profile, &str)] = &[
    (Profile::Fast, "The cheapest, with proved error bounds"),
    (Profile::Paper, "Those of Guo et al., at about ten times the traffic"),
];

const LINKS: &[(Link, &str)] = &[
    (Link::Fast, "From about 1 Gbit/s: less computation, more traffic"),
    (Link::Medium, "In between, or unknown"),
    (Link::Slow, "Up to about 100 Mbit/s: less traffic, more memory"),
];

/// How a party computes.
#[derive(clap::Args)]
pub struct Settings {
    /// The protocols to use
    #[arg(long, default_value = "fast", value_parser = one_of(PROFILES))]
    pub profile: Profile,
    /// How fast the link between the parties is
    #[arg(long, default_value_t, value_parser = one_of(LINKS))]
    link: Link,
    /// How long to wait for the peer to come, and then for a message or another 4 KiB
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Duration,
    /// How many cores a party may use
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,
}

impl Settings {
    pub fn config(&self) -> Config {
        let base = if self.profile == Profile::Paper { Config::paper() } else { Config::default() };
        base.link(self.link).threads(self.threads)
    }

    /// The options of a connection without TLS.
    pub fn options(&self) -> Options {
        Options::default().timeout(self.timeout)
    }
}

/// A parser for one of the library's settings, by the name under which it is displayed.
fn one_of<T>(choices: &'static [(T, &str)]) -> impl TypedValueParser<Value = T>
where
    T: ToString + Copy + Send + Sync,
{
    let values =
        choices.iter().map(|(value, help)| PossibleValue::new(value.to_string()).help(help));
    PossibleValuesParser::new(values).try_map(|name| {
        let mut values = choices.iter().map(|&(value, _)| value);
        values.find(|value| value.to_string() == name).ok_or("there is no such setting")
    })
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0.001 to 10000000")
}

/// How the connection is protected.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("security").args(["key", "plaintext"]).required(true))]
pub struct Security {
    /// This party's private key, from `mpc2 keygen`
    #[arg(long, value_name = "FILE", requires = "peer")]
    key: Option<PathBuf>,
    /// This party's certificate, if the key's file does not hold it
    #[arg(long, value_name = "FILE", requires = "key", conflicts_with = "plaintext")]
    cert: Option<PathBuf>,
    /// The peer's certificate. If several are given, any one will do
    #[arg(long, value_name = "FILE", requires = "key", conflicts_with = "plaintext")]
    peer: Vec<PathBuf>,
    /// Use no TLS: anyone on the network can then read, alter or take the peer's place
    #[arg(long)]
    plaintext: bool,
}

impl Security {
    /// The files that are read, which no output may replace.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.key.iter().chain(&self.cert).chain(&self.peer).map(PathBuf::as_path)
    }

    /// The options of a connection with this protection.
    pub fn options(&self, settings: &Settings) -> Result<Options> {
        let Some(key) = &self.key else { return Ok(settings.options()) };
        Ok(settings.options().tls(keys::tls(key, self.cert.as_deref(), &self.peer)?))
    }
}

/// Waits at `address` until the peer has come, and tells of whoever else knocks.
pub async fn accept(address: &str, options: &Options) -> net::Result<Channel> {
    let listener = Listener::bind(address, options).await?;
    say!("listening on {}", listener.local_addr()?);
    listener.accept_reporting(|from, cause| say!("dropped a connection from {from}: {cause}")).await
}

/// A runtime for one party.
pub fn runtime() -> Result<Runtime> {
    Builder::new_current_thread().enable_all().build().map_err(cannot_start)
}

pub fn cannot_start(error: io::Error) -> Failure {
    Failure::Other(format!("cannot start: {error}"))
}
