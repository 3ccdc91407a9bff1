//! The registers of x86-64.
//!
//! These types are named only in `kernel!`, behind a check of the CPU. That is what makes their
//! safe methods sound.

use std::arch::x86_64::*;

use bytemuck::{Pod, Zeroable};

use super::Aes;
use super::register::Register;
use crate::Block;

/// Eight AES instructions in flight fill the unit, and leave registers to spare.
const IN_FLIGHT: usize = 8;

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
        $right:ident, $shuffle:ident, $low:ident, $high:ident; $($special:tt)*
    ) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub(super) struct $name($inner);

        impl Register for $name {
            type Key = [Self; 11];

            #[inline(always)]
            fn key(aes: &Aes) -> [Self; 11] {
                let mut key = [Self::zeroed(); 11];
                for round in 0..11 {
                    key[round] = Self::splat(aes.rounds[round]);
                }
                key
            }

            #[inline(always)]
            fn encrypt<const N: usize>(key: &[Self; 11], mut registers: [Self; N]) -> [Self; N] {
                for group in registers.chunks_exact_mut(IN_FLIGHT.min(N)) {
                    for (round, key) in key.iter().enumerate() {
                        for state in &mut *group {
                            // SAFETY: this type is used only at a level that has its instructions.
                            state.0 = unsafe {
                                match round {
                                    0 => $xor(state.0, key.0),
                                    10 => $last_round(state.0, key.0),
                                    _ => $round(state.0, key.0),
                                }
                            };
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
                fn interleave(self, other: Self) -> [Self; 2] { [Self($low(self.0, other.0)), Self($high(self.0, other.0))] }
                $($special)*
            }
        }
    };
}

register! {
    Xmm(__m128i): _mm_aesenc_si128, _mm_aesenclast_si128, _mm_xor_si128, _mm_and_si128, _mm_add_epi64,
    _mm_sll_epi64, _mm_srl_epi64, _mm_shuffle_epi32, _mm_unpacklo_epi8, _mm_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm_loadu_si128((&raw const block).cast())) }
    fn equal_words(self, other: Self) -> Self { Self(_mm_cmpeq_epi32(self.0, other.0)) }
    fn low_halves(self, other: Self) -> Self { Self(_mm_unpacklo_epi64(self.0, other.0)) }
}

register! {
    Ymm(__m256i): _mm256_aesenc_epi128, _mm256_aesenclast_epi128, _mm256_xor_si256, _mm256_and_si256,
    _mm256_add_epi64, _mm256_sll_epi64, _mm256_srl_epi64, _mm256_shuffle_epi32, _mm256_unpacklo_epi8,
    _mm256_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm256_broadcastsi128_si256(Xmm::splat(block).0)) }
    fn equal_words(self, other: Self) -> Self { Self(_mm256_cmpeq_epi32(self.0, other.0)) }
    fn low_halves(self, other: Self) -> Self {
        Self(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_unpacklo_epi64(self.0, other.0)))
    }
}

register! {
    Zmm(__m512i): _mm512_aesenc_epi128, _mm512_aesenclast_epi128, _mm512_xor_si512, _mm512_and_si512,
    _mm512_add_epi64, _mm512_sll_epi64, _mm512_srl_epi64, _mm512_shuffle_epi32, _mm512_unpacklo_epi8,
    _mm512_unpackhi_epi8;

    fn splat(block: Block) -> Self { Self(_mm512_broadcast_i32x4(Xmm::splat(block).0)) }
    fn equal_words(self, other: Self) -> Self { Self(_mm512_movm_epi32(_mm512_cmpeq_epi32_mask(self.0, other.0))) }
    fn low_halves(self, other: Self) -> Self {
        Self(_mm512_permutex2var_epi64(self.0, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), other.0))
    }
}

/// Fills in the round keys that follow from the first.
#[target_feature(enable = "aes")]
pub(super) fn expand_key(rounds: &mut [Block; 11]) {
    const CONSTANTS: [u32; 10] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80, 0x1b, 0x36];
    for (round, constant) in CONSTANTS.into_iter().enumerate() {
        let [.., substituted]: [u32; 4] =
            bytemuck::cast(_mm_aeskeygenassist_si128::<0>(bytemuck::cast(rounds[round])));
        let mut word = substituted ^ constant;
        rounds[round + 1] =
            bytemuck::cast(bytemuck::cast::<_, [u32; 4]>(rounds[round]).map(|before| {
                word ^= before;
                word
            }));
    }
}
