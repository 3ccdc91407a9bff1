//! Waiting for slow work without the GIL, and without going deaf to Ctrl-C.
//!
//! The work has a thread of its own. An interrupted caller returns at once, and the work ends at its
//! next `await`. That drops its connection, so the peer gets an error.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use crate::error::{Raised, Result};

/// How often a waiting caller looks up.
const TICK: Duration = Duration::from_millis(50);

/// What a main thread has. The futures of an unoptimised build are large.
const STACK_BYTES: usize = 8 << 20;

/// A fraction that one thread writes and another reads.
#[derive(Clone, Default)]
pub struct Gauge(Arc<AtomicU64>);

impl Gauge {
    pub fn set(&self, fraction: f64) {
        self.0.store(fraction.to_bits(), Relaxed);
    }

    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }
}

/// What a caller does at each tick, besides handling signals.
#[derive(Default)]
pub struct Watch {
    /// Is given the gauge's reading. An exception from it abandons the work. If it gives `True`,
    /// the work is told to end likewise, and is waited for.
    pub callback: Option<Py<PyAny>>,
    pub gauge: Gauge,
}

impl Watch {
    pub fn calling(callback: Py<PyAny>) -> Self {
        Self { callback: Some(callback), gauge: Gauge::default() }
    }
}

/// Tells work that its caller has gone.
pub struct Abandoned(oneshot::Receiver<()>);

impl Abandoned {
    pub async fn wait(self) {
        let _ = self.0.await;
    }

    /// Runs `work` until it ends or its caller goes.
    pub fn block_on<T>(self, runtime: &Runtime, work: impl Future<Output = T>) -> Option<T> {
        runtime.block_on(async {
            tokio::select! {
                biased;
                () = self.wait() => None,
                outcome = work => Some(outcome),
            }
        })
    }
}

/// Runs `work` on another thread, and waits for it or for an exception.
pub fn aside<T: Send + 'static>(
    py: Python,
    watch: Watch,
    work: impl FnOnce(Abandoned) -> T + Send + 'static,
) -> Result<T> {
    let ((present, abandoned), (sender, outcome)) = (oneshot::channel(), mpsc::channel());
    let thread = std::thread::Builder::new().name("mpc2".into()).stack_size(STACK_BYTES);
    thread.spawn(move || drop(sender.send(work(Abandoned(abandoned))))).map_err(cannot_start)?;
    let (mut present, outcome) = (Some(present), Mutex::new(outcome));
    loop {
        match py.detach(|| lock(&outcome).recv_timeout(TICK)) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Raised::other("the work ended in a panic, which is a bug in mpc2"));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
        }
        if let Some(callback) = &watch.callback
            && callback.call1(py, (watch.gauge.get(),))?.is_truthy(py)?
        {
            drop(present.take());
        }
    }
}

/// As [`aside`], for work that gives nothing only when it is abandoned.
pub fn abandonable<T: Send + 'static>(
    py: Python,
    watch: Watch,
    work: impl FnOnce(Abandoned) -> Option<T> + Send + 'static,
) -> Result<T> {
    aside(py, watch, work)?.ok_or_else(|| Raised::other("the work was stopped"))
}

pub fn runtime() -> Result<Runtime> {
    Builder::new_current_thread().enable_all().build().map_err(cannot_start)
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn cannot_start(error: std::io::Error) -> Raised {
    Raised::other(format!("cannot start: {error}"))
}
