//! The transfers that a [`Lane`](crate::Lane) offers.
//!
//! Each turns random COTs into chosen ones in the same way. The receiver sends its choice XOR the
//! COT's random bit, a *flip*. The sender adds `flip * delta` to its key `K`, after which the
//! receiver holds `K ^ choice * delta`: the hashes of `K` and `K ^ delta` are two pads, of which the
//! receiver knows just the chosen one. A hash's tweak is the COT's position in its stream, with the
//! number of the output block in the high half, so no tweak repeats.

mod bits;
mod correlated;
mod pads;
mod plain;
mod row;
mod short;

pub use self::correlated::{Correlation, Term};
pub use self::row::Table;
use crate::kernel::{self, vectorised};
use crate::word::sealed::Packed;
use crate::{Block, Error, Result, Word};

/// Values are worked in tiles of about this many, which stay in the first-level cache. A tile is a
/// multiple of 8, so that packed tiles join without padding.
const TILE: usize = 512;

/// From this many index bits on, one KKOT is cheaper than that many IKNP transfers.
const KKOT_FROM: u32 = 3;

/// Keeps the tweaks of KKOT apart from those of COTs.
const KKOT_TWEAK: u128 = 1 << 127;

fn tiles(count: usize, tile: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).step_by(tile).map(move |start| start..count.min(start + tile))
}

fn require(condition: bool, rule: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Misuse(rule)) }
}

/// Receiver: appends the flips that turn the COTs' random bits into bit `bit` of `choices`.
fn write_flips(keys: &[Block], choices: &[u64], bit: u32, scratch: &mut [u64], out: &mut Vec<u8>) {
    let flips = &mut scratch[..keys.len()];
    vectorised(
        #[inline(always)]
        || {
            for ((flip, key), choice) in flips.iter_mut().zip(keys).zip(choices) {
                *flip = key.0 as u64 ^ choice >> bit;
            }
        },
    );
    kernel::pack(flips, 1, out);
}

/// Sender: applies the flips at the front of `request` to `keys`.
fn apply_flips(keys: &mut [Block], delta: Block, request: &mut &[u8], scratch: &mut [u64]) {
    let flips = &mut scratch[..keys.len()];
    u64::unpack(request, 1, flips);
    let halves: [u64; 2] = bytemuck::cast(delta);
    vectorised(
        #[inline(always)]
        || {
            for (key, &flip) in
                bytemuck::cast_slice_mut::<_, [u64; 2]>(keys).iter_mut().zip(&*flips)
            {
                *key = [key[0] ^ halves[0].when(flip), key[1] ^ halves[1].when(flip)];
            }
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
