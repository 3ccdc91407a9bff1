//! Where one thread works out the COTs of one direction.

use zeroize::Zeroizing;

use crate::kernel::{Columns, LINE, Line};
use crate::{Block, Secret};

/// Sources make COTs thousands at a time. This keeps the last such lot for the draws that follow.
#[derive(Default)]
pub(crate) struct Workspace {
    held: Option<Lot>,
    lines: Secret<Line>,
    room: Option<Box<LpnRoom>>,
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

impl Workspace {
    /// The `len` lines of `lot`, which `make` writes unless they are at hand, and room for an
    /// LPN step.
    pub(super) fn hold(
        &mut self,
        lot: Lot,
        len: usize,
        make: impl FnOnce(&mut [Line]),
    ) -> (&[Line], &mut LpnRoom) {
        if self.held.replace(lot) != Some(lot) {
            if self.lines.len() != len {
                self.lines = Secret::zeros(len);
            }
            make(&mut self.lines);
        }
        (&self.lines, self.room.get_or_insert_default())
    }
}
