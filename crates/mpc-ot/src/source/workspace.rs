//! Where one thread works out the COTs of one direction.

use zeroize::Zeroizing;

use crate::kernel::{Columns, LINE, Line};
use crate::{Block, Secret};

#[derive(Default)]
pub(crate) struct Workspace {
    pub(super) lines: LastLot,
    /// Made by the first step of Ferret.
    pub(super) lpn: Option<Box<LpnRoom>>,
}

/// Sources make COTs thousands at a time. This keeps the last such lot for the draws that follow.
#[derive(Default)]
pub(super) struct LastLot {
    held: Option<Lot>,
    lines: Secret<Line>,
}

/// What an LPN step needs beside its noise.
#[derive(Default)]
pub(super) struct LpnRoom {
    pub columns: Columns,
    /// For a line of outputs of which only some are drawn.
    pub line: Zeroizing<[Block; LINE]>,
}

/// Names a lot among all those of its direction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lot {
    Grove { round: u64, grove: usize },
    Matrix { counter: u64 },
}

impl LastLot {
    /// The `len` lines of `lot`, which `make` writes unless they are at hand.
    pub fn hold(&mut self, lot: Lot, len: usize, make: impl FnOnce(&mut [Line])) -> &[Line] {
        if self.held.replace(lot) != Some(lot) {
            if self.lines.len() != len {
                self.lines = Secret::zeros(len);
            }
            make(&mut self.lines);
        }
        &self.lines
    }
}
