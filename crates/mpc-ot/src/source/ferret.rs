//! One round of Ferret (Yang et al., CCS 2020) with half-trees (Guo et al., EUROCRYPT 2023).
//!
//! A round is a recipe, not a buffer: its outputs are computed when they are drawn, a tree at a
//! time, by whichever thread draws them. The sender's corrections depend on nothing from the
//! receiver, so they travel ahead.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use chacha20::ChaCha20Rng;

use super::FerretSet;
use crate::kernel::{self, Aes};
use crate::{Block, Secret};

/// Leaves lose their lowest bit, and inner nodes never do.
const LEAF_BITS: Block = Block(!1);

/// **Tuning:** a secret that has been idle this long may have left the cache.
const COLD_AFTER: Duration = Duration::from_micros(200);

/// **Tuning:** from this many outputs on, fetching a cold secret in order beats their random misses.
const WARM_FROM: usize = 1 << 10;

/// What the sender sends for `trees`.
pub(super) fn message_bytes(set: FerretSet, trees: &Range<usize>) -> usize {
    trees.len() * set.depth() * Block::BYTES
}

pub(super) struct Round {
    set: FerretSet,
    /// The COTs that feed the round: the LPN secret, then one for each level of each tree.
    inputs: Secret<Block>,
    /// Tells this round from the others of its direction.
    number: u64,
    hash: Aes,
    code: Aes,
    side: Side,
    last_used: Mutex<Instant>,
}

enum Side {
    /// The first level of each tree is a fresh `s` and `s ^ Δ`.
    Sender { tops: Secret<[Block; 2]> },
    /// Each tree's corrections, once they have come.
    Receiver { corrections: Vec<OnceLock<Vec<Block>>> },
}

/// The leaves of the tree that was last expanded. One of these serves one direction.
#[derive(Default)]
pub(crate) struct Leaves {
    /// The numbers of the round and the tree.
    tree: Option<(u64, usize)>,
    nodes: Secret<Block>,
}

impl Round {
    /// `nonce` is public, and new for each direction of each connection. The sender passes its `Δ`.
    pub fn new(
        set: FerretSet,
        inputs: Secret<Block>,
        (nonce, number): (&[u8], u64),
        delta: Option<Block>,
        rng: &mut ChaCha20Rng,
    ) -> Self {
        let [hash, code] =
            Block::derive("mpc2 Ferret round keys", &[nonce, &number.to_le_bytes()]).map(Aes::new);
        let side = match delta {
            Some(delta) => Side::Sender {
                tops: (0..set.trees())
                    .map(|_| Block::random(rng))
                    .map(|s| [s, s ^ delta])
                    .collect(),
            },
            None => Side::Receiver { corrections: vec![OnceLock::new(); set.trees()] },
        };
        Self { set, inputs, number, hash, code, side, last_used: Mutex::new(Instant::now()) }
    }

    /// Sender: appends, for each level of each tree, the sum of its left nodes under a COT key.
    pub fn correct(&self, trees: Range<usize>, message: &mut Vec<u8>) {
        let Side::Sender { tops } = &self.side else { return };
        let mut nodes = Secret::zeros(usize::from(!trees.is_empty()) << self.set.depth());
        for tree in trees {
            let keys = self.level_cots(tree);
            self.grow_whole(tops[tree], &mut nodes, |level, sum| {
                message.extend_from_slice((sum ^ keys[level]).bytes())
            });
        }
    }

    /// Receiver: takes those corrections from the front of `message`.
    pub fn accept(&self, trees: Range<usize>, message: &mut &[u8]) {
        let Side::Receiver { corrections } = &self.side else { return };
        for slot in &corrections[trees] {
            let mut sums = vec![Block(0); self.set.depth()];
            Block::read(message, &mut sums);
            slot.get_or_init(|| sums);
        }
    }

