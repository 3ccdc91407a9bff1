//! One round of Ferret (Yang et al., CCS 2020) with half-trees (Guo et al., EUROCRYPT 2023).
//!
//! A round is a recipe, not a buffer: its outputs are computed when they are drawn, a grove of four
//! trees at a time, by whichever thread draws them. The sender's corrections depend on nothing from
//! the receiver, so they travel ahead. For that the sender grows each grove twice. Keeping the leaves
//! instead would take 16 bytes for each COT in the window, far more than the cache holds; we expect
//! that to be slower too, but have not measured it.
//!
//! Output `4 i + j` has leaf `i` of a grove's tree `j` as its noise. In a wide round it belongs to
//! instance `j`, as does every fourth of the COTs that feed the round.

use std::ops::Range;
use std::sync::OnceLock;

use bytes::Bytes;
use chacha20::ChaCha20Rng;
use rand_core::Rng;
use zeroize::Zeroizing;

use super::parameters::Stage;
use super::workspace::{Lot, Workspace};
use crate::kernel::{self, Aes, Feed, LINE, Line, Lpn, Pages};
use crate::{Block, Secret};

/// What the sender sends for `groves`.
pub(super) fn message_bytes(stage: Stage, groves: usize) -> usize {
    groves * stage.depth() * size_of::<Line>()
}

/// The COTs that feed a round.
pub(super) struct Inputs {
    secret: Pages,
    /// Grove after grove, one COT for each level of each tree.
    levels: Secret<Line>,
}

impl Inputs {
    /// Takes them from `draw`, which fills a buffer with the next COTs each time that it is called.
    pub fn new(stage: Stage, mut draw: impl FnMut(&mut [Block])) -> Self {
        let mut secret = Pages::zeros(stage.secret_len() / LINE);
        let mut levels = Secret::zeros(stage.groves() * stage.depth());
        draw(bytemuck::cast_slice_mut(&mut secret));
        draw(bytemuck::cast_slice_mut(&mut levels));
        Self { secret, levels }
    }
}

pub(super) struct Round {
    stage: Stage,
    inputs: Inputs,
    /// Tells this round from the others of its direction.
    number: u64,
    /// Gives each tree the public key of its hash.
    tree_keys: Aes,
    matrix: Aes,
    side: Side,
}

enum Side {
    /// The first level of each tree is a fresh `s` and `s ^ Δ`.
    Sender { tops: Secret<Line>, delta: Zeroizing<Block> },
    /// Each grove's corrections, once they have come.
    Receiver { corrections: Vec<OnceLock<Bytes>> },
}

impl Round {
    /// `nonce` is public, and new for each direction of each connection. The sender passes its `Δ`.
    pub fn new(
        stage: Stage,
        inputs: Inputs,
        (nonce, number): (&[u8], u64),
        delta: Option<Block>,
        rng: &mut ChaCha20Rng,
    ) -> Self {
        let [tree_keys, matrix] =
            Block::derive("mpc2 Ferret round keys", &[nonce, &number.to_le_bytes()]).map(Aes::new);
        let side = match delta {
            Some(delta) => {
                let mut tops = Secret::zeros(stage.groves());
                rng.fill_bytes(bytemuck::cast_slice_mut(&mut tops));
                Side::Sender { tops, delta: Zeroizing::new(delta) }
            }
            None => Side::Receiver { corrections: vec![OnceLock::new(); stage.groves()] },
        };
        Self { stage, inputs, number, tree_keys, matrix, side }
    }

    /// Sender: appends, for each level of each tree, the sum of its left nodes under a COT key.
    pub fn correct(&self, groves: Range<usize>, message: &mut Vec<u8>) {
        let Side::Sender { tops, delta } = &self.side else { return };
        let mut nodes = Secret::zeros(usize::from(!groves.is_empty()) << self.stage.depth());
        let mut sums = Secret::<Line>::zeros(self.stage.depth());
        message.reserve(message_bytes(self.stage, groves.len()));
        for grove in groves {
            kernel::grow(&self.keys(grove), &tops[grove], **delta, &mut nodes, &mut sums);
            for (sums, cots) in sums.iter().zip(self.level_cots(grove)) {
                let masked: [Block; LINE] = std::array::from_fn(|tree| sums.0[tree] ^ cots.0[tree]);
                message.extend_from_slice(bytemuck::bytes_of(&masked));
            }
        }
    }

