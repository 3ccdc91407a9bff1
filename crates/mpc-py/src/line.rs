//! The ways to meet a peer.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use mpc_onnx::graph::funcs::net::{self, Channel, End, Listener, Options};
use mpc_onnx::graph::funcs::{Config, Link};
use pyo3::prelude::*;
use tokio::io::DuplexStream;
use tokio::runtime::Runtime;

use crate::error::{Raised, Result};
use crate::wait::{self, Watch, lock};

/// What may be under way in each direction between two parties of one process.
const PIPE_BYTES: usize = 1 << 20;

#[pyclass(frozen, from_py_object, module = "mpc2._core")]
#[derive(Clone)]
pub struct Settings {
    pub config: Config,
    pub options: Options,
}

#[pymethods]
impl Settings {
    #[new]
    fn new(link: &str, threads: isize, timeout: f64) -> Result<Self> {
        let mut links = [Link::Fast, Link::Medium, Link::Slow].into_iter();
        let link = links.find(|each| each.to_string() == link);
        let link = link.ok_or_else(|| Raised::input("link is 'fast', 'medium' or 'slow'"))?;
        let threads = usize::try_from(threads).ok().and_then(NonZeroUsize::new);
        let threads = threads.ok_or_else(|| Raised::input("threads is at least 1"))?;
        if !(0.001..=1e7).contains(&timeout) {
            return Err(Raised::input("timeout is from 0.001 to 10000000 seconds"));
        }
        Ok(Self {
            config: Config::default().link(link).threads(threads),
            options: Options::default().timeout(Duration::from_secs_f64(timeout)),
        })
    }

    fn with_tls(&self, key: PathBuf, cert: Option<PathBuf>, peers: Vec<PathBuf>) -> Result<Self> {
        let tls = mpc_cli::tls(&key, cert.as_deref(), &peers)?;
        Ok(Self { config: self.config.clone(), options: self.options.clone().tls(tls) })
    }
}

/// A connection that is yet to be opened. It serves once.
#[pyclass(frozen, module = "mpc2._core")]
pub struct Line {
    way: Mutex<Option<(Way, Runtime)>>,
    pub settings: Settings,
    /// Where it listens or connects.
    #[pyo3(get)]
    address: String,
}

pub enum Way {
    Connect(String),
    Listen(Listener),
    Pipe(DuplexStream, End),
}

#[pymethods]
impl Line {
    #[staticmethod]
    fn connect(address: String, settings: Settings) -> Result<Self> {
        Ok(Self::new((Way::Connect(address.clone()), wait::runtime()?), settings, address))
    }

    #[staticmethod]
    fn listen(py: Python, address: String, settings: Settings) -> Result<Self> {
        let (runtime, options) = (wait::runtime()?, settings.options.clone());
        let (listener, runtime) = wait::abandonable(py, Watch::default(), move |abandoned| {
            Some((abandoned.block_on(&runtime, Listener::bind(&address, &options))?, runtime))
        })?;
        let listener = listener?;
        let address = listener.local_addr()?.to_string();
        Ok(Self::new((Way::Listen(listener), runtime), settings, address))
    }

    #[staticmethod]
    fn pair(settings: Settings) -> Result<(Self, Self)> {
        let (near, far) = tokio::io::duplex(PIPE_BYTES);
        let line = |way| -> Result<_> {
            Ok(Self::new((way, wait::runtime()?), settings.clone(), "this process".into()))
        };
        Ok((line(Way::Pipe(near, End::Server))?, line(Way::Pipe(far, End::Client))?))
    }

    fn close(&self) {
        lock(&self.way).take();
    }
}

impl Line {
    fn new(way: (Way, Runtime), settings: Settings, address: String) -> Self {
        Self { way: Mutex::new(Some(way)), settings, address }
    }

    pub fn take(&self) -> Result<(Way, Runtime)> {
        lock(&self.way).take().ok_or_else(|| Raised::other("the connection is closed"))
    }
}

impl Way {
    pub async fn open(self, options: &Options) -> net::Result<Channel> {
        match self {
            Self::Connect(address) => Channel::connect(&address, options).await,
            Self::Listen(listener) => listener.accept().await,
            Self::Pipe(stream, end) => Channel::over(stream, end, options).await,
        }
    }
}
