//! 128 bits.

use std::fmt;
use std::ops::{BitAnd, BitXor, BitXorAssign};

use bytemuck::{Pod, Zeroable};
use rand_core::Rng;
use subtle::{Choice, ConditionallySelectable};

/// An AES block, a key, or one side of a correlated OT. `Debug` hides it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Block(pub u128);

impl Block {
    pub(crate) const BYTES: usize = 16;

    /// The lowest bit: of a received COT, its random choice.
    pub fn lowest(self) -> u8 {
        self.bit(0)
    }

    pub(crate) fn bit(self, index: usize) -> u8 {
        (self.0 >> index) as u8 & 1
    }

    /// The block if `bit` is 1 and zero if it is 0, in constant time.
    pub(crate) fn when(self, bit: u8) -> Self {
        Self(u128::conditional_select(&0, &self.0, Choice::from(bit)))
    }

    pub(crate) fn random(rng: &mut impl Rng) -> Self {
        Self(u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64()))
    }

    /// Hashes `parts`, of fixed lengths, into two blocks. Each use has a `context` of its own.
    pub(crate) fn derive(context: &str, parts: &[&[u8]]) -> [Self; 2] {
        let mut hasher = blake3::Hasher::new_derive_key(context);
        for part in parts {
            hasher.update(part);
        }
        bytemuck::cast(*hasher.finalize().as_bytes())
    }

    /// Fills `blocks` from the front of `bytes`, and advances past what it read.
    pub(crate) fn read(bytes: &mut &[u8], blocks: &mut [Self]) {
        let (front, rest) = bytes.split_at(size_of_val(blocks));
        bytemuck::cast_slice_mut(blocks).copy_from_slice(front);
        *bytes = rest;
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }
}

impl BitXor for Block {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl BitXorAssign for Block {
    #[inline(always)]
    fn bitxor_assign(&mut self, other: Self) {
        self.0 ^= other.0;
    }
}

impl BitAnd for Block {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl zeroize::DefaultIsZeroes for Block {}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Block(..)")
    }
}
