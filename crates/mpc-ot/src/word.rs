//! The machine words that carry payloads.

use std::fmt::Debug;
use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

use bytemuck::Pod;

/// `u64`, or `u128` for the few intermediate values that need more room.
///
/// Arithmetic wraps, so a word holds an element of any ring of up to `BITS` bits.
pub trait Word:
    sealed::Packed
    + Pod
    + Default
    + Debug
    + Eq
    + Send
    + Sync
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    /// The width of the word.
    const BITS: u32;
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;

    /// The low bits of `value`, in two's complement.
    fn of(value: i128) -> Self;
    /// The word, zero-extended.
    fn wide(self) -> u128;
    /// Wrapping sum.
    fn plus(self, other: Self) -> Self;
    /// Wrapping difference.
    fn minus(self, other: Self) -> Self;
    /// Wrapping product.
    fn times(self, other: Self) -> Self;

    /// The low 64 bits.
    #[inline(always)]
    fn low(self) -> u64 {
        self.wide() as u64
    }

    /// The word if the lowest bit of `bit` is set, else 0, without a branch.
    #[inline(always)]
    fn when(self, bit: u64) -> Self {
        self & Self::ZERO.minus(Self::of(i128::from(bit & crate::kernel::opaque_one())))
    }
}

macro_rules! word {
    ($word:ty) => {
        impl Word for $word {
            const BITS: u32 = <$word>::BITS;
            const ZERO: Self = 0;
            const ONE: Self = 1;

            #[inline(always)]
            fn of(value: i128) -> Self {
                value as Self
            }

            #[inline(always)]
            fn wide(self) -> u128 {
                self.into()
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.wrapping_mul(other)
            }
        }
    };
}

word!(u64);
word!(u128);

pub(crate) mod sealed {
    use crate::{Secret, kernel};

    /// Bit-exact packing: `count` values of `width` bits take `ceil(count * width / 8)` bytes. They
    /// must be unpacked in the lots in which they were packed.
    pub trait Packed: Sized {
        fn pack(values: &[Self], width: u32, out: &mut Vec<u8>);

        /// Fills `out` from the front of `bytes`, and advances past what it read.
        fn unpack(bytes: &mut &[u8], width: u32, out: &mut [Self]);
    }

    impl Packed for u64 {
        fn pack(values: &[Self], width: u32, out: &mut Vec<u8>) {
            kernel::pack(values, width, out);
        }

        fn unpack(bytes: &mut &[u8], width: u32, out: &mut [Self]) {
            kernel::unpack(bytes, width, out);
            *bytes = &bytes[(out.len() * width as usize).div_ceil(8)..];
        }
    }

    /// The low halves of all values travel first, then the high halves.
    impl Packed for u128 {
        fn pack(values: &[Self], width: u32, out: &mut Vec<u8>) {
            let mut halves = Secret::zeros(values.len());
            for half in 0..width.div_ceil(64) {
                let words: &[[u64; 2]] = bytemuck::cast_slice(values);
                kernel::vectorised(
                    #[inline(always)]
                    || {
                        halves
                            .iter_mut()
                            .zip(words)
                            .for_each(|(out, words)| *out = words[half as usize % 2])
                    },
                );
                u64::pack(&halves, (width - 64 * half).min(64), out);
            }
        }

        fn unpack(bytes: &mut &[u8], width: u32, out: &mut [Self]) {
            let mut halves = Secret::zeros(2 * out.len());
            let (low, high) = halves.split_at_mut(out.len());
            u64::unpack(bytes, width.min(64), low);
            if width > 64 {
                u64::unpack(bytes, width - 64, high);
            }
            let words: &mut [[u64; 2]] = bytemuck::cast_slice_mut(out);
            kernel::vectorised(
                #[inline(always)]
                || {
                    words
                        .iter_mut()
                        .zip(low.iter().zip(&*high))
                        .for_each(|(words, (&low, &high))| *words = [low, high])
                },
            );
        }
    }
}
