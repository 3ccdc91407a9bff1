//! The LPN step of Ferret: a sparse public code applied to a secret vector.

use super::Aes;
use super::strip::{STRIP, Strip};
use crate::Block;

/// **Security:** how many positions of the secret each output adds.
const WEIGHT: usize = 10;

/// An output's positions are cut from two blocks of the stream, three bytes each.
const OUTPUTS_PER_STRIP: usize = STRIP / 2;

kernel! {
    /// `out[i]` becomes `noise[i]` XOR ten blocks of `secret`, whose length is a power of two up to
    /// 2^20. The positions are public: they come from `code` in counter mode, at output `first + i`.
    pub fn lpn(code: &Aes, secret: &[Block], first: u128, noise: &[Block], out: &mut [Block]) {
        assert!(secret.len().is_power_of_two() && secret.len() <= 1 << 20 && noise.len() == out.len());
        let (key, mask) = (R::key(code), (secret.len() - 1) * Block::BYTES);
        let (mut counters, stride) = (Strip::<R, N>::count_from(2 * first), Strip::splat(Block(STRIP as u128)));
        // The stream is made a step ahead, so that AES runs while the loads wait for the cache.
        let mut streams = [counters.encrypt(&key).blocks(); 2];
        for (step, (noise, out)) in noise.chunks(OUTPUTS_PER_STRIP).zip(out.chunks_mut(OUTPUTS_PER_STRIP)).enumerate() {
            counters = counters.zip(stride, R::add);
            streams[(step + 1) % 2] = counters.encrypt(&key).blocks();
            let positions: &[[u8; 32]] = bytemuck::cast_slice(&streams[step % 2]);
            for ((out, &noise), positions) in out.iter_mut().zip(noise).zip(positions) {
                let mut sum: Sum = bytemuck::cast(noise);
                for term in 0..WEIGHT {
                    let offset = bytemuck::pod_read_unaligned::<u32>(&positions[3 * term..][..4]) as usize & mask;
                    // SAFETY: the mask keeps the offset to a multiple of 16 within `secret`.
                    sum = add(sum, unsafe { secret.as_ptr().byte_add(offset).cast::<Sum>().read_unaligned() });
                }
                *out = bytemuck::cast(sum);
            }
        }
    }
}

/// Brings `blocks` into cache. Loads do that, where prefetch hints are dropped under pressure.
pub fn touch(blocks: &[Block]) {
    const PER_LINE: usize = 64 / Block::BYTES;
    let lines = blocks.as_chunks::<PER_LINE>().0;
    std::hint::black_box(lines.iter().fold(0, |sum, line| sum ^ line[0].0 as u64));
}

/// A block in one register, where a `u128` would take two.
#[cfg(target_arch = "x86_64")]
type Sum = std::arch::x86_64::__m128i;
#[cfg(not(target_arch = "x86_64"))]
type Sum = Block;

#[inline(always)]
fn add(left: Sum, right: Sum) -> Sum {
    // SAFETY: every x86-64 CPU has SSE2.
    #[cfg(target_arch = "x86_64")]
    return unsafe { std::arch::x86_64::_mm_xor_si128(left, right) };
    #[cfg(not(target_arch = "x86_64"))]
    return left ^ right;
}