    /// Call this before each piece of a draw, with the number of outputs that are still to come.
    pub fn warm(&self, outputs: usize) {
        let mut last_used = self.last_used.lock().unwrap_or_else(PoisonError::into_inner);
        if last_used.elapsed() > COLD_AFTER {
            if outputs < WARM_FROM {
                return;
            }
            kernel::touch(&self.inputs[..self.set.secret_len()]);
        }
        *last_used = Instant::now();
    }

    /// Computes the outputs from number `first` on, whose trees must have been corrected.
    pub fn outputs(&self, mut first: usize, mut out: &mut [Block], leaves: &mut Leaves) {
        let (depth, secret) = (self.set.depth(), &self.inputs[..self.set.secret_len()]);
        while !out.is_empty() {
            let (tree, start) = (first >> depth, first % (1 << depth));
            if leaves.tree.replace((self.number, tree)) != Some((self.number, tree)) {
                if leaves.nodes.len() != 1 << depth {
                    leaves.nodes = Secret::zeros(1 << depth);
                }
                match &self.side {
                    Side::Sender { tops } => {
                        self.grow_whole(tops[tree], &mut leaves.nodes, |_, _| {})
                    }
                    Side::Receiver { corrections } => {
                        let corrections = corrections[tree]
                            .get()
                            .expect("a tree is corrected before its COTs are handed out");
                        self.grow_punctured(corrections, self.level_cots(tree), &mut leaves.nodes);
                    }
                }
            }
            let front;
            (front, out) = out.split_at_mut(out.len().min(leaves.nodes.len() - start));
            kernel::lpn(
                &self.code,
                secret,
                first as u128,
                &leaves.nodes[start..][..front.len()],
                front,
            );
            first += front.len();
        }
    }

    fn level_cots(&self, tree: usize) -> &[Block] {
        &self.inputs[self.set.secret_len() + tree * self.set.depth()..][..self.set.depth()]
    }

    fn kept_bits(&self, level: usize) -> Block {
        if level + 1 == self.set.depth() { LEAF_BITS } else { Block(u128::MAX) }
    }

    fn grow_whole(
        &self,
        top: [Block; 2],
        nodes: &mut [Block],
        mut left_sum: impl FnMut(usize, Block),
    ) {
        nodes[..2].copy_from_slice(&top);
        left_sum(0, top[0]);
        for level in 1..self.set.depth() {
            left_sum(
                level,
                kernel::grow(&self.hash, &mut nodes[..2 << level], self.kept_bits(level)),
            );
        }
    }

    /// Each level's COT opens the sum of one side, and the hidden path takes the other. The unknown
    /// node on the path is held as 0 and grown like the rest, and its two children are then mended,
    /// so that neither a branch nor an address depends on the path.
    fn grow_punctured(&self, corrections: &[Block], cots: &[Block], nodes: &mut [Block]) {
        let stray = kernel::grow(&self.hash, &mut [Block(0); 2], Block(u128::MAX));
        let (mut known, side) = (corrections[0] ^ cots[0], cots[0].lowest());
        (nodes[0], nodes[1]) = (known.when(1 - side), known.when(side));
        let mut hidden = u32::from(1 - side);

        for level in 1..self.set.depth() {
            let (nodes, keep, side) =
                (&mut nodes[..2 << level], self.kept_bits(level), cots[level].lowest());
            // Two children sum to their parent, so the known right ones sum to this plus `known`.
            let known_left = kernel::grow(&self.hash, nodes, keep) ^ stray;
            let sibling = corrections[level] ^ cots[level] ^ known_left ^ known.when(side);
            known ^= sibling;
            // All leaves sum to Δ, so the known ones sum to the hidden one plus Δ.
            let on_path = if keep == LEAF_BITS { Block(known.0 | 1) } else { Block(0) };
            let swap = (sibling & keep ^ on_path).when(side);
            kernel::mend(
                nodes,
                hidden,
                [(sibling ^ stray) & keep ^ swap, stray & keep ^ on_path ^ swap],
            );
            hidden |= u32::from(1 - side) << level;
        }
    }
}
