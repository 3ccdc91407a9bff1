//! The tweakable correlation-robust hash of Guo, Katz, Wang and Yu: `H(x, i) = π(π(x) ^ i) ^ π(x)`.

use super::Aes;
use super::strip::{STRIP, Strip};
use crate::Block;

/// The hash, with π as AES under a public key.
#[derive(Clone)]
pub struct Hash(Aes);

impl Hash {
    /// The hash under `key`.
    pub fn new(key: Block) -> Self {
        Self(Aes::new(key))
    }

    /// `out[i]` becomes the low half of `H(keys[i] ^ offset, tweak + i)`.
    pub fn low(&self, keys: &[Block], offset: Block, tweak: u128, out: &mut [u64]) {
        low(&self.0, keys, offset, tweak, out);
    }

    /// Applies π in place: the part of the hash that all tweaks share.
    pub fn permute(&self, keys: &mut [Block]) {
        self.0.encrypt(keys);
    }

    /// Adds `H(x, tweak + i)` to `out[i]`, where `inner[i]` is `π(x)`.
    pub fn accumulate(&self, inner: &[Block], tweak: u128, out: &mut [Block]) {
        accumulate(&self.0, inner, tweak, out);
    }

    /// `out[j]` becomes `H(x, tweak + (j << 64))`, where `inner` is `π(x)`.
    pub fn stretch(&self, inner: Block, tweak: u128, out: &mut [Block]) {
        stretch(&self.0, inner, tweak, out);
    }
}

kernel! {
    fn low(aes: &Aes, keys: &[Block], offset: Block, tweak: u128, out: &mut [u64]) {
        let (key, offset) = (R::key(aes), Strip::<R, N>::splat(offset));
        let (mut tweaks, stride) = (Strip::count_from(tweak), Strip::splat(Block(STRIP as u128)));
        for (keys, out) in keys.chunks(STRIP).zip(out.chunks_mut(STRIP)) {
            let inner = (Strip::load(keys) ^ offset).encrypt(&key);
            ((inner ^ tweaks).encrypt(&key) ^ inner).store_low(out);
            tweaks = tweaks.zip(stride, R::add);
        }
    }
}

kernel! {
    fn accumulate(aes: &Aes, inner: &[Block], tweak: u128, out: &mut [Block]) {
        let key = R::key(aes);
        let (mut tweaks, stride) = (Strip::<R, N>::count_from(tweak), Strip::splat(Block(STRIP as u128)));
        for (inner, out) in inner.chunks(STRIP).zip(out.chunks_mut(STRIP)) {
            let inner = Strip::load(inner);
            ((inner ^ tweaks).encrypt(&key) ^ inner ^ Strip::load(out)).store(out);
            tweaks = tweaks.zip(stride, R::add);
        }
    }
}

kernel! {
    fn stretch(aes: &Aes, inner: Block, tweak: u128, out: &mut [Block]) {
        let (key, inner) = (R::key(aes), Strip::<R, N>::splat(inner));
        let mut tweaks = Strip::<R, N>::count_from(tweak.rotate_left(64)).map(R::swap_halves);
        for out in out.chunks_mut(STRIP) {
            ((inner ^ tweaks).encrypt(&key) ^ inner).store(out);
            tweaks = tweaks.zip(Strip::splat(Block((STRIP as u128) << 64)), R::add);
        }
    }
}
