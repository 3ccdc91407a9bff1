//! The settings of a session.

use std::fmt;
use std::num::NonZeroUsize;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use chacha20::ChaCha20Rng;
use rand_core::SeedableRng;
use zeroize::Zeroizing;

use crate::progress::Observer;
use crate::{Error, Link, Progress, Result, Source};

/// Settings for a [`Session`](crate::Session). Both parties must name the same source and link.
#[derive(Clone)]
pub struct Config {
    pub(crate) source: Source,
    pub(crate) link: Link,
    pub(crate) threads: NonZeroUsize,
    pub(crate) observer: Option<Observer>,
    seed: Option<u64>,
}

impl Config {
    /// Where correlated OTs come from. The default picks by demand.
    #[must_use]
    pub fn source(mut self, source: Source) -> Self {
        self.source = source;
        self
    }

    /// Whether the link is fast or slow. The default is in between.
    #[must_use]
    pub fn link(mut self, link: Link) -> Self {
        self.link = link;
        self
    }

    /// How many cores one batch may use. The default is 1, and the parties may differ.
    #[must_use]
    pub fn threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = threads;
        self
    }

    /// Tells `observer` how far each job has come, whenever a lane has worked or a frame has moved.
    /// That is many times a second, so it should be quick. Rehearsals are not reported.
    #[must_use]
    pub fn progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(AssertUnwindSafe(Box::new(observer))));
        self
    }

    /// Replaces the operating system's randomness by `seed`, so that a test can repeat a
    /// transcript. **Anyone who knows or guesses the seed learns every secret.**
    #[must_use]
    pub fn insecure_test_seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    pub(crate) fn uses_kkot(&self) -> bool {
        self.source == Source::Iknp
    }

    pub(crate) fn rng(&self, role: crate::Role) -> Result<ChaCha20Rng> {
        let mut key = Zeroizing::new([0; 32]);
        match self.seed {
            None => getrandom::fill(&mut *key).map_err(|e| Error::Randomness(e.to_string()))?,
            Some(seed) => {
                key[..8].copy_from_slice(&seed.to_le_bytes());
                key[8] = role as u8;
            }
        }
        Ok(ChaCha20Rng::from_seed(*key))
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            source: Source::default(),
            link: Link::default(),
            threads: NonZeroUsize::MIN,
            observer: None,
            seed: None,
        }
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("source", &self.source)
            .field("link", &self.link)
            .field("threads", &self.threads)
            .field("seeded", &self.seed.is_some())
            .finish()
    }
}
