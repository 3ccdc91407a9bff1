//! Values of any width, end to end, lowest bit first.

use super::vectorised;

/// Appends the low `width` bits of each value, for a width from 1 to 64. The spare bits of the last
/// byte are zero.
pub fn pack(values: &[u64], width: u32, out: &mut Vec<u8>) {
    let (start, len) = (out.len(), (values.len() * width as usize).div_ceil(8));
    out.resize(start + len, 0);
    let out = &mut out[start..];
    vectorised(
        #[inline(always)]
        || match width {
            1 => pack_merged::<64>(values, 1, out),
            2..=8 => pack_merged::<8>(values, width, out),
            9..=16 => pack_merged::<4>(values, width, out),
            17..=32 => pack_merged::<2>(values, width, out),
            _ => pack_merged::<1>(values, width, out),
        },
    );
}

/// Fills `out` with values of `width` bits from the front of `bytes`.
pub fn unpack(bytes: &[u8], width: u32, out: &mut [u64]) {
    vectorised(
        #[inline(always)]
        || match width {
            1 => unpack_merged::<64>(bytes, 1, out),
            2..=8 => unpack_merged::<8>(bytes, width, out),
            9..=14 => unpack_merged::<4>(bytes, width, out),
            15..=28 => unpack_merged::<2>(bytes, width, out),
            29..=57 => unpack_merged::<1>(bytes, width, out),
            _ => unpack_slowly(bytes, 0, width, out),
        },
    );
}

/// Joins `K` values into a word at a time, since the writing of words is serial.
#[inline(always)]
fn pack_merged<const K: usize>(values: &[u64], width: u32, out: &mut [u8]) {
    let mask = u64::MAX >> (64 - width);
    let (mut pending, mut filled, mut written) = (0, 0, 0);
    let mut write = |word: u64, bits: u32| {
        pending |= word << filled;
        if filled + bits >= 64 {
            out[written..written + 8].copy_from_slice(&u64::to_le_bytes(pending));
            (pending, written) = (word >> 1 >> (63 - filled), written + 8);
        }
        filled = (filled + bits) % 64;
    };
    let (groups, rest) = values.as_chunks::<K>();
    for group in groups {
        let mut word = 0;
        for (index, value) in group.iter().enumerate() {
            word |= (value & mask) << (index as u64 * u64::from(width));
        }
        write(word, K as u32 * width);
    }
    for value in rest {
        write(value & mask, width);
    }
    let last = &mut out[written..];
    last.copy_from_slice(&pending.to_le_bytes()[..last.len()]);
}

/// Takes `K` values from each unaligned word, which must hold them wherever in a byte they start.
#[inline(always)]
fn unpack_merged<const K: usize>(bytes: &[u8], width: u32, out: &mut [u64]) {
    let (mask, stride, mut done) = (u64::MAX >> (64 - width), K * width as usize, 0);
    for group in out.as_chunks_mut::<K>().0 {
        let Some(word) = bytes.get(done * stride / 8..).and_then(<[u8]>::first_chunk) else {
            break;
        };
        let word = u64::from_le_bytes(*word) >> (done * stride % 8);
        for (index, value) in group.iter_mut().enumerate() {
            *value = word >> (index as u64 * u64::from(width)) & mask;
        }
        done += 1;
    }
    unpack_slowly(bytes, done * stride, width, &mut out[done * K..]);
}

fn unpack_slowly(bytes: &[u8], first_bit: usize, width: u32, out: &mut [u64]) {
    for (bit, value) in (first_bit..).step_by(width as usize).zip(out) {
        let rest = &bytes[bit / 8..];
        let word = match rest.first_chunk() {
            Some(word) => u128::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte)),
        };
        *value = (word >> (bit % 8)) as u64 & u64::MAX >> (64 - width);
    }
}
