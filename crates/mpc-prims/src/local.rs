//! Both parties in one process.

use crate::net::Channel;
use crate::{Config, Error, Party, Result, Role, ot};

/// Runs `program` as both parties in this process, over an in-memory channel with real oblivious
/// transfer, and gives the results of party 0 and party 1. For examples and tests.
///
/// It blocks until both are done, on threads of its own, so it works with or without a runtime.
///
/// # Errors
///
/// The error of the party that failed first.
pub fn run_local<T: Send>(
    config: Config,
    program: impl AsyncFn(&mut Party) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let play = |role, channel| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        let runtime = runtime.map_err(|_| ot::Error::Misuse("no runtime could be started"))?;
        runtime.block_on(async {
            program(&mut Party::new(role, channel, config.clone()).await?).await
        })
    };
    let (first, second) = Channel::pair();
    let results = std::thread::scope(|scope| {
        let threads =
            [scope.spawn(|| play(Role::Zero, first)), scope.spawn(|| play(Role::One, second))];
        threads.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    match results {
        [Ok(zero), Ok(one)] => Ok([zero, one]),
        // A lost connection is only the echo of the other party's error.
        [Err(Error::Ot(ot::Error::Net(_))), Err(error)] | [Err(error), _] | [_, Err(error)] => {
            Err(error)
        }
    }
}
