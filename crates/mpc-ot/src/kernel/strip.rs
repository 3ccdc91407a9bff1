//! Sixteen blocks in registers: enough to keep the AES unit busy at any level.

use std::ops::{BitAnd, BitXor};

use bytemuck::{Pod, Zeroable};

use super::register::Register;
use crate::Block;

/// The number of blocks in a strip.
pub const STRIP: usize = 16;

/// The number of blocks in a [`Line`].
pub const LINE: usize = 4;

/// One line of the cache.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [Block; LINE]);

/// 0 to 15.
const RAMP: [Block; STRIP] = {
    let (mut ramp, mut index) = ([Block(0); STRIP], 0);
    while index < STRIP {
        ramp[index] = Block(index as u128);
        index += 1;
    }
    ramp
};

/// `N` registers. Those that make a line and not a strip cannot be loaded or stored as one.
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
        Self(bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&RAMP)[..size_of::<Self>()]))
            .zip(Self::splat(Block(first)), R::add)
    }

    /// The first 16 of `blocks`, or all of them and then zeros.
    #[inline(always)]
    pub fn load(blocks: &[Block]) -> Self {
        match blocks.first_chunk::<STRIP>() {
            Some(whole) => Self(bytemuck::cast(*whole)),
            None => Self(bytemuck::cast(padded(blocks))),
        }
    }

    /// The four lines from number `first` on.
    #[inline(always)]
    pub fn of_lines(first: usize, line: impl Fn(usize) -> Line) -> Self {
        Self(bytemuck::cast([line(first), line(first + 1), line(first + 2), line(first + 3)]))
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

    /// The low halves of the blocks of two lines.
    #[inline(always)]
    pub fn low_halves(lines: [Self; 2]) -> [[u64; LINE]; 2] {
        let (registers, mut lows) = ([lines[0].0, lines[1].0], lines[0].0);
        for (low, [first, second]) in lows.iter_mut().zip(registers.as_flattened().as_chunks().0) {
            *low = first.low_halves(*second);
        }
        bytemuck::cast(lows)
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
