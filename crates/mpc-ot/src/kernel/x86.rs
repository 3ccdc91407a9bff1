//! The registers of x86-64.
//!
//! These types are named only in `kernel!`, behind a check of the CPU. That is what makes their
//! safe methods sound.

use std::arch::x86_64::*;

use bytemuck::{Pod, Zeroable};

use super::register::{Register, RoundKeys, each_word};
use crate::Block;

/// Eight AES instructions in flight fill the unit, and leave registers to spare.
const IN_FLIGHT: usize = 8;

const ROUND_CONSTANTS: [u32; 10] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80, 0x1b, 0x36];

/// The places of the bytes that the key schedule substitutes.
const ROTATED_LAST_WORD: u32 = u32::from_le_bytes([13, 14, 15, 12]);

macro_rules! methods {
    ($(fn $name:ident($($arguments:tt)*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name($($arguments)*) -> $result {
            // SAFETY: this type is used only at a level that has its instructions.
            unsafe { $body }
        }
    )*};
}

macro_rules! register {
    (
        $name:ident($inner:ty): $round:ident, $last_round:ident, $xor:ident, $and:ident, $add:ident, $left:ident,
        $right:ident, $shuffle:ident, $pick_bytes:ident, $raise_bytes:ident, $low:ident, $high:ident; $($special:tt)*
    ) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub(super) struct $name($inner);

        impl Register for $name {
            type Key = [Self; 11];
            type Single = Xmm;

            #[inline(always)]
            fn key(rounds: &RoundKeys) -> [Self; 11] {
                let mut key = [Self::zeroed(); 11];
                for round in 0..11 {
                    key[round] = Self::splat(rounds[round]);
                }
                key
            }

            #[inline(always)]
            fn expand(self) -> [Self; 11] {
                let (mut key, last_word) = ([self; 11], Self::splat(each_word(ROTATED_LAST_WORD)).0);
                for round in 0..10 {
                    let (before, constant) = (key[round].0, Self::splat(each_word(ROUND_CONSTANTS[round])).0);
                    // SAFETY: this type is used only at a level that has its instructions.
                    key[round + 1].0 = unsafe {
                        // With four equal words, the last round only substitutes bytes.
                        let substituted = $last_round($pick_bytes(before, last_word), constant);
                        let pairs = $xor(before, $raise_bytes::<4>(before));
                        $xor($xor(pairs, $raise_bytes::<8>(pairs)), substituted)
                    };
                }
                key
            }

            #[inline(always)]
            fn encrypt<const N: usize>(key: &[Self; 11], mut registers: [Self; N]) -> [Self; N] {
                for group in registers.chunks_exact_mut(IN_FLIGHT.min(N)) {
                    // SAFETY: this type is used only at a level that has its instructions.
                    unsafe {
                        for state in &mut *group {
                            state.0 = $xor(state.0, key[0].0);
                        }
                        for key in &key[1..10] {
                            for state in &mut *group {
                                state.0 = $round(state.0, key.0);
                            }
                        }
                        for state in &mut *group {
                            state.0 = $last_round(state.0, key[10].0);
                        }
                    }
                }
                registers
            }

            methods! {
                fn xor(self, other: Self) -> Self { Self($xor(self.0, other.0)) }
                fn and(self, other: Self) -> Self { Self($and(self.0, other.0)) }
                fn add(self, other: Self) -> Self { Self($add(self.0, other.0)) }
                fn shift_left(self, bits: u32) -> Self { Self($left(self.0, _mm_cvtsi32_si128(bits as i32))) }
                fn shift_right(self, bits: u32) -> Self { Self($right(self.0, _mm_cvtsi32_si128(bits as i32))) }
                fn swap_halves(self) -> Self { Self($shuffle::<0b01_00_11_10>(self.0)) }
                fn first_words(self) -> Self { Self($shuffle::<0>(self.0)) }
                fn interleave(self, other: Self) -> [Self; 2] { [Self($low(self.0, other.0)), Self($high(self.0, other.0))] }
                $($special)*
            }
        }
    };
}

register! {
    Xmm(__m128i): _mm_aesenc_si128, _mm_aesenclast_si128, _mm_xor_si128, _mm_and_si128, _mm_add_epi64,
    _mm_sll_epi64, _mm_srl_epi64, _mm_shuffle_epi32, _mm_shuffle_epi8, _mm_slli_si128,
    _mm_unpacklo_epi8, _mm_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm_loadu_si128((&raw const block).cast())) }
    fn equal_words(self, other: Self) -> Self { Self(_mm_cmpeq_epi32(self.0, other.0)) }
    fn low_halves(self, other: Self) -> Self { Self(_mm_unpacklo_epi64(self.0, other.0)) }
}

register! {
    Ymm(__m256i): _mm256_aesenc_epi128, _mm256_aesenclast_epi128, _mm256_xor_si256, _mm256_and_si256,
    _mm256_add_epi64, _mm256_sll_epi64, _mm256_srl_epi64, _mm256_shuffle_epi32, _mm256_shuffle_epi8,
    _mm256_bslli_epi128, _mm256_unpacklo_epi8, _mm256_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm256_broadcastsi128_si256(Xmm::splat(block).0)) }
    fn equal_words(self, other: Self) -> Self { Self(_mm256_cmpeq_epi32(self.0, other.0)) }
    fn low_halves(self, other: Self) -> Self {
        Self(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_unpacklo_epi64(self.0, other.0)))
    }
}

register! {
    Zmm(__m512i): _mm512_aesenc_epi128, _mm512_aesenclast_epi128, _mm512_xor_si512, _mm512_and_si512,
    _mm512_add_epi64, _mm512_sll_epi64, _mm512_srl_epi64, _mm512_shuffle_epi32, _mm512_shuffle_epi8,
    _mm512_bslli_epi128, _mm512_unpacklo_epi8, _mm512_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm512_broadcast_i32x4(Xmm::splat(block).0)) }
    fn equal_words(self, other: Self) -> Self { Self(_mm512_movm_epi32(_mm512_cmpeq_epi32_mask(self.0, other.0))) }
    fn low_halves(self, other: Self) -> Self {
        Self(_mm512_permutex2var_epi64(self.0, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), other.0))
    }
}

/// The round keys that follow from `key`.
#[target_feature(enable = "aes,ssse3")]
pub(super) fn expand_key(key: Block) -> RoundKeys {
    bytemuck::cast(Xmm::splat(key).expand())
}

/// Encrypts up to eight blocks, where a whole strip would be wasted.
#[target_feature(enable = "aes")]
pub(super) fn encrypt_few<const COUNT: usize>(
    rounds: &RoundKeys,
    blocks: [Block; COUNT],
) -> [Block; COUNT] {
    const { assert!(COUNT <= IN_FLIGHT) };
    Xmm::encrypt(&Xmm::key(rounds), blocks.map(bytemuck::cast)).map(bytemuck::cast)
}
