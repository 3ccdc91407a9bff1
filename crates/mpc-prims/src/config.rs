//! The settings of a party.

use std::fmt;
use std::num::NonZeroUsize;

use crate::{Link, Progress, Source, ot};

/// Which family of protocols to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// The cheapest protocols that we know, with proved error bounds, in both directions at once.
    #[default]
    Fast,
    /// The algorithms of Guo et al., corrected. It exists to reproduce their tables.
    Paper,
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fast => "fast",
            Self::Paper => "paper",
        })
    }
}

/// Settings for a [`Party`](crate::Party). Both parties must name the same profile, source and link.
///
/// The default is the fast profile, on whichever source of OT suits the demand.
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub(crate) profile: Profile,
    pub(crate) link: Link,
    pub(crate) ot: ot::Config,
}

impl Config {
    /// The paper's algorithms, on IKNP and KKOT.
    pub fn paper() -> Self {
        Self { profile: Profile::Paper, ..Self::default() }.source(Source::Iknp)
    }

    /// Where correlated OTs come from. Any profile runs on any source.
    #[must_use]
    pub fn source(self, source: Source) -> Self {
        Self { ot: self.ot.source(source), ..self }
    }

    /// Whether the link is fast or slow. The default is in between.
    #[must_use]
    pub fn link(self, link: Link) -> Self {
        Self { link, ot: self.ot.link(link), ..self }
    }

    /// How many cores one batch may use. The default is 1, and the parties may differ.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { ot: self.ot.threads(threads), ..self }
    }

    /// Tells `observer` how far each protocol has come, many times a second. It should be quick.
    #[must_use]
    pub fn progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { ot: self.ot.progress(observer), ..self }
    }

    /// Replaces the operating system's randomness by `seed`, so that a test can repeat a
    /// transcript. **Anyone who knows or guesses the seed learns every secret.**
    #[must_use]
    pub fn insecure_test_seed(self, seed: u64) -> Self {
        Self { ot: self.ot.insecure_test_seed(seed), ..self }
    }
}
