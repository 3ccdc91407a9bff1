//! One level of a half-tree (Guo et al., EUROCRYPT 2023).
//!
//! A node `p` has the children `H(p)` and `p ^ H(p)`, where `H(p) = π(σp) ^ σp` and
//! `σ(high, low) = (high ^ low, high)`. All left children lie before all right ones, in the order of
//! their parents, so nothing is shuffled.

use super::Aes;
use super::strip::{STRIP, Strip};
use crate::Block;

kernel! {
    /// Replaces the parents in the first half of `nodes` by their children, each ANDed with `keep`.
    /// Gives the XOR of the left children, from before the AND.
    pub fn grow(aes: &Aes, nodes: &mut [Block], keep: Block) -> Block {
        let (key, keep) = (R::key(aes), Strip::<R, N>::splat(keep));
        let (high, mut sum) = (Strip::splat(Block(u128::MAX << 64)), Strip::splat(Block(0)));
        let (left, right) = nodes.split_at_mut(nodes.len() / 2);
        let width = left.len().min(STRIP);
        for (left, right) in left.chunks_mut(STRIP).zip(right.chunks_mut(STRIP)) {
            let parents = Strip::<R, N>::load(left);
            let sigma = parents.map(R::swap_halves) ^ (parents & high);
            let hashes = sigma.encrypt(&key) ^ sigma;
            sum = sum ^ hashes;
            (hashes & keep).store(left);
            ((hashes ^ parents) & keep).store(right);
        }
        sum.blocks()[..width].iter().fold(Block(0), |sum, &block| sum ^ block)
    }
}

kernel! {
    /// Adds `patches` to the two children of parent number `secret`, touching all nodes alike.
    pub fn mend(nodes: &mut [Block], secret: u32, patches: [Block; 2]) {
        const EACH_WORD: u128 = u128::MAX / u32::MAX as u128;
        let secret = Strip::<R, N>::splat(Block(u128::from(secret) * EACH_WORD));
        let mut numbers = Strip::load(&const {
            let (mut numbers, mut index) = ([Block(0); STRIP], 0);
            while index < STRIP {
                numbers[index] = Block(index as u128 * EACH_WORD);
                index += 1;
            }
            numbers
        });
        let (left, right) = nodes.split_at_mut(nodes.len() / 2);
        for (left, right) in left.chunks_mut(STRIP).zip(right.chunks_mut(STRIP)) {
            let here = secret.zip(numbers, R::equal_words);
            (Strip::load(left) ^ (here & Strip::splat(patches[0]))).store(left);
            (Strip::load(right) ^ (here & Strip::splat(patches[1]))).store(right);
            numbers = numbers.zip(Strip::splat(Block(STRIP as u128 * EACH_WORD)), R::add);
        }
    }
}
