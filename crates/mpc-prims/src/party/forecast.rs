//! What a program would cost, and preparing for it.

use super::{Party, Scope};
use crate::{Cost, Result};

impl Party {
    /// What `program` would cost if it ran next. It runs here alone, without traffic or OT, and the
    /// values that it computes mean nothing: its inputs need only the right shapes and ranges.
    /// Whatever it reveals comes out as zeros.
    ///
    /// ```
    /// use mpc_prims::{Bits, Config, and, run_local};
    ///
    /// let [cost, _] = run_local(Config::default(), async |party| {
    ///     let bits = Bits::new(&[false; 1000]);
    ///     party.cost(async |party| and(party, &bits, &bits).await).await
    /// })?;
    /// assert_eq!(cost.cots(), 2000);
    /// # Ok::<(), mpc_prims::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Any refusal that `program` would meet.
    pub async fn cost<T>(
        &mut self,
        program: impl AsyncFnOnce(&mut Self) -> Result<T>,
    ) -> Result<Cost> {
        let session = Box::new(self.session()?.rehearsal()?);
        // The twins of the two parties number their calls apart, so no result passes for a real one.
        let calls = self.calls ^ (1 << 62 << self.role.index());
        let (preamble, kept) = (self.preamble.clone(), self.kept.clone());
        let mut twin = Self { scope: Scope::Whole(session), calls, preamble, kept, ..*self };
        program(&mut twin).await?;
        Ok(twin.session()?.cost().unwrap_or_default())
    }

    /// Inside [`cost`](Self::cost), what the program has cost so far.
    pub fn rehearsed(&self) -> Option<Cost> {
        match &self.scope {
            Scope::Whole(session) => session.cost(),
            Scope::Chunk(_) => None,
        }
    }

    /// Generates the COTs of a [`cost`](Self::cost) ahead of the inputs, and keeps them, at 16 bytes
    /// each, for the protocols that follow. Both parties call it.
    pub async fn precompute(&mut self, cost: &Cost) -> Result<()> {
        Ok(self.session()?.precompute(cost).await?)
    }
}
