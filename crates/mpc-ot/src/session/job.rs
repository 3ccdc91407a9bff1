//! A job, and the work that it does on each chunk of its rows.

use std::fmt;
use std::ops::Range;
use std::task::{Context, Poll, Waker};

use crate::pending::Task;
use crate::tally::Tally;
use crate::{Error, Lane, Role};

/// A batch of independent rows that all take the same transfers.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) description: String,
    pub(super) rows: usize,
    pub(super) balanced: bool,
}

impl Job {
    /// A job of `rows` rows. The description names it and its public parameters, best as
    /// space-separated `key=value` words: if the peer's differs, both get an error with the first
    /// word that does.
    pub fn new(description: impl fmt::Display, rows: usize) -> Self {
        Self { description: description.to_string(), rows, balanced: false }
    }

    /// Swaps the roles in every other lane, so that both directions of the link and both CPUs
    /// carry the same load. Only for work that is correct whichever party plays which role.
    #[must_use]
    pub fn balanced(mut self, balanced: bool) -> Self {
        self.balanced = balanced;
        self
    }
}

/// What starts a task, given its lane and its rows.
pub(super) type Work<'a, T, E> = dyn Fn(Lane, Range<usize>) -> Task<'a, T, E> + Sync + 'a;

/// Takes a task as far as its lane's mail allows, and gives its result if that is the end.
pub(super) fn poll<T, E: From<Error>>(
    task: &mut Task<'_, T, E>,
    lane: &Lane,
) -> Option<Result<T, E>> {
    lane.state().waiting = false;
    match task.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => Some(result),
        Poll::Pending if lane.state().waiting => None,
        Poll::Pending => Some(Err(FOREIGN_AWAIT.into())),
    }
}

/// Runs `work` on `rows` without traffic, and counts its transfers.
pub(super) fn rehearse<T, E: From<Error>>(
    work: &Work<'_, T, E>,
    role: Role,
    use_kkot: bool,
    rows: Range<usize>,
) -> Result<(T, Tally), E> {
    let lane = Lane::rehearsal(role, use_kkot);
    let result = poll(&mut work(lane.clone(), rows), &lane).ok_or(FOREIGN_AWAIT)??;
    let tally = lane.state().tally.take().unwrap_or_default();
    Ok((result, tally))
}

const FOREIGN_AWAIT: Error = Error::Misuse("a lane may await only its own transfers");
