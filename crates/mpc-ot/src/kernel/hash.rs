//! The tweakable correlation-robust hash of Guo, Katz, Wang and Yu: `H(x, i) = π(π(x) ^ i) ^ π(x)`.
//!
//! One guess tests every pad that was made under the same key of π (Guo, Katz, Wang, Weng and Yu,
//! CRYPTO 2020), so a key makes few.

use super::register::Register;
use super::strip::{STRIP, Strip};
use super::{Aes, Feed, LINE, Line};
use crate::Block;

/// **Security:** the most pads that one [`Hash`] may make, counting both sides of each COT. Each
/// doubling would cost a bit.
pub const PADS_PER_KEY: usize = 1024;

/// The hashes of one direction of one connection. They are public.
#[derive(Clone)]
pub struct Hashes(Aes);

/// The hash under one key, whose pads are numbered from 0 by their tweaks.
pub struct Hash {
    aes: Aes,
    /// Its high half is the position.
    tweak: u128,
}

impl Hashes {
    /// The family that `seed` selects.
    pub fn new(seed: Block) -> Self {
        Self(Aes::new(seed))
    }

    /// The hash for the transfers from `position` in their stream on. Where those need more pads
    /// than one key may make, `part` tells their keys apart.
    pub fn at(&self, position: u64, part: u64) -> Hash {
        let tweak = u128::from(position) << 64;
        let [key] = self.0.of([Block(tweak | u128::from(part))]);
        Hash { aes: Aes::new(key), tweak }
    }
}

impl Hash {
    /// Sender: the low halves of the hashes of each key and of that key plus `delta`, with the
    /// tweaks from `first` on.
    pub fn both_pads(&self, keys: Feed<'_>, delta: Block, first: usize, pads: [&mut [u64]; 2]) {
        self.book(first, pads[0].len(), 2);
        both_pads(&self.aes, keys, delta, self.tweak + first as u128, pads);
    }

    /// Receiver: the low halves of the hashes of its `cots`, with the tweaks from `first` on, and
    /// the low halves of the COTs themselves.
    pub fn chosen_pads(&self, cots: Feed<'_>, first: usize, pads: &mut [u64], lows: &mut [u64]) {
        self.book(first, pads.len(), 2);
        chosen_pads(&self.aes, cots, self.tweak + first as u128, [pads, lows]);
    }

    /// Applies π in place: the part of the hash that all tweaks share.
    pub fn permute(&self, keys: &mut [Block]) {
        self.aes.encrypt(keys);
    }

    /// Turns each `π(x)` into `H(x, i)`, where `i` is its place.
    pub fn finish(&self, inner: &mut [Block]) {
        self.book(0, inner.len(), 1);
        finish_all(&self.aes, self.tweak, inner);
    }

    /// Adds a pad to each block of `masks`, with its place as the tweak. `inner` holds `π(x)` for
    /// both sides of some COTs, first for one and then for the other. `masks` has rows as long as
    /// a side, a power of two, and bit `bit` of a row's number says which side it takes.
    pub fn mask_rows(&self, inner: &[Line], bit: u32, masks: &mut [Line]) {
        self.book(0, masks.len() * LINE, 1);
        mask_rows(&self.aes, self.tweak, inner, bit, masks);
    }

    /// Shortens keys `(a, b)` of 256 bits to `π(a) ^ a ^ b`, for hashing under another key. `out`
    /// gets a row for each of `offsets`, which is added to the keys first. The number of keys is a
    /// power of two.
    pub fn compress(&self, keys: [&[Line]; 2], offsets: &[[Block; 2]], out: &mut [Line]) {
        self.book(0, out.len() * LINE, 1);
        compress(&self.aes, keys, offsets, out);
    }

    /// Holds the key to its limit, for `len` tweaks from `first` on that each have so many `sides`.
    fn book(&self, first: usize, len: usize, sides: usize) {
        assert!((first + len) * sides <= PADS_PER_KEY, "a key makes only so many pads");
        #[cfg(test)]
        MADE.with_borrow_mut(|made| {
            made.entry(self.aes.rounds[0].0)
                .or_default()
                .extend((first..first + len).map(|tweak| (tweak, sides)))
        });
    }
}

/// For each key, the tweaks that it has served, with the pads that each made.
#[cfg(test)]
type Made = std::collections::HashMap<u128, Vec<(usize, usize)>>;

#[cfg(test)]
thread_local! {
    /// What this thread has made, through however many hashes.
    pub(crate) static MADE: std::cell::RefCell<Made> = Default::default();
}

#[inline(always)]
fn finish<R: Register, const N: usize>(
    key: &R::Key,
    inner: Strip<R, N>,
    tweaks: Strip<R, N>,
) -> Strip<R, N> {
    (inner ^ tweaks).encrypt(key) ^ inner
}

