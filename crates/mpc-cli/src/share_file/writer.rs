//! Writing a share file.

use mpc_funcs::Party;
use mpc_funcs::prims::{self, Ring, Shares};

use super::header::{self, Header};
use crate::failure::Result;
use crate::output::{Grid, Output};
use crate::sharing;

/// A share file under way.
pub struct ShareWriter {
    pub output: Output,
    grid: Grid,
}

impl ShareWriter {
    /// Starts a file with `columns` shares in a line.
    pub fn new(mut output: Output, header: &Header, columns: usize) -> Result<Self> {
        output.write(header.line().as_bytes())?;
        Ok(Self { output, grid: Grid::new(columns) })
    }

    /// As [`new`](Self::new), for results. Neither party alone picks their id, so halves of
    /// different runs never match.
    pub async fn with_peer(
        party: &mut Party,
        output: Output,
        header: Header,
        columns: usize,
    ) -> Result<Self> {
        let half = Shares::wrapping(Ring::new(64)?, sharing::random(1)?);
        let id = header::id(prims::reveal(party, &half).await?[0]);
        Self::new(output, &Header { id, ..header }, columns)
    }

    /// An earlier file is replaced only once the peer, too, has its new one on disk.
    pub async fn commit_with_peer(mut self, party: &mut Party) -> Result<()> {
        self.output.settle()?;
        party.agree("state=done").await?;
        self.output.commit()
    }

    pub fn write(&mut self, shares: &[u64]) -> Result<()> {
        shares.iter().try_for_each(|share| self.grid.write(&mut self.output, &share.to_string()))
    }
}
