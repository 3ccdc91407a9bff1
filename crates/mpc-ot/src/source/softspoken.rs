//! SoftSpoken OT extension (Roy, CRYPTO 2022). With slices of `k = 1` bit it is IKNP.
//!
//! For each slice `α` of `Δ`, the COT receiver knows `2^k` seeds, and the sender all but number `α`.
//! The sender keeps seed `x` in place `x ^ α`, so the missing one is always first and no index is
//! secret. Summing the seeds' streams by the bits of their places then gives rows that differ
//! between the parties by `α`'s bits times the sum `u` of all the streams.

use chacha20::ChaCha20Rng;

use super::base;
use crate::kernel::{self, Aes, MATRIX, Matrix, Row, STRIP, vectorised};
use crate::{Block, Secret};

/// Two masked sums for each base OT.
pub(super) const SET_UP_BYTES: usize = 2 * base::COUNT * Block::BYTES;

/// What the receiver sends for `count` COTs, which come in multiples of 128.
pub(super) fn message_bytes(k: usize, count: usize) -> usize {
    (128 / k - 1) * count.div_ceil(128) * Block::BYTES
}

/// One party's seeds, and how far their streams have been used.
pub(super) struct Extension {
    k: usize,
    /// Slice after slice.
    leaves: Vec<Aes>,
    counter: u128,
}

impl Extension {
    /// The receiver grows a tree for each slice. Under the base OT of each level it offers the sum
    /// of the left nodes or that of the right ones.
    pub fn receiver(k: usize, base_keys: &[[Block; 2]], rng: &mut ChaCha20Rng) -> (Self, Vec<u8>) {
        let (mut leaves, mut message) =
            (Vec::with_capacity((128 / k) << k), Vec::with_capacity(SET_UP_BYTES));
        let mut nodes = Secret::<Block>::zeros(1 << k);
        for keys in base_keys.chunks(k) {
            nodes[0] = Block::random(rng);
            for (level, &(mut sums)) in keys.iter().enumerate() {
                for parent in 0..1 << level {
                    let [left, right] = children(nodes[parent]);
                    (nodes[parent], nodes[parent + (1 << level)]) = (left, right);
                    sums = [sums[0] ^ left, sums[1] ^ right];
                }
                message.extend_from_slice(bytemuck::bytes_of(&sums));
            }
            leaves.extend(nodes.iter().map(|&seed| Aes::new(seed)));
        }
        (Self { k, leaves, counter: 0 }, message)
    }

    /// The sender, whose base OTs chose the complement of `delta`: the side away from its path.
    pub fn sender(k: usize, delta: Block, base_keys: &[Block], mut message: &[u8]) -> Self {
        let (mut leaves, mut nodes) =
            (Vec::with_capacity((128 / k) << k), Secret::<Block>::zeros(1 << k));
        for (index, &key) in base_keys.iter().enumerate() {
            let (level, bit, mut sums) = (index % k, delta.bit(index), [Block(0); 2]);
            let along_and_away = |[left, right]: [Block; 2]| {
                [left, right].map(|side| side ^ (left ^ right).when(bit))
            };
            Block::read(&mut message, &mut sums);
            let mut sibling = along_and_away(sums)[1] ^ key;
            for parent in 1..1 << level {
                [nodes[parent], nodes[parent + (1 << level)]] =
                    along_and_away(children(nodes[parent]));
                sibling ^= nodes[parent + (1 << level)];
            }
            nodes[1 << level] = sibling;
            if level == k - 1 {
                leaves.extend(nodes[1..].iter().map(|&seed| Aes::new(seed)));
            }
        }
        Self { k, leaves, counter: 0 }
    }

    /// The receiver's side of `count` COTs. It sends how each slice's `u` differs from the first's,
    /// whose bits are the random choices.
    pub fn receive(&mut self, count: usize, message: &mut Vec<u8>) -> Secret<Block> {
        message.reserve(message_bytes(self.k, count));
        let mut choices = [Block(0); STRIP];
        let cots = self.extend(count, |slice, width, sum, rows| {
            if slice == 0 {
                (choices, rows[0]) = (sum, sum);
                return;
            }
            let difference: Row = std::array::from_fn(|index| sum[index] ^ choices[index]);
            message.extend_from_slice(bytemuck::cast_slice(&difference[..width]));
        });
        kernel::wipe(&mut choices);
        cots
    }

    /// The sender's side of `count` COTs, from the front of the receiver's `message`.
    pub fn send(&mut self, delta: Block, count: usize, message: &mut &[u8]) -> Secret<Block> {
        let k = self.k;
        let masks: Secret<u64> =
            (0..128).map(|index| Block(u128::MAX).when(delta.bit(index)).0 as u64).collect();
        self.extend(count, |slice, width, _, rows| {
            if slice == 0 {
                rows[0] = [Block(0); STRIP];
                return;
            }
            let difference;
            (difference, *message) = message.split_at(width * Block::BYTES);
            vectorised(
                #[inline(always)]
                || {
                    for (row, mask) in rows.iter_mut().zip(&masks[slice * k..]) {
                        for (word, bytes) in bytemuck::cast_slice_mut::<_, u64>(row)
                            .iter_mut()
                            .zip(difference.as_chunks().0)
                        {
                            *word ^= u64::from_le_bytes(*bytes) & mask;
                        }
                    }
                },
            );
        })
    }

    /// Builds one matrix after another. `adjust(slice, width, u, rows)` sees each slice's rows, of
    /// which the first `width` blocks count.
    #[inline(always)]
    fn extend(
        &mut self,
        count: usize,
        mut adjust: impl FnMut(usize, usize, Row, &mut [Row]),
    ) -> Secret<Block> {
        let mut cots = Secret::<Block>::zeros(count.next_multiple_of(MATRIX));
        for (number, matrix) in
            bytemuck::cast_slice_mut::<_, Matrix>(&mut cots).iter_mut().enumerate()
        {
            let width = (count - number * MATRIX).div_ceil(128).min(STRIP);
            let slices =
                self.leaves.chunks(self.leaves.len() * self.k / 128).zip(matrix.chunks_mut(self.k));
            for (slice, (leaves, rows)) in slices.enumerate() {
                let sum = kernel::fold(leaves, self.counter, rows);
                adjust(slice, width, sum, rows);
            }
            self.counter += STRIP as u128;
            kernel::transpose(matrix);
            if width < STRIP {
                (1..128).for_each(|row| {
                    matrix
                        .as_flattened_mut()
                        .copy_within(row * STRIP..row * STRIP + width, row * width)
                });
            }
        }
        cots.truncate(count);
        cots
    }
}

/// The length-doubling PRG of the trees.
fn children(node: Block) -> [Block; 2] {
    let mut children = [Block(0), Block(1)];
    Aes::new(node).encrypt(&mut children);
    children
}