    /// Receiver: takes those corrections from the front of `message`.
    pub fn accept(&self, groves: Range<usize>, message: &mut Bytes) {
        let Side::Receiver { corrections } = &self.side else { return };
        // A copy, since the message may share its buffer with frames that are soon done with.
        let mut all =
            Bytes::copy_from_slice(&message.split_to(message_bytes(self.stage, groves.len())));
        for slot in &corrections[groves] {
            let own = all.split_to(message_bytes(self.stage, 1));
            slot.get_or_init(|| own);
        }
    }

    /// The first of `outputs`: whole lines up to the end of their grove, or else part of one line.
    /// The grove must have been corrected.
    pub fn feed<'a>(&'a self, outputs: Range<usize>, space: &'a mut Workspace) -> Feed<'a> {
        let (first, skipped) = (outputs.start / LINE, outputs.start % LINE);
        let grove_lines = self.stage.grove_len() / LINE;
        let (grove, start) = (first / grove_lines, first % grove_lines);
        let lot = Lot::Grove { round: self.number, grove };
        let leaves = space.lines.hold(lot, grove_lines, |nodes| self.grow(grove, nodes));
        let room = space.lpn.get_or_insert_default();

        let whole = if skipped > 0 { 0 } else { (outputs.len() / LINE).min(grove_lines - start) };
        let (matrix, secret, wide) = (&self.matrix, &*self.inputs.secret, self.stage.wide);
        let (noise, columns) = (&leaves[start..][..whole.max(1)], &mut room.columns);
        let lpn = Lpn { matrix, secret, wide, first, noise, columns };
        if whole > 0 {
            return Feed::Lpn(lpn);
        }
        lpn.copy_to(&mut *room.line);
        Feed::Stored(&room.line[skipped..LINE.min(skipped + outputs.len())])
    }

    fn grow(&self, grove: usize, nodes: &mut [Line]) {
        let (keys, cots) = (self.keys(grove), self.level_cots(grove));
        match &self.side {
            Side::Sender { tops, delta } => {
                kernel::grow(&keys, &tops[grove], **delta, nodes, &mut Secret::zeros(cots.len()))
            }
            Side::Receiver { corrections } => {
                let corrections = corrections[grove].get();
                let corrections = corrections.expect("a grove is corrected before it is drawn on");
                kernel::grow_punctured(&keys, corrections.as_chunks().0, cots, nodes);
            }
        }
    }

    /// **Security:** one guess tests every hidden node under the same key, and a hit gives `Δ`. So
    /// no two trees share one.
    fn keys(&self, grove: usize) -> Line {
        Line(self.tree_keys.of(std::array::from_fn(|tree| Block((grove * LINE + tree) as u128))))
    }

    fn level_cots(&self, grove: usize) -> &[Line] {
        &self.inputs.levels[grove * self.stage.depth()..][..self.stage.depth()]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand_core::SeedableRng;

    use super::*;

    /// A sender's round whose inputs are the numbers from 0 on.
    fn round(wide: bool, name: (&[u8], u64)) -> Round {
        let (mut stage, mut numbers) = (Stage::FIRST, 0..);
        stage.wide = wide;
        let inputs =
            Inputs::new(stage, |blocks| blocks.fill_with(|| Block(numbers.next().unwrap())));
        assert_eq!(numbers.start, stage.inputs() as u128);
        Round::new(stage, inputs, name, Some(Block(1)), &mut ChaCha20Rng::seed_from_u64(1))
    }

    #[test]
    fn no_two_trees_share_a_key_and_no_two_rounds_a_matrix() {
        let mut seen = HashSet::new();
        for round in [round(false, (b"a", 0)), round(true, (b"a", 1)), round(true, (b"b", 1))] {
            let trees = (0..round.stage.groves()).flat_map(|grove| round.keys(grove).0);
            assert!(trees.chain(round.matrix.of([Block(0)])).all(|key| seen.insert(key.0)));
        }
        assert_eq!(seen.len(), 9 * 2000 + 3);
    }

    #[test]
    fn each_input_and_each_top_serves_once() {
        for round in [false, true].map(|wide| round(wide, (b"a", 0))) {
            let levels = (0..round.stage.groves()).flat_map(|grove| round.level_cots(grove));
            let inputs = round.inputs.secret.iter().chain(levels).flat_map(|line| line.0);
            assert!(inputs.map(|cot| cot.0).eq(0..round.stage.inputs() as u128));

            let Side::Sender { tops, .. } = &round.side else { unreachable!() };
            let tops: HashSet<_> = tops.iter().flat_map(|line| line.0.map(|top| top.0)).collect();
            assert_eq!(tops.len(), LINE * round.stage.groves());
        }
    }
}
