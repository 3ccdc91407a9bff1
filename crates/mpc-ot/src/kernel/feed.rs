//! COTs on their way into a kernel.

use super::Lpn;
use crate::Block;

/// Some consecutive COTs.
pub enum Feed<'a> {
    /// They are at hand.
    Stored(&'a [Block]),
    /// They are outputs of Ferret. These are computed inside the loop that uses them, so that AES
    /// runs while the LPN step waits for memory.
    Lpn(Lpn<'a>),
}

impl Feed<'_> {
    /// How many there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Stored(blocks) => blocks.len(),
            Self::Lpn(lpn) => lpn.noise.len() * super::LINE,
        }
    }

    /// Fills `out` with them.
    pub fn copy_to(self, out: &mut [Block]) {
        match self {
            Self::Stored(blocks) => out.copy_from_slice(blocks),
            Self::Lpn(lpn) => lpn.copy_to(out),
        }
    }
}
