//! SoftSpoken OT extension (Roy, CRYPTO 2022). With slices of `k = 1` bit it is IKNP.
//!
//! For each slice `α` of `Δ`, the COT receiver knows `2^k` seeds, and the sender all but number `α`.
//! The sender keeps seed `x` in place `x ^ α`, so the missing one is always first and no index is
//! secret. Summing the seeds' streams by the bits of their places then gives rows that differ
//! between the parties by `α`'s bits times the sum `u` of all the streams.
//!
//! No two seeds that are hidden from the sender encrypt the same block, nor but by chance on two
//! connections, so a guess tests only one of them.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use chacha20::ChaCha20Rng;

use super::base;
use super::workspace::{Lot, Workspace};
use crate::kernel::{self, Aes, Feed, LINE, Line, MATRIX, Matrix, Row, STRIP};
use crate::{Block, Secret};

/// What the receiver sends for `count` COTs, which come in multiples of 128.
pub(super) fn message_bytes(k: usize, count: usize) -> usize {
    (128 / k - 1) * count.div_ceil(128) * Block::BYTES
}

/// One party's seeds, and how far their streams have been used.
pub(super) struct Extension {
    seeds: Arc<Seeds>,
    counter: u64,
}

struct Seeds {
    k: usize,
    salt: Salt,
    /// Slice after slice.
    leaves: Vec<Aes>,
    side: Side,
}

enum Side {
    /// Each bit of `Δ`, in all places of a word.
    Sender {
        masks: Secret<u64>,
    },
    Receiver,
}

/// Some COTs of the extension, yet to be computed.
pub(super) struct Stretch {
    seeds: Arc<Seeds>,
    counter: u64,
    count: usize,
    /// For the sender, the receiver's message.
    message: Bytes,
}

impl Extension {
    /// The receiver grows a tree for each slice. It also gives what the base OT of each level is to
    /// offer: the sum of the left nodes, and that of the right ones.
    pub fn receiver(k: usize, salt: Salt, rng: &mut ChaCha20Rng) -> (Self, Secret<[Block; 2]>) {
        let mut leaves = Vec::with_capacity((128 / k) << k);
        let (mut nodes, mut sums) =
            (Secret::zeros(1 << k), Secret::<[Block; 2]>::zeros(base::COUNT));
        for (slice, sums) in sums.chunks_mut(k).enumerate() {
            nodes[0] = Block::random(rng);
            for (level, sums) in sums.iter_mut().enumerate() {
                for parent in 0..1 << level {
                    let [left, right] = children(nodes[parent], salt, slice * k + level);
                    (nodes[parent], nodes[parent + (1 << level)]) = (left, right);
                    *sums = [sums[0] ^ left, sums[1] ^ right];
                }
            }
            leaves.extend(nodes.iter().map(|&seed| Aes::new(seed)));
        }
        let seeds = Arc::new(Seeds { k, salt, leaves, side: Side::Receiver });
        (Self { seeds, counter: 0 }, sums)
    }

    /// The sender, whose base OTs chose the complement of `delta`: the `sums` away from its path.
    pub fn sender(k: usize, salt: Salt, delta: Block, sums: &[Block]) -> Self {
        let (mut leaves, mut nodes) =
            (Vec::with_capacity((128 / k) << k), Secret::<Block>::zeros(1 << k));
        for (index, &(mut sibling)) in sums.iter().enumerate() {
            let (level, bit) = (index % k, delta.bit(index));
            let along_and_away = |[left, right]: [Block; 2]| {
                let swap = (left ^ right).when(bit);
                [left ^ swap, right ^ swap]
            };
            for parent in 1..1 << level {
                [nodes[parent], nodes[parent + (1 << level)]] =
                    along_and_away(children(nodes[parent], salt, index));
                sibling ^= nodes[parent + (1 << level)];
            }
            nodes[1 << level] = sibling;
            if level == k - 1 {
                leaves.extend(nodes[1..].iter().map(|&seed| Aes::new(seed)));
            }
        }
        let masks =
            (0..128).map(|index| Block(u128::MAX).when(delta.bit(index)).0 as u64).collect();
        let seeds = Arc::new(Seeds { k, salt, leaves, side: Side::Sender { masks } });
        Self { seeds, counter: 0 }
    }

    /// Books the next `count` COTs. The sender takes their message from the front of `heard`.
    pub fn stretch(&mut self, count: usize, heard: &mut Bytes) -> Stretch {
        let (seeds, counter) = (self.seeds.clone(), self.counter);
        self.counter += (count.div_ceil(MATRIX) * STRIP) as u64;
        let len = match seeds.side {
            Side::Sender { .. } => message_bytes(seeds.k, count),
            Side::Receiver => 0,
        };
        Stretch { seeds, counter, count, message: heard.split_to(len) }
    }
}

impl Stretch {
    /// **Tuning:** whether its COTs take less time to compute when they are drawn, the receiver's
    /// for a second time, than to store and fetch.
    pub fn is_cheap(&self) -> bool {
        self.seeds.k <= 4
    }

    /// Computes all the COTs. The receiver appends its message to `said`.
    pub fn compute(&self, said: &mut Vec<u8>) -> Secret<Block> {
        let mut cots = Secret::<Block>::zeros(self.count.next_multiple_of(MATRIX));
        for (number, matrix) in bytemuck::cast_slice_mut(&mut cots).iter_mut().enumerate() {
            self.rows(number, matrix, Some(said));
            self.transpose(number, matrix);
        }
        cots.truncate(self.count);
        cots
    }

