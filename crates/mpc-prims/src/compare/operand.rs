//! One party's side of a comparison, read digit by digit.

use std::ops::Range;

use crate::ot::kernel::vectorised;
use crate::{Secret, Word};

/// Only the low `bits` bits count.
pub(super) struct Operand {
    pub bits: u32,
    pub len: usize,
    /// All values' lowest limbs, then their next ones.
    limbs: Vec<Secret<u64>>,
}

/// Limbs start this far apart and overlap, so that each digit lies within one.
const LIMB_STRIDE: u32 = 60;

impl Operand {
    pub fn new<W: Word>(bits: u32, values: &[W], complement: bool) -> Self {
        let flip = if complement { u64::MAX } else { 0 };
        let limb = |start: u32| values.iter().map(|&value| (value >> start).low() ^ flip).collect();
        Self {
            bits,
            len: values.len(),
            limbs: (0..bits).step_by(LIMB_STRIDE as usize).map(limb).collect(),
        }
    }

    /// Frees the values, once every digit has been read.
    pub fn release(&mut self) {
        self.limbs.clear();
    }

    /// Replaces each word by `f(digit, word)`, for a digit of up to 5 bits.
    #[inline(always)]
    pub fn combine(&self, digit: Range<u32>, words: &mut [u64], f: impl Fn(u64, u64) -> u64) {
        let limb = &self.limbs[(digit.start / LIMB_STRIDE) as usize];
        let (shift, mask) = (digit.start % LIMB_STRIDE, (1 << digit.len()) - 1);
        vectorised(
            #[inline(always)]
            || {
                for (word, value) in words.iter_mut().zip(&**limb) {
                    *word = f(value >> shift & mask, *word);
                }
            },
        );
    }
}
