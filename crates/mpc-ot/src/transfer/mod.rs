//! The transfers that a [`Lane`](crate::Lane) offers.
//!
//! Each turns random COTs into chosen ones in the same way. The receiver sends its choice XOR the
//! COT's random bit, a *flip*. The sender adds `flip * delta` to its key `K`, after which the
//! receiver holds `K ^ choice * delta`: the hashes of `K` and `K ^ delta` are two pads, of which the
//! receiver knows just the chosen one. The hash's key follows from the COTs' position in their
//! stream, and the tweak numbers the pads under that key, so no pair of the two repeats.

mod bits;
mod correlated;
mod masks;
mod pads;
mod plain;
mod row;
mod short;
#[cfg(test)]
mod tests;

pub use self::correlated::{Correlation, Term};
pub use self::row::Table;
use crate::kernel::{self, PADS_PER_KEY, vectorised};
use crate::{Block, Error, Result, Word};

/// Values are worked in tiles of up to this many, which share a hash key and stay in the first-level
/// cache. A tile is a multiple of 8, so that packed tiles join without padding.
const TILE: usize = PADS_PER_KEY / 2;

/// From this many index bits on, one KKOT is cheaper than that many IKNP transfers.
const KKOT_FROM: u32 = 3;

/// One transfer works on at most this many values: up to 16 GiB of them.
const MAX_VALUES: usize = 1 << 30;

fn tiles(count: usize, tile: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).step_by(tile).map(move |start| start..count.min(start + tile))
}

fn require(condition: bool, rule: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Misuse(rule)) }
}

/// Refuses a transfer whose values, the product of `dimensions`, could not be held. A dimension of 0
/// counts as 1, since the others still size the working space.
fn require_room(dimensions: &[usize]) -> Result<()> {
    let values =
        dimensions.iter().fold(1, |product: usize, &len| product.saturating_mul(len.max(1)));
    require(values <= MAX_VALUES, "one transfer takes at most 2^30 values")
}

/// Receiver: gives words whose lowest bits are the COTs' random choices.
fn copy_lows(cots: &[Block], lows: &mut [u64]) {
    vectorised(
        #[inline(always)]
        || lows.iter_mut().zip(cots).for_each(|(low, cot)| *low = cot.0 as u64),
    );
}

/// Receiver: turns those words into the flips for bit `bit` of `choices`, and appends the flips.
fn write_flips(lows: &mut [u64], choices: &[u64], bit: u32, out: &mut Vec<u8>) {
    vectorised(
        #[inline(always)]
        || lows.iter_mut().zip(choices).for_each(|(low, choice)| *low ^= choice >> bit),
    );
    kernel::pack(lows, 1, out);
}

/// Sender: applies the receiver's flips to `keys`.
fn apply_flips(keys: &mut [Block], delta: Block, flips: &[u64]) {
    let halves: [u64; 2] = bytemuck::cast(delta);
    vectorised(
        #[inline(always)]
        || {
            for (key, &flip) in bytemuck::cast_slice_mut::<_, [u64; 2]>(keys).iter_mut().zip(flips)
            {
                *key = [key[0] ^ halves[0].when(flip), key[1] ^ halves[1].when(flip)];
            }
        },
    );
}

/// Fills `out` with `keys` plus `offset`.
fn add_offset(keys: &[Block], offset: Block, out: &mut [Block]) {
    let offset: [u64; 2] = bytemuck::cast(offset);
    let (keys, out): (&[[u64; 2]], &mut [[u64; 2]]) =
        (bytemuck::cast_slice(keys), bytemuck::cast_slice_mut(out));
    vectorised(
        #[inline(always)]
        || {
            out.iter_mut()
                .zip(keys)
                .for_each(|(out, key)| *out = [key[0] ^ offset[0], key[1] ^ offset[1]])
        },
    );
}

/// Clears the bits of each share from `width` on. They are bare pad bits, by which the sender could
/// tell the choice if it ever saw them.
fn reduce<W: Word>(shares: &mut [W], width: u32) {
    let mask = !W::ZERO >> (W::BITS - width);
    vectorised(
        #[inline(always)]
        || shares.iter_mut().for_each(|share| *share = *share & mask),
    );
}

/// Word `index` of a block, counted from its low end.
#[inline(always)]
fn word_of<W: Word>(block: Block, index: usize) -> W {
    W::of((block.0 >> (index as u32 * W::BITS % 128)) as i128)
}

/// How many words fit a block.
const fn words_per_block<W: Word>() -> usize {
    (128 / W::BITS) as usize
}
