//! Hashing COTs into a pad word for each column.

use std::ops::Range;

use super::{TILE, add_offset, apply_flips, copy_lows, tiles, words_per_block};
use crate::kernel::{Hash, Hashes, vectorised};
use crate::lane::Step;
use crate::{Block, Secret, Word};

/// Working space for one tile. Pads that take just half a block need none.
pub(super) struct Pads {
    columns: usize,
    keys: Secret<Block>,
    inner: Secret<Block>,
    blocks: Secret<Block>,
}

impl Pads {
    pub fn new<W: Word>(tile: usize, columns: usize) -> Self {
        let tile = if columns > 1 || W::BITS > 64 { tile } else { 0 };
        let [keys, inner] = [(); 2].map(|()| Secret::zeros(tile));
        Self { columns, keys, inner, blocks: Secret::zeros(TILE.min(tile * columns)) }
    }

    /// Sender: draws a tile, and gives each row's pads for the choices 0 and 1. Without the
    /// receiver's `flips`, those are the COTs' random choices.
    pub fn both<W: Word>(&mut self, step: &mut Step, flips: Option<&[u64]>, pads: [&mut [W]; 2]) {
        let [zero, one] = pads;
        if self.keys.is_empty() {
            let [zero, one] = [zero, one].map(bytemuck::cast_slice_mut);
            step.draw_both_pads(zero, one);
            return swap_where(flips.unwrap_or_default(), zero, one);
        }
        let (keys, delta) = (&mut self.keys[..zero.len() / self.columns], step.keys().delta);
        let position = step.draw(keys);
        apply_flips(keys, delta, flips.unwrap_or_default());
        self.stretch(step.hashes(), position, [(Block(0), zero), (delta, one)]);
    }

    /// Receiver: draws the same tile, and gives its pads, and words whose lowest bits are the COTs'
    /// random choices.
    pub fn chosen<W: Word>(&mut self, step: &mut Step, pads: &mut [W], choices: &mut [u64]) {
        if self.keys.is_empty() {
            return step.draw_chosen_pads(bytemuck::cast_slice_mut(pads), choices);
        }
        let position = step.draw(&mut self.keys[..choices.len()]);
        copy_lows(&self.keys, choices);
        self.stretch(step.hashes(), position, [(Block(0), pads)]);
    }

    /// Writes the pads of each side, whose keys are the drawn ones plus its offset.
    ///
    /// A hash key serves as many whole rows as it may, or else one part of one row.
    fn stretch<W: Word, const SIDES: usize>(
        &mut self,
        hashes: &Hashes,
        position: u64,
        mut sides: [(Block, &mut [W]); SIDES],
    ) {
        let (columns, per_block) = (self.columns, words_per_block::<W>());
        let rows_per_key = (TILE / columns.div_ceil(per_block)).max(1);
        for rows in tiles(sides[0].1.len() / columns, rows_per_key) {
            for part in tiles(columns, TILE * per_block) {
                let hash = hashes.at(position + rows.start as u64, part.start as u64);
                for (offset, out) in &mut sides {
                    add_offset(&self.keys[rows.clone()], *offset, &mut self.inner);
                    let out = &mut out[rows.start * columns..rows.end * columns];
                    self.hash_part(&hash, part.clone(), out);
                }
            }
        }
    }

    /// Hashes the keys in `inner` into the columns `part` of each row of `out`.
    fn hash_part<W: Word>(&mut self, hash: &Hash, part: Range<usize>, out: &mut [W]) {
        let (columns, per_block) = (self.columns, words_per_block::<W>());
        let inner = &mut self.inner[..out.len() / columns];
        hash.permute(inner);

        let length = part.len().div_ceil(per_block);
        let blocks = if length == 1 { inner } else { repeat(inner, length, &mut self.blocks) };
        hash.finish(blocks);

        let pads: &[W] = bytemuck::cast_slice(blocks);
        if length * per_block == columns {
            return out.copy_from_slice(pads);
        }
        for (row, pads) in out.chunks_mut(columns).zip(pads.chunks(length * per_block)) {
            row[part.clone()].copy_from_slice(&pads[..part.len()]);
        }
    }
}

/// Each of `blocks` so many `times`, at the front of `out`.
fn repeat<'a>(blocks: &[Block], times: usize, out: &'a mut [Block]) -> &'a mut [Block] {
    let out = &mut out[..blocks.len() * times];
    let rows = bytemuck::cast_slice_mut::<_, [u64; 2]>(out).chunks_mut(times);
    vectorised(
        #[inline(always)]
        || rows.zip(blocks).for_each(|(row, &block)| row.fill(bytemuck::cast(block))),
    );
    out
}

fn swap_where(flips: &[u64], zero: &mut [u64], one: &mut [u64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((zero, one), &flip) in zero.iter_mut().zip(one).zip(flips) {
                let swap = (*zero ^ *one).when(flip);
                (*zero, *one) = (*zero ^ swap, *one ^ swap);
            }
        },
    );
}
