//! Positions that one party knows.

use crate::prims::Secret;
use crate::{Error, Result};

/// Rows of a table that one party has chosen. Both know how many, and how many rows the table has.
#[derive(Clone, Debug)]
pub struct Indices {
    pub(super) own: Option<Secret<u64>>,
    len: usize,
    rows: usize,
}

impl Indices {
    /// This party's indices into a table of `rows` rows.
    ///
    /// # Errors
    ///
    /// [`Error::Value`], with the place of the first that is not below `rows`.
    pub fn new(indices: &[usize], rows: usize) -> Result<Self> {
        if let Some(place) = indices.iter().position(|&index| index >= rows) {
            return Err(Error::value(place, format_args!("a table of {rows} rows")));
        }
        let own = indices.iter().map(|&index| index as u64).collect();
        Ok(Self { own: Some(own), len: indices.len(), rows })
    }

    /// `len` indices that the peer knows.
    pub fn of_peer(len: usize, rows: usize) -> Self {
        Self { own: None, len, rows }
    }

    /// The number of indices.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of rows that they choose from.
    pub fn rows(&self) -> usize {
        self.rows
    }
}
