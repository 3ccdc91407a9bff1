//! The integers modulo a power of two.

use std::marker::PhantomData;

use crate::ot::kernel::memcheck;
use crate::{Error, Result, Word};

/// The integers modulo `2^bits`, held in words of type `W`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ring<W: Word = u64> {
    bits: u32,
    word: PhantomData<W>,
}

impl Ring {
    /// The ring of 1 to 64 bits.
    pub fn new(bits: u32) -> Result<Self> {
        Self::of(bits)
    }
}

impl<W: Word> Ring<W> {
    /// The widest ring in this word. A `u128` stops short, so that sums of shares fit an `i128`.
    pub const MAX_BITS: u32 = if W::BITS == 64 { 64 } else { 125 };

    /// As [`Ring::new`], for either size of word.
    pub fn of(bits: u32) -> Result<Self> {
        if !(1..=Self::MAX_BITS).contains(&bits) {
            return Err(Error::Parameter(format!(
                "a ring has 1 to {} bits, not {bits}",
                Self::MAX_BITS
            )));
        }
        Ok(Self { bits, word: PhantomData })
    }

    /// The width `l`.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.bits
    }

    /// The number of elements, `L = 2^l`.
    #[inline(always)]
    pub fn size(self) -> i128 {
        1 << self.bits
    }

    /// `word` modulo `L`.
    #[inline(always)]
    pub fn reduce(self, word: W) -> W {
        word & !W::ZERO >> (W::BITS - self.bits)
    }

    /// The integer in `[-L/2, L/2)` that is congruent to `word`.
    #[inline(always)]
    pub fn signed(self, word: W) -> i128 {
        (word.wide() as i128) << (128 - self.bits) >> (128 - self.bits)
    }

    /// Fails on the first word that is not below `L`.
    pub(crate) fn check(self, words: &[W]) -> Result<()> {
        let all = words.iter().fold(W::ZERO, |all, &word| all | word);
        // An error makes this known in any case.
        let fits = [self.reduce(all) == all];
        memcheck::mark_public(&fits);
        if std::hint::black_box(&fits)[0] {
            return Ok(());
        }
        let index = words.iter().take_while(|&&word| self.reduce(word) == word).count();
        Err(Error::value(index, format_args!("the ring of {} bits", self.bits)))
    }
}
