//! Hashing COT keys into a pad word for each column.

use super::{word_of, words_per_block};
use crate::kernel::Hash;
use crate::{Block, Secret, Word};

/// Working space for one tile.
pub(super) struct Pads {
    columns: usize,
    inner: Secret<Block>,
    blocks: Secret<Block>,
}

impl Pads {
    pub fn new<W: Word>(tile: usize, columns: usize) -> Self {
        let needed = usize::from(columns > 1 || W::BITS > 64);
        Self {
            columns,
            inner: Secret::zeros(needed * tile),
            blocks: Secret::zeros(needed * tile.max(columns)),
        }
    }

    pub fn derive<W: Word>(
        &mut self,
        hash: &Hash,
        keys: &[Block],
        offset: Block,
        tweak: u128,
        out: &mut [W],
    ) {
        if self.inner.is_empty() {
            return hash.low(keys, offset, tweak, bytemuck::cast_slice_mut(out));
        }
        let (inner, per_block) = (&mut self.inner[..keys.len()], words_per_block::<W>());
        for (inner, &key) in inner.iter_mut().zip(keys) {
            *inner = key ^ offset;
        }
        hash.permute(inner);

        // Both orders give the same pads: the longer dimension is the one that fills the AES unit.
        let length = self.columns.div_ceil(per_block);
        if length > keys.len() {
            for ((tweak, &inner), row) in (tweak..).zip(&*inner).zip(out.chunks_mut(self.columns)) {
                hash.stretch(inner, tweak, &mut self.blocks[..length]);
                for (words, &block) in row.chunks_mut(per_block).zip(&*self.blocks) {
                    words
                        .iter_mut()
                        .enumerate()
                        .for_each(|(index, word)| *word = word_of(block, index));
                }
            }
            return;
        }
        let blocks = &mut self.blocks[..keys.len()];
        for number in 0..length {
            blocks.fill(Block::default());
            hash.accumulate(inner, tweak + ((number as u128) << 64), blocks);
            for column in number * per_block..self.columns.min((number + 1) * per_block) {
                for (word, &block) in out[column..].iter_mut().step_by(self.columns).zip(&*blocks) {
                    *word = word_of(block, column);
                }
            }
        }
    }
}
