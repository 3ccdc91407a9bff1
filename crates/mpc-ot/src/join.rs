//! Protocols side by side on one lane.
//!
//! The parties' branches do not advance in the same order, so they cannot take COTs and numbers as
//! they go. Instead the rehearsal, which runs them one after another, notes what each takes, and a
//! live branch gets that part of its parent's allotment when it begins. It thus uses just the COTs,
//! tweaks and numbers that it would in sequence.

use std::future::poll_fn;
use std::pin::pin;

use crate::pending::{Task, side_by_side};
use crate::tally::Clocks;
use crate::{Error, Lane, Result};

impl Lane {
    /// Runs two independent protocols on this lane in the same flights, and gives both results. That
    /// takes the traffic of both, and the flights of the longer. Joins may nest.
    ///
    /// The peer must join the same protocols in the same order. Neither the number of joins nor that
    /// of the transfers in a branch may grow with the lane's rows: only the transfers' sizes do.
    ///
    /// ```
    /// use mpc_ot::{Lane, Result, Role, Secret};
    ///
    /// /// Party 1 looks up a bit by each index, and then another by its share of that.
    /// async fn chain(lane: &Lane, words: &[u64]) -> Result<Secret<u64>> {
    ///     let look_up = |words: &[u64]| match lane.role() {
    ///         Role::Zero => lane.send_short(1, 1, words.to_vec().into()),
    ///         Role::One => lane.receive_short(1, 1, words),
    ///     };
    ///     let first = look_up(words).await?;
    ///     look_up(&first).await
    /// }
    ///
    /// /// Four flights, not eight.
    /// async fn both(lane: &Lane, x: &[u64], y: &[u64]) -> Result<(Secret<u64>, Secret<u64>)> {
    ///     lane.join(chain(lane, x), chain(lane, y)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The first error of a branch, or [`Error::Misuse`] if a branch takes more than was rehearsed,
    /// or if the job makes 2^18 transfers for one row.
    pub fn join<'a, A, B, E>(
        &self,
        first: impl Future<Output = Result<A, E>> + Send + 'a,
        second: impl Future<Output = Result<B, E>> + Send + 'a,
    ) -> Task<'a, (A, B), E>
    where
        A: Send + 'a,
        B: Send + 'a,
        E: From<Error> + Send + 'a,
    {
        let branches: [Task<'a, _, E>; 2] = [
            Box::pin(async move { Ok((Some(first.await?), None)) }),
            Box::pin(async move { Ok((None, Some(second.await?))) }),
        ];
        let both = self.join_all(branches);
        Box::pin(async move {
            let results = <[_; 2]>::try_from(both.await?);
            let Ok([(Some(first), _), (_, Some(second))]) = results else {
                unreachable!("each branch gives its own result");
            };
            Ok((first, second))
        })
    }

    /// As [`join`](Self::join), for any number of protocols with one type of result.
    ///
    /// # Errors
    ///
    /// As for [`join`](Self::join).
    pub fn join_all<'a, T, E, F>(
        &self,
        branches: impl IntoIterator<Item = F>,
    ) -> Task<'a, Vec<T>, E>
    where
        T: Send + 'a,
        E: From<Error> + Send + 'a,
        F: Future<Output = Result<T, E>> + Send + 'a,
    {
        let begin = |work| Box::pin(self.clone().branch(work)) as Task<'a, _, E>;
        let branches = branches.into_iter().map(begin).collect();
        let lane = self.clone();
        Box::pin(async move {
            let (results, ends): (_, Vec<_>) = side_by_side(branches).await?.into_iter().unzip();
            if let Some(tally) = &mut lane.state().tally {
                ends.into_iter().for_each(|end| tally.finish(end));
            }
            Ok(results)
        })
    }

    /// Runs `work` on its part of the allotment. In a rehearsal, it also gives when that ends.
    async fn branch<T, E: From<Error>>(
        self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<(T, Clocks), E> {
        let mark = self.state().tally.as_mut().map(|tally| tally.begin_branch());
        if let Some(mark) = mark {
            let result = work.await;
            let end = self.state().tally.as_mut().map(|tally| tally.end_branch(&mark));
            return Ok((result?, end.unwrap_or_default()));
        }

        let mut part = {
            let state = &mut *self.state();
            state.allotment.split_branch(&state.plan, state.rows as u64)?
        };
        let mut work = pin!(work);
        let result = poll_fn(|context| {
            std::mem::swap(&mut self.state().allotment, &mut part);
            let outcome = work.as_mut().poll(context);
            std::mem::swap(&mut self.state().allotment, &mut part);
            outcome
        });
        Ok((result.await?, Clocks::default()))
    }
}
