//! AES-128.

use super::register::{Register, RoundKeys};
use super::strip::{STRIP, Strip};
use crate::Block;

/// An AES-128 key, wiped on drop.
#[derive(Clone)]
pub struct Aes {
    pub(super) rounds: RoundKeys,
}

impl Aes {
    /// Expands a key.
    pub fn new(key: Block) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("aes") && is_x86_feature_detected!("ssse3") {
            // SAFETY: the CPU has both.
            return Self { rounds: unsafe { super::x86::expand_key(key) } };
        }
        Self { rounds: [key; 11] }
    }

    /// The encryptions of a few blocks.
    #[inline]
    pub fn of<const COUNT: usize>(&self, blocks: [Block; COUNT]) -> [Block; COUNT] {
        #[cfg(target_arch = "x86_64")]
        if super::Level::current() > super::Level::Portable {
            // SAFETY: each of those levels has AES-NI.
            return unsafe { super::x86::encrypt_few(&self.rounds, blocks) };
        }
        Block::encrypt(&self.key::<Block>(), blocks)
    }

    /// Encrypts each block in place.
    pub fn encrypt(&self, blocks: &mut [Block]) {
        encrypt(self, blocks);
    }

    /// The key, made ready for registers of the kind `R`.
    #[inline(always)]
    pub(super) fn key<R: Register>(&self) -> R::Key {
        R::key(&self.rounds)
    }
}

impl Drop for Aes {
    fn drop(&mut self) {
        super::wipe(&mut self.rounds);
    }
}

kernel! {
    fn encrypt(aes: &Aes, blocks: &mut [Block]) {
        let key = aes.key::<R>();
        for blocks in blocks.chunks_mut(STRIP) {
            Strip::<R, N>::load(blocks).encrypt(&key).store(blocks);
        }
    }
}
