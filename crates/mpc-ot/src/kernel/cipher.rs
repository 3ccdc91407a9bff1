//! AES-128.

use super::strip::{STRIP, Strip};
use crate::Block;

/// An AES-128 key, wiped on drop.
#[derive(Clone)]
pub struct Aes {
    /// The key, and on a CPU with AES-NI the round keys that follow from it.
    pub(super) rounds: [Block; 11],
}

impl Aes {
    /// Expands a key.
    pub fn new(key: Block) -> Self {
        let mut aes = Self { rounds: [key; 11] };
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("aes") {
            // SAFETY: the CPU has AES-NI.
            unsafe { super::x86::expand_key(&mut aes.rounds) };
        }
        aes
    }

    /// Encrypts each block in place.
    pub fn encrypt(&self, blocks: &mut [Block]) {
        encrypt(self, blocks);
    }
}

impl Drop for Aes {
    fn drop(&mut self) {
        super::wipe(&mut self.rounds);
    }
}

kernel! {
    fn encrypt(aes: &Aes, blocks: &mut [Block]) {
        let key = R::key(aes);
        for blocks in blocks.chunks_mut(STRIP) {
            Strip::<R, N>::load(blocks).encrypt(&key).store(blocks);
        }
    }
}
