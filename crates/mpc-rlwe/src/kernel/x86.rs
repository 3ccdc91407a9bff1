//! The vectors of x86-64. Only [`kernel!`] names these types, and only where the CPU has them.

use std::arch::x86_64::*;

use super::vector::{LIMB, Vector};

/// Defines methods whose bodies are made of intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident($($parameters:tt)*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($parameters)*) -> $result {
            // SAFETY: the CPU has the features of this vector, and no body takes a pointer.
            unsafe { $body }
        }
    )*};
}

/// Eight words, with the 52-bit multipliers of AVX-512 IFMA.
#[derive(Clone, Copy)]
pub(super) struct Ifma(__m512i);

impl Ifma {
    intrinsics! {
        fn pick(pair: [Self; 2], places: [u64; 8]) -> Self {
            Self(_mm512_permutex2var_epi64(pair[0].0, bytemuck::cast(places), pair[1].0))
        }
    }
}

impl Vector for Ifma {
    const LANES: usize = 8;

    type Sum = [Self; 2];

    intrinsics! {
        fn splat(word: u64) -> Self { Self(_mm512_set1_epi64(word as i64)) }
        fn load(words: &[u64]) -> Self { Self(read(&words[..8])) }
        fn store(self, words: &mut [u64]) -> () {
            words[..8].copy_from_slice(&bytemuck::cast::<_, [u64; 8]>(self.0))
        }
        fn cycle(words: &[u64], count: usize) -> Self {
            match count {
                2 => Self(_mm512_broadcast_i32x4(read(&words[..2]))),
                4 => Self(_mm512_broadcast_i64x4(read(&words[..4]))),
                _ => Self::load(words),
            }
        }

        fn add(self, other: Self) -> Self { Self(_mm512_add_epi64(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm512_sub_epi64(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm512_and_si512(self.0, other.0)) }
        fn shift_right(self, bits: u32) -> Self {
            Self(_mm512_srlv_epi64(self.0, Self::splat(bits.into()).0))
        }
        fn below(self, limit: Self) -> Self { Self(_mm512_min_epu64(self.0, self.sub(limit).0)) }
        fn add_low(self, a: Self, b: Self) -> Self { Self(_mm512_madd52lo_epu64(self.0, a.0, b.0)) }
        fn add_high(self, a: Self, b: Self) -> Self { Self(_mm512_madd52hi_epu64(self.0, a.0, b.0)) }

        fn zip(pair: [Self; 2]) -> [Self; 2] {
            let front = Self::pick(pair, [0, 8, 1, 9, 2, 10, 3, 11]);
            [front, Self::pick(pair, [4, 12, 5, 13, 6, 14, 7, 15])]
        }
        fn unzip(pair: [Self; 2]) -> [Self; 2] {
            let even = Self::pick(pair, [0, 2, 4, 6, 8, 10, 12, 14]);
            [even, Self::pick(pair, [1, 3, 5, 7, 9, 11, 13, 15])]
        }

        fn empty_sum() -> [Self; 2] { [Self::splat(0); 2] }
        fn accumulate(sum: [Self; 2], a: Self, b: Self) -> [Self; 2] {
            [sum[0].add_low(a, b), sum[1].add_high(a, b)]
        }
        fn limbs(sum: [Self; 2]) -> [Self; 2] { sum }
    }
}

/// Four words. A product is made of four, of halves of 26 bits.
#[derive(Clone, Copy)]
pub(super) struct Avx2(__m256i);

const HALF_BITS: u32 = 26;

impl Avx2 {
    intrinsics! {
        fn times(self, other: Self) -> Self { Self(_mm256_mul_epu32(self.0, other.0)) }
        fn halves(self) -> [Self; 2] {
            [self.and(Self::splat((1 << HALF_BITS) - 1)), self.shift_right(HALF_BITS)]
        }
        fn raised(self) -> Self { Self(_mm256_slli_epi64::<{ HALF_BITS as i32 }>(self.0)) }
        fn swap_middle(self) -> Self { Self(_mm256_permute4x64_epi64::<0b11_01_10_00>(self.0)) }
        fn transpose(pair: [Self; 2]) -> [Self; 2] {
            let [Self(a), Self(b)] = pair;
            [Self(_mm256_unpacklo_epi64(a, b)), Self(_mm256_unpackhi_epi64(a, b))]
        }
    }
}

impl Vector for Avx2 {
    const LANES: usize = 4;

    /// The sums of weight 1, 2^26 and 2^52.
    type Sum = [Self; 3];

    intrinsics! {
        fn splat(word: u64) -> Self { Self(_mm256_set1_epi64x(word as i64)) }
        fn load(words: &[u64]) -> Self { Self(read(&words[..4])) }
        fn store(self, words: &mut [u64]) -> () {
            words[..4].copy_from_slice(&bytemuck::cast::<_, [u64; 4]>(self.0))
        }
        fn cycle(words: &[u64], count: usize) -> Self {
            match count {
                2 => Self(_mm256_broadcastsi128_si256(read(&words[..2]))),
                _ => Self::load(words),
            }
        }

        fn add(self, other: Self) -> Self { Self(_mm256_add_epi64(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm256_sub_epi64(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm256_and_si256(self.0, other.0)) }
        fn shift_right(self, bits: u32) -> Self {
            Self(_mm256_srlv_epi64(self.0, Self::splat(bits.into()).0))
        }
        fn below(self, limit: Self) -> Self {
            let less = _mm256_castsi256_pd(self.sub(limit).0);
            Self(_mm256_castpd_si256(_mm256_blendv_pd(less, _mm256_castsi256_pd(self.0), less)))
        }
        fn add_low(self, a: Self, b: Self) -> Self {
            let [low, middle, _] = Self::accumulate(Self::empty_sum(), a, b);
            self.add(low.add(middle.raised()).and(Self::splat(LIMB)))
        }
        fn add_high(self, a: Self, b: Self) -> Self {
            let [low, middle, high] = Self::accumulate(Self::empty_sum(), a, b);
            self.add(high).add(middle.add(low.shift_right(HALF_BITS)).shift_right(HALF_BITS))
        }

        fn zip(pair: [Self; 2]) -> [Self; 2] {
            Self::transpose([pair[0].swap_middle(), pair[1].swap_middle()])
        }
        fn unzip(pair: [Self; 2]) -> [Self; 2] {
            let [even, odd] = Self::transpose(pair);
            [even.swap_middle(), odd.swap_middle()]
        }

        fn empty_sum() -> [Self; 3] { [Self::splat(0); 3] }
        fn accumulate(sum: [Self; 3], a: Self, b: Self) -> [Self; 3] {
            let ([a0, a1], [b0, b1]) = (a.halves(), b.halves());
            let middle = a0.times(b1).add(a1.times(b0));
            [sum[0].add(a0.times(b0)), sum[1].add(middle), sum[2].add(a1.times(b1))]
        }
        fn limbs(sum: [Self; 3]) -> [Self; 2] {
            let [low, high] = sum[1].halves();
            [sum[0].add(low.raised()), sum[2].add(high)]
        }
    }
}

#[inline(always)]
fn read<T: bytemuck::Pod>(words: &[u64]) -> T {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(words))
}
