//! The operations that a level provides, and their portable form.

use aes::Aes128;
use aes::cipher::{Array, BlockCipherEncrypt, KeyInit};
use bytemuck::Pod;

use crate::Block;

/// An AES-128 key, and on a CPU with AES-NI the round keys that follow from it.
pub(super) type RoundKeys = [Block; 11];

/// One or more blocks side by side. Operations act on each block, or on each of its 64-bit halves.
pub(super) trait Register: Pod {
    /// A key, made ready for this kind of register.
    type Key;
    /// The register of this level that holds just one block.
    type Single: Register;

    /// One key for every block.
    fn key(rounds: &RoundKeys) -> Self::Key;
    /// A key of its own for each block.
    fn expand(self) -> Self::Key;
    fn encrypt<const N: usize>(key: &Self::Key, registers: [Self; N]) -> [Self; N];

    fn splat(block: Block) -> Self;
    fn xor(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    /// The wrapping sum of each half.
    fn add(self, other: Self) -> Self;
    /// Shifts each half.
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    fn swap_halves(self) -> Self;
    /// All ones in each 32-bit word that equals the other's, and zeros in the rest.
    fn equal_words(self, other: Self) -> Self;
    /// The first 32-bit word of each block, in all four of its places.
    fn first_words(self) -> Self;
    /// The bytes of the two in turn: those of their low halves, and those of their high halves.
    fn interleave(self, other: Self) -> [Self; 2];
    /// The low halves of all blocks of `self` and then of `other`.
    fn low_halves(self, other: Self) -> Self;
}

impl Register for Block {
    type Key = Aes128;
    type Single = Self;

    fn key(rounds: &RoundKeys) -> Aes128 {
        rounds[0].expand()
    }

    fn expand(self) -> Aes128 {
        Aes128::new(&self.0.to_le_bytes().into())
    }

    fn encrypt<const N: usize>(key: &Aes128, mut blocks: [Self; N]) -> [Self; N] {
        key.encrypt_blocks(Array::cast_slice_from_core_mut(
            bytemuck::cast_slice_mut::<_, [u8; 16]>(&mut blocks),
        ));
        blocks
    }

    #[inline(always)]
    fn splat(block: Block) -> Self {
        block
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let [left, right] = [self, other].map(halves);
        bytemuck::cast([0, 1].map(|half| left[half].wrapping_add(right[half])))
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        bytemuck::cast(halves(self).map(|half| half << bits))
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        bytemuck::cast(halves(self).map(|half| half >> bits))
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        Self(self.0.rotate_left(64))
    }

    #[inline(always)]
    fn equal_words(self, other: Self) -> Self {
        // Hidden from the optimiser, which could turn the use of such a mask into a branch.
        let differences: [u32; 4] = bytemuck::cast(self ^ other);
        std::hint::black_box(bytemuck::cast(
            differences.map(|word| (u64::from(word).wrapping_sub(1) >> 32) as u32),
        ))
    }

    #[inline(always)]
    fn first_words(self) -> Self {
        each_word(self.0 as u32)
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let bytes = [self, other].map(|block| block.0.to_le_bytes());
        [0, 8].map(|start| {
            Self(u128::from_le_bytes(std::array::from_fn(|i| bytes[i % 2][start + i / 2])))
        })
    }

    #[inline(always)]
    fn low_halves(self, other: Self) -> Self {
        bytemuck::cast([self.0 as u64, other.0 as u64])
    }
}

/// A block of four such words.
#[inline(always)]
pub(super) fn each_word(word: u32) -> Block {
    bytemuck::cast([word; 4])
}

#[inline(always)]
fn halves(block: Block) -> [u64; 2] {
    bytemuck::cast(block)
}