    /// The receiver appends its message to `said`, and computes no more than that takes.
    pub fn speak(&self, said: &mut Vec<u8>) {
        if let Side::Receiver = self.seeds.side {
            let mut matrix = Secret::<Line>::zeros(MATRIX / LINE);
            said.reserve(message_bytes(self.seeds.k, self.count) + size_of::<Row>());
            for number in 0..self.count.div_ceil(MATRIX) {
                self.rows(number, &mut bytemuck::cast_slice_mut(&mut matrix)[0], Some(said));
            }
        }
    }

    /// The first of `cots`, up to the end of their matrix.
    pub fn feed<'a>(&self, cots: Range<usize>, space: &'a mut Workspace) -> Feed<'a> {
        let (number, start) = (cots.start / MATRIX, cots.start % MATRIX);
        let lot = Lot::Matrix { counter: self.counter_of(number) };
        let lines = space.lines.hold(lot, MATRIX / LINE, |lines| {
            let matrix = &mut bytemuck::cast_slice_mut(lines)[0];
            self.rows(number, matrix, None);
            self.transpose(number, matrix);
        });
        Feed::Stored(&bytemuck::cast_slice(lines)[start..MATRIX.min(start + cots.len())])
    }

    fn counter_of(&self, number: usize) -> u64 {
        self.counter + (number * STRIP) as u64
    }

    /// How many blocks of each of a matrix's rows count.
    fn width(&self, number: usize) -> usize {
        (self.count - number * MATRIX).div_ceil(128).min(STRIP)
    }

    /// The rows of one matrix. The bits of the first slice's `u` are the receiver's random choices,
    /// and its message says how each other slice's `u` differs from those.
    fn rows(&self, number: usize, matrix: &mut Matrix, said: Option<&mut Vec<u8>>) {
        let Seeds { k, salt, leaves, side } = &*self.seeds;
        let first = salt.block(Salt::LEAVES, self.counter_of(number));
        let bytes = self.width(number) * Block::BYTES;
        if let Side::Sender { masks } = side {
            let message = &self.message[number * message_bytes(*k, MATRIX)..];
            kernel::fold(
                leaves,
                *k,
                first,
                false,
                matrix,
                #[inline(always)]
                |slice, _, rows| {
                    if slice == 0 {
                        return rows[0] = Row::default();
                    }
                    let difference = message[(slice - 1) * bytes..][..bytes].as_chunks().0;
                    prefetch_row(difference.as_ptr().cast());
                    for (row, mask) in rows.iter_mut().zip(&masks[slice * k..]) {
                        for (word, bytes) in words(row).iter_mut().zip(difference) {
                            *word ^= u64::from_le_bytes(*bytes) & mask;
                        }
                    }
                },
            );
            return;
        }
        let (mut choices, mut said) = (Row::default(), said);
        kernel::fold(
            leaves,
            *k,
            first,
            said.is_some(),
            matrix,
            #[inline(always)]
            |slice, mut sum, rows| {
                if slice == 0 {
                    (choices, rows[0]) = (sum, sum);
                } else if let Some(said) = &mut said {
                    words(&mut sum)
                        .iter_mut()
                        .zip(words(&mut choices))
                        .for_each(|(sum, first)| *sum ^= *first);
                    prefetch_row(said.as_ptr_range().end);
                    // A copy of known length stays in registers.
                    said.extend_from_slice(bytemuck::bytes_of(&sum));
                    said.truncate(said.len() - size_of::<Row>() + bytes);
                }
            },
        );
        kernel::wipe(&mut choices);
    }

    /// Turns rows into COTs, with those that count at the front.
    fn transpose(&self, number: usize, matrix: &mut Matrix) {
        kernel::transpose(matrix);
        let width = self.width(number);
        for row in (1..128).filter(|_| width < STRIP) {
            matrix.as_flattened_mut().copy_within(row * STRIP..row * STRIP + width, row * width);
        }
    }
}

/// A message is too long to stay in cache, so its rows are asked for some way ahead of `place`.
#[inline(always)]
fn prefetch_row(place: *const u8) {
    const AHEAD: usize = 16 * size_of::<Row>();
    for line in 0..STRIP / LINE {
        kernel::prefetch(place.wrapping_add(AHEAD + line * size_of::<Line>()));
    }
}

#[inline(always)]
fn words(row: &mut Row) -> &mut [u64; 2 * STRIP] {
    bytemuck::cast_mut(row)
}

/// A public number that is new for each direction of each connection.
#[derive(Clone, Copy)]
pub(super) struct Salt(u64);

impl Salt {
    /// The first stream of each kind: of the slices' leaves, of the trees' nodes, and of KKOT.
    const LEAVES: usize = 0;
    const NODES: usize = base::COUNT;
    pub const KKOT: usize = 2 * base::COUNT;

    pub fn new(nonce: &[u8]) -> Self {
        Self(Block::derive("mpc2 salt of the seeds", &[nonce])[0].0 as u64)
    }

    /// What the hidden seed of a `stream` encrypts for its block number `counter`.
    pub fn block(self, stream: usize, counter: u64) -> Block {
        Block(u128::from(self.0.wrapping_add(stream as u64)) << 64 | u128::from(counter))
    }
}

/// The length-doubling PRG of the trees. Each base OT has one hidden node.
fn children(node: Block, salt: Salt, base_ot: usize) -> [Block; 2] {
    Aes::new(node).of([0, 1].map(|side| salt.block(Salt::NODES + base_ot, side)))
}
