//! Sixteen blocks in registers: enough to keep the AES unit busy at any level.

use std::ops::{BitAnd, BitXor};

use super::register::Register;
use crate::Block;

/// The number of blocks in a strip.
pub const STRIP: usize = 16;

/// 0 to 15.
const RAMP: [Block; STRIP] = {
    let (mut ramp, mut index) = ([Block(0); STRIP], 0);
    while index < STRIP {
        ramp[index] = Block(index as u128);
        index += 1;
    }
    ramp
};

#[derive(Clone, Copy)]
pub(super) struct Strip<R, const N: usize>(pub [R; N]);

impl<R: Register, const N: usize> Strip<R, N> {
    #[inline(always)]
    pub fn splat(block: Block) -> Self {
        Self([R::splat(block); N])
    }

    /// `first` and its successors. Only the low half counts, and it does not carry into the high one.
    #[inline(always)]
    pub fn count_from(first: u128) -> Self {
        Self::load(&RAMP).zip(Self::splat(Block(first)), R::add)
    }

    /// The first 16 of `blocks`, or all of them and then zeros.
    #[inline(always)]
    pub fn load(blocks: &[Block]) -> Self {
        match blocks.first_chunk::<STRIP>() {
            Some(whole) => Self(bytemuck::cast(*whole)),
            None => Self(bytemuck::cast(padded(blocks))),
        }
    }

    /// Writes as many blocks as fit.
    #[inline(always)]
    pub fn store(self, out: &mut [Block]) {
        match out.first_chunk_mut() {
            Some(whole) => *whole = self.blocks(),
            None => copy_front(self.blocks(), out),
        }
    }

    /// Writes the low halves of as many blocks as fit.
    #[inline(always)]
    pub fn store_low(mut self, out: &mut [u64]) {
        for index in 0..N / 2 {
            self.0[index] = self.0[2 * index].low_halves(self.0[2 * index + 1]);
        }
        let [low, _]: [[u64; STRIP]; 2] = bytemuck::cast(self.0);
        match out.first_chunk_mut() {
            Some(whole) => *whole = low,
            None => copy_front(low, out),
        }
    }

    #[inline(always)]
    pub fn blocks(self) -> [Block; STRIP] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    pub fn encrypt(self, key: &R::Key) -> Self {
        Self(R::encrypt(key, self.0))
    }

    #[inline(always)]
    pub fn map(mut self, operation: impl Fn(R) -> R) -> Self {
        for index in 0..N {
            self.0[index] = operation(self.0[index]);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, operation: impl Fn(R, R) -> R) -> Self {
        for index in 0..N {
            self.0[index] = operation(self.0[index], other.0[index]);
        }
        self
    }
}

impl<R: Register, const N: usize> BitXor for Strip<R, N> {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        self.zip(other, R::xor)
    }
}

impl<R: Register, const N: usize> BitAnd for Strip<R, N> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        self.zip(other, R::and)
    }
}

#[cold]
fn padded(blocks: &[Block]) -> [Block; STRIP] {
    let mut whole = [Block(0); STRIP];
    whole[..blocks.len()].copy_from_slice(blocks);
    whole
}

#[cold]
fn copy_front<T: Copy>(whole: [T; STRIP], out: &mut [T]) {
    out.copy_from_slice(&whole[..out.len()]);
}
