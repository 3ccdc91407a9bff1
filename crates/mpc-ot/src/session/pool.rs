//! The threads that poll lanes beside the caller's own.

use std::num::NonZeroUsize;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// More threads than this would find no lane that is ready.
const MAX_THREADS: usize = 256;

/// They live as long as the connection.
pub(super) struct Pool(Option<ThreadPool>);

impl Pool {
    /// A pool that makes `threads` with the caller's. Where the system gives none, the caller works alone.
    pub fn new(threads: NonZeroUsize) -> Self {
        let start = |helpers| {
            let builder = ThreadPoolBuilder::new().num_threads(helpers);
            let pool = builder.thread_name(|number| format!("mpc2-{number}")).build();
            pool.inspect_err(|error| tracing::warn!(%error, "no threads could be started")).ok()
        };
        Self(
            Some(threads.get().min(MAX_THREADS) - 1).filter(|&helpers| helpers > 0).and_then(start),
        )
    }

    pub fn threads(&self) -> usize {
        1 + self.0.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Runs `work` on all `items` side by side, and waits for them.
    pub fn for_each<T: Send>(&self, items: &mut [T], work: impl Fn(&mut T) + Sync) {
        match (&self.0, items) {
            (Some(pool), [first, others @ ..]) if !others.is_empty() => {
                pool.in_place_scope(|scope| {
                    for other in others {
                        scope.spawn(|_| work(other));
                    }
                    work(first);
                })
            }
            (_, items) => items.iter_mut().for_each(work),
        }
    }
}
