//! Independent protocols in the same flights.

use super::{Boxed, Party, Scope};
use crate::Result;
use crate::ot::Lane;

impl Party {
    /// Inside a [`batch`](Self::batch), runs two independent protocols in the same flights. That takes
    /// the traffic of both, and the flights of the longer. Joins may nest.
    ///
    /// ```
    /// use mpc_prims::{Config, Ring, Shares, and, drelu, reveal_bits, run_local};
    ///
    /// let [inside, _] = run_local(Config::default(), async |party| {
    ///     let x = Shares::constant(party.role(), Ring::new(16)?, 5, 3);
    ///     let inside = party.batch("op=between-0-and-9", &x, |mut party, x| async move {
    ///         let rest = Shares::constant(party.role(), x.ring(), 9, x.len()).minus(&x)?;
    ///         let signs = party.join(
    ///             |mut party| async move { drelu(&mut party, &x).await },
    ///             |mut party| async move { drelu(&mut party, &rest).await },
    ///         );
    ///         let (above, below) = signs.await?;
    ///         and(&mut party, &above, &below).await
    ///     });
    ///     let inside = inside.await?;
    ///     reveal_bits(party, &inside).await
    /// })?;
    /// assert_eq!(inside, [true; 3]);
    /// # Ok::<(), mpc_prims::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first error of either. [`Error::Ot`](crate::Error::Ot) outside a batch, or if the number of joins, or of the
    /// transfers in one, grows with the rows of the chunk.
    pub fn join<'a, A: Send + 'a, B: Send + 'a, F, G>(
        &mut self,
        first: impl FnOnce(Self) -> F,
        second: impl FnOnce(Self) -> G,
    ) -> Boxed<'a, (A, B)>
    where
        F: Future<Output = Result<A>> + Send + 'a,
        G: Future<Output = Result<B>> + Send + 'a,
    {
        match self.lane().cloned() {
            Ok(lane) => lane.join(first(self.branch(&lane)), second(self.branch(&lane))),
            Err(error) => Box::pin(async { Err(error) }),
        }
    }

    /// As [`join`](Self::join), for `work` on each of any number of `items`.
    pub fn join_all<'a, I, T: Send + 'a, F>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut work: impl FnMut(Self, I) -> F,
    ) -> Boxed<'a, Vec<T>>
    where
        F: Future<Output = Result<T>> + Send + 'a,
    {
        match self.lane().cloned() {
            Ok(lane) => lane.join_all(items.into_iter().map(|item| work(self.branch(&lane), item))),
            Err(error) => Box::pin(async { Err(error) }),
        }
    }

    /// The party for one branch of a join, which counts as a call.
    fn branch(&mut self, lane: &Lane) -> Self {
        lane.note(std::mem::take(&mut self.preamble));
        self.calls += 1;
        let (scope, calls) = (Scope::Chunk(lane.clone()), self.calls.rotate_left(21));
        Self { scope, calls, preamble: String::new(), kept: Vec::new(), ..*self }
    }
}
