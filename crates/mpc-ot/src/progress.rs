//! How far a job has come.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// What [`Config::progress`](crate::Config::progress) is told. It is public: it follows from the
/// sizes of the messages and their timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    bytes: u64,
    /// What `bytes` was when the job began, and what it is expected to be at its end.
    start: u64,
    end: u64,
}

impl Progress {
    /// The traffic in both directions since the connection began. Over several jobs it grows by about
    /// their [`Cost::bytes`](crate::Cost::bytes).
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// How much of the job in hand is done, from 0 to 1. A job's last report says 1.
    pub fn fraction(&self) -> f64 {
        if self.bytes >= self.end {
            return 1.0;
        }
        self.bytes.saturating_sub(self.start) as f64 / (self.end - self.start) as f64
    }
}

/// Who is told. A panic in it breaks the session, which then shows nothing half done.
pub(crate) type Observer = Arc<AssertUnwindSafe<Box<dyn Fn(Progress) + Send + Sync>>>;

/// Tells an observer of one job.
pub(crate) struct Meter {
    observer: Observer,
    start: u64,
    end: u64,
}

impl Meter {
    /// For a job that takes the traffic from `start` bytes on by about `expected`.
    pub fn new(observer: Observer, start: u64, expected: u64) -> Self {
        Self { observer, start, end: start + expected }
    }

    pub fn report(&self, bytes: u64) {
        (self.observer.0)(Progress { bytes, start: self.start, end: self.end });
    }

    pub fn finish(self, bytes: u64) {
        Self { end: bytes, ..self }.report(bytes);
    }
}
