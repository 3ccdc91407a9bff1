//! Values of any width in exactly the bytes that they need.
//!
//! The width is cut into planes of 64, 32, 16 and 8 bits and a rest below 8, from the low bits up.
//! One plane holds its part of every value, so that vectors can narrow and widen it. In the rest,
//! the values lie end to end, lowest bit first.

use super::vectorised;

/// Values are narrowed to their last plane this many at a time.
const TILE: usize = 256;

/// Appends the low `width` bits of each value, for a width from 1 to 64. The spare bits of the last
/// byte are zero.
pub fn pack(values: &[u64], width: u32, out: &mut Vec<u8>) {
    let (start, len) = (out.len(), (values.len() * width as usize).div_ceil(8));
    out.resize(start + len, 0);
    let mut out = &mut out[start..];
    vectorised(
        #[inline(always)]
        || {
            if width == 1 {
                return pack_bits(values, out);
            }
            pack_plane::<8>(values, width, &mut out);
            pack_plane::<4>(values, width, &mut out);
            pack_plane::<2>(values, width, &mut out);
            pack_plane::<1>(values, width, &mut out);
            if !width.is_multiple_of(8) {
                pack_rest(values, width, out);
            }
        },
    );
}

/// Fills `out` with the values of `width` bits that one call of [`pack`] put at the front of `bytes`.
pub fn unpack(mut bytes: &[u8], width: u32, out: &mut [u64]) {
    vectorised(
        #[inline(always)]
        || {
            if width == 1 {
                return unpack_bits(bytes, out);
            }
            unpack_plane::<8>(&mut bytes, width, out);
            unpack_plane::<4>(&mut bytes, width, out);
            unpack_plane::<2>(&mut bytes, width, out);
            unpack_plane::<1>(&mut bytes, width, out);
            if !width.is_multiple_of(8) {
                unpack_rest(bytes, width, out);
            }
        },
    );
}

/// Where the plane of `bits` bits starts in a value, if the width has one.
#[inline(always)]
fn plane(width: u32, bits: usize) -> Option<u32> {
    (width & bits as u32 != 0).then_some(width & !(2 * bits as u32 - 1))
}

/// The bits of a word that the planes below `shift` have filled.
#[inline(always)]
fn below(shift: u32) -> u64 {
    (1 << shift) - 1
}

#[inline(always)]
fn pack_plane<const BYTES: usize>(values: &[u64], width: u32, out: &mut &mut [u8]) {
    let Some(shift) = plane(width, 8 * BYTES) else { return };
    let front;
    (front, *out) = std::mem::take(out).split_at_mut(values.len() * BYTES);
    for (part, value) in front.as_chunks_mut::<BYTES>().0.iter_mut().zip(values) {
        part.copy_from_slice(&(value >> shift).to_le_bytes()[..BYTES]);
    }
}

#[inline(always)]
fn unpack_plane<const BYTES: usize>(bytes: &mut &[u8], width: u32, out: &mut [u64]) {
    let Some(shift) = plane(width, 8 * BYTES) else { return };
    let front;
    (front, *bytes) = bytes.split_at(out.len() * BYTES);
    for (value, part) in out.iter_mut().zip(front.as_chunks::<BYTES>().0) {
        let mut word = [0; 8];
        word[..BYTES].copy_from_slice(part);
        *value = *value & below(shift) | u64::from_le_bytes(word) << shift;
    }
}

#[inline(always)]
fn pack_rest(values: &[u64], width: u32, out: &mut [u8]) {
    let (shift, bits) = (width & !7, width as usize % 8);
    let mut words = [0u64; TILE / 8];
    for (values, out) in values.chunks(TILE).zip(out.chunks_mut(TILE / 8 * bits)) {
        let words = &mut words[..values.len().div_ceil(8)];
        words[words.len() - 1] = 0;
        for (byte, value) in bytemuck::cast_slice_mut::<_, u8>(words).iter_mut().zip(values) {
            *byte = (value >> shift) as u8;
        }
        let steps = steps(bits as u32);
        for word in &mut *words {
            for (half, kept, moved) in steps {
                *word = *word & kept | (*word >> half & kept) << moved;
            }
        }
        for (at, word) in (0..).step_by(bits).zip(&*words) {
            write_word(*word, &mut out[at..]);
        }
    }
    super::wipe(&mut words);
}

#[inline(always)]
fn unpack_rest(bytes: &[u8], width: u32, out: &mut [u64]) {
    let (shift, bits) = (width & !7, width as usize % 8);
    let mut words = [0u64; TILE / 8];
    for (first, out) in (0..).step_by(TILE / 8 * bits).zip(out.chunks_mut(TILE)) {
        let (words, bytes) = (&mut words[..out.len().div_ceil(8)], &bytes[first..]);
        for (at, word) in (0..).step_by(bits).zip(&mut *words) {
            *word = first_word(&bytes[at..]);
        }
        let [first, second, third] = steps(bits as u32);
        for word in &mut *words {
            for (half, kept, moved) in [third, second, first] {
                *word = *word & kept | (*word >> moved & kept) << half;
            }
        }
        for (value, &byte) in out.iter_mut().zip(bytemuck::cast_slice::<_, u8>(words)) {
            *value = *value & below(shift) | u64::from(byte) << shift;
        }
    }
    super::wipe(&mut words);
}

/// The commonest width, in the layout of any other rest.
#[inline(always)]
fn pack_bits(values: &[u64], out: &mut [u8]) {
    let (groups, rest) = values.as_chunks::<64>();
    let (words, last) = out.split_at_mut(8 * groups.len());
    for (word, group) in words.as_chunks_mut::<8>().0.iter_mut().zip(groups) {
        *word = join_bits(group).to_le_bytes();
    }
    write_word(join_bits(rest), last);
}

#[inline(always)]
fn unpack_bits(bytes: &[u8], out: &mut [u64]) {
    let (groups, rest) = out.as_chunks_mut::<64>();
    let (words, last) = bytes.split_at(8 * groups.len());
    for (group, word) in groups.iter_mut().zip(words.as_chunks().0) {
        spread_bits(u64::from_le_bytes(*word), group);
    }
    spread_bits(first_word(last), rest);
}

#[inline(always)]
fn spread_bits(word: u64, out: &mut [u64]) {
    for (bit, value) in out.iter_mut().enumerate() {
        *value = word >> bit & 1;
    }
}

#[inline(always)]
fn join_bits(values: &[u64]) -> u64 {
    let mut word = 0;
    for (bit, value) in values.iter().enumerate() {
        word |= (value & 1) << bit;
    }
    word
}

/// Writes as much of `word` as fits.
#[inline(always)]
fn write_word(word: u64, out: &mut [u8]) {
    match out.first_chunk_mut() {
        Some(whole) => *whole = word.to_le_bytes(),
        None => out.iter_mut().zip(word.to_le_bytes()).for_each(|(out, byte)| *out = byte),
    }
}

/// The first eight bytes, or all of them and then zeros.
#[inline(always)]
fn first_word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(whole) => u64::from_le_bytes(*whole),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// Three steps close the gaps between eight values of `bits` bits that have a byte each. A step
/// joins the halves of every field: it gives a half's size, the bits of the low halves that count,
/// and how many those are in each.
#[inline(always)]
fn steps(bits: u32) -> [(u32, u64, u32); 3] {
    [
        (8, 0x0001_0001_0001_0001 * below(bits), bits),
        (16, 0x0000_0001_0000_0001 * below(2 * bits), 2 * bits),
        (32, below(4 * bits), 4 * bits),
    ]
}