kernel! {
    fn both_pads(aes: &Aes, keys: Feed<'_>, delta: Block, tweak: u128, pads: [&mut [u64]; 2]) {
        Pairs::<R> { key: aes.key::<R>(), delta: Some(delta) }.write::<N, M>(keys, tweak, pads);
    }
}

kernel! {
    fn chosen_pads(aes: &Aes, cots: Feed<'_>, tweak: u128, out: [&mut [u64]; 2]) {
        Pairs::<R> { key: aes.key::<R>(), delta: None }.write::<N, M>(cots, tweak, out);
    }
}

/// Makes two words of each COT: its pad, and the pad of its other side or else its own low half.
struct Pairs<R: Register> {
    key: R::Key,
    delta: Option<Block>,
}

impl<R: Register> Pairs<R> {
    #[inline(always)]
    fn write<const N: usize, const M: usize>(
        &self,
        feed: Feed<'_>,
        tweak: u128,
        out: [&mut [u64]; 2],
    ) {
        let [first, second] = out;
        match feed {
            Feed::Stored(cots) => {
                let outs = first.chunks_mut(STRIP).zip(second.chunks_mut(STRIP));
                for ((tweak, cots), out) in
                    (tweak..).step_by(STRIP).zip(cots.chunks(STRIP)).zip(outs)
                {
                    let pair = self.of(Strip::<R, N>::load(cots), Strip::count_from(tweak));
                    pair[0].store_low(out.0);
                    pair[1].store_low(out.1);
                }
            }
            Feed::Lpn(lpn) => {
                let (first, second) = (first.as_chunks_mut::<LINE>().0, second.as_chunks_mut().0);
                let mut tweaks = Strip::<R, M>::count_from(tweak);
                lpn.lines(
                    #[inline(always)]
                    |place, cots| {
                        [first[place], second[place]] =
                            Strip::low_halves(self.of(Strip(cots), tweaks));
                        tweaks = tweaks.zip(Strip::splat(Block(LINE as u128)), R::add);
                    },
                );
            }
        }
    }

    #[inline(always)]
    fn of<const N: usize>(&self, cots: Strip<R, N>, tweaks: Strip<R, N>) -> [Strip<R, N>; 2] {
        let pads = finish(&self.key, cots.encrypt(&self.key), tweaks);
        let Some(delta) = self.delta else { return [pads, cots] };
        [pads, finish(&self.key, (cots ^ Strip::splat(delta)).encrypt(&self.key), tweaks)]
    }
}

kernel! {
    fn finish_all(aes: &Aes, tweak: u128, inner: &mut [Block]) {
        let key = aes.key::<R>();
        for (tweak, inner) in (tweak..).step_by(STRIP).zip(inner.chunks_mut(STRIP)) {
            finish(&key, Strip::<R, N>::load(inner), Strip::count_from(tweak)).store(inner);
        }
    }
}

kernel! {
    fn mask_rows(aes: &Aes, tweak: u128, inner: &[Line], bit: u32, masks: &mut [Line]) {
        let (key, row) = (aes.key::<R>(), inner.len() / 2);
        for (first, masks) in (0..).step_by(STRIP / LINE).zip(masks.chunks_mut(STRIP / LINE)) {
            let inner = Strip::<R, N>::of_lines(first, #[inline(always)] |line| inner[line >> bit & row | line & (row - 1)]);
            let masks: &mut [Block] = bytemuck::cast_slice_mut(masks);
            (finish(&key, inner, Strip::count_from(tweak + (first * LINE) as u128)) ^ Strip::load(masks)).store(masks);
        }
    }
}

kernel! {
    fn compress(aes: &Aes, keys: [&[Line]; 2], offsets: &[[Block; 2]], out: &mut [Line]) {
        let (key, row) = (aes.key::<R>(), keys[0].len());
        // A last strip may reach beyond the rows, and is then cut short.
        let (shift, last) = (row.ilog2(), offsets.len() - 1);
        for (first, out) in (0..).step_by(STRIP / LINE).zip(out.chunks_mut(STRIP / LINE)) {
            let mut halves = [Strip::<R, N>::splat(Block(0)); 2];
            for half in 0..2 {
                halves[half] = Strip::of_lines(first, #[inline(always)] |line| keys[half][line & (row - 1)]);
                for index in 0..N {
                    let line = first + index / M;
                    halves[half].0[index] = halves[half].0[index].xor(R::splat(offsets[last.min(line >> shift)][half]));
                }
            }
            (halves[0].encrypt(&key) ^ halves[0] ^ halves[1]).store(bytemuck::cast_slice_mut(out));
        }
    }
}
