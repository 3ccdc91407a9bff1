//! The masks of the rows of 1-out-of-N transfers, a block at a time.
//!
//! With COTs, row `j` is masked by the XOR, over the index bits, of the pad that bit `i` of `j`
//! selects, hashed with `j` in the tweak: no two rows share any part of a mask. With KKOT each row
//! has a key of its own.
//!
//! A hash key serves one block of all rows of a *group* of tables, so that it does not depend on
//! the chosen row. A pad's tweak is `row * group + table`.

use std::ops::Range;

use super::{KKOT_FROM, add_offset, apply_flips, copy_lows, tiles, write_flips};
use crate::kernel::{Hash, LINE, Line, PADS_PER_KEY, vectorised};
use crate::lane::Step;
use crate::source::{Halves, Kkot};
use crate::tally::{Awaits, Price, Side};
use crate::word::sealed::Packed;
use crate::{Block, Lane, Secret, Word};

/// Keeps the hash keys of KKOT apart from those of COTs.
const KKOT_PART: u64 = 1 << 63;

/// The part whose key shortens the keys of KKOT. No block of a row has this number.
const COMPRESSION_PART: u64 = u64::MAX;

/// How a table's row is picked.
#[derive(Clone, Copy)]
pub(super) struct Index {
    pub bits: u32,
    pub kkot: bool,
}

impl Index {
    pub fn new(lane: &Lane, bits: u32) -> Self {
        Self { bits, kkot: lane.keys().use_kkot && bits >= KKOT_FROM }
    }

    pub fn rows(self) -> usize {
        1 << self.bits
    }

    /// The price of `count` tables, but for their reply.
    pub fn price<W: Word>(self, side: Side, count: usize) -> Price {
        let (cots, kkots) = if self.kkot { (0, count) } else { (count * self.bits as usize, 0) };
        let request = cots + 8 * Kkot::message_bytes(kkots);
        Price { cots, kkots, request, awaits: Awaits::Request, ..Price::free::<W>(side) }
    }

    /// What the receiver sends for them, in tiles that are multiples of 8.
    pub fn request_bytes(self, count: usize) -> usize {
        if self.kkot { Kkot::message_bytes(count) } else { self.bits as usize * count.div_ceil(8) }
    }
}

/// Working space for one tile.
pub(super) struct Masks {
    index: Index,
    /// Blocks of mask per row.
    blocks: usize,
    /// Tables per group, and per tile. Both are powers of two.
    group: usize,
    tile: usize,
    /// The tile's keys: for each index bit those of its COTs, or two sets of KKOT's halves.
    keys: Secret<Line>,
    /// For each index bit, the position of the tile's first COT.
    positions: [u64; 8],
    flips: Secret<u64>,
    inner: Secret<Line>,
    masks: Secret<Line>,
}

impl Masks {
    /// For tiles of `tile` tables, a power of two unless there is just one.
    pub fn new(index: Index, blocks: usize, tile: usize) -> Self {
        let tile = tile.next_power_of_two().max(LINE);
        let group = tile.min(PADS_PER_KEY >> index.bits);
        let keys = if index.kkot { 4 * Kkot::TILE } else { index.bits as usize * tile };
        let [keys, inner, masks] = [keys, group << index.bits, group << index.bits]
            .map(|blocks| Secret::zeros(blocks / LINE));
        let (positions, flips) = ([0; 8], Secret::zeros(tile));
        Self { index, blocks, group, tile, keys, positions, flips, inner, masks }
    }

    /// Sender: takes a tile's request, and shows `visit(row, block, tables, masks)` all its masks.
    /// The tables are numbered within the tile.
    pub fn all(
        &mut self,
        step: &mut Step,
        tile: &Range<usize>,
        request: &mut &[u8],
        mut visit: impl FnMut(usize, usize, Range<usize>, &[Block]),
    ) {
        let (len, delta) = (tile.len(), step.keys().delta);
        let kkot = step.keys().kkot.clone().filter(|_| self.index.kkot);
        let nonce = step.first_kkot + tile.start as u64;
        if let Some(kkot) = &kkot {
            let message;
            (message, *request) = request.split_at(Kkot::message_bytes(len));
            kkot.offer(nonce, message, &mut halves(&mut self.keys)[0]);
        } else {
            for (position, keys) in
                self.positions.iter_mut().zip(blocks(&mut self.keys).chunks_mut(self.tile))
            {
                *position = step.draw(&mut keys[..len]);
                u64::unpack(request, 1, &mut self.flips[..len]);
                apply_flips(keys, delta, &self.flips[..len]);
            }
        }

        for tables in tiles(len, self.group) {
            let first = tables.start as u64;
            if let Some(kkot) = &kkot {
                self.compress(step, nonce, tables.start, &kkot.offsets()[..self.index.rows()]);
            }
            for block in 0..self.blocks {
                if kkot.is_some() {
                    self.masks.copy_from_slice(&self.inner);
                    let hash = step.hashes().at(nonce + first, KKOT_PART | block as u64);
                    hash.permute(blocks(&mut self.masks));
                    hash.finish(blocks(&mut self.masks));
                } else {
                    self.masks.fill(Line::default());
                    for bit in 0..self.index.bits {
                        let hash =
                            step.hashes().at(self.positions[bit as usize] + first, block as u64);
                        self.mask_rows(&hash, bit, tables.start, delta);
                    }
                }
                let masks = &*blocks(&mut self.masks);
                vectorised(
                    #[inline(always)]
                    || {
                        for (row, masks) in masks.chunks(self.group).enumerate() {
                            visit(row, block, tables.clone(), &masks[..tables.len()]);
                        }
                    },
                );
            }
        }
    }

    /// Receiver: appends a tile's request, and shows `visit(block, tables, masks)` the masks of the
    /// chosen `rows`.
    pub fn chosen(
        &mut self,
        step: &mut Step,
        (tile, rows): (&Range<usize>, &[u64]),
        request: &mut Vec<u8>,
        mut visit: impl FnMut(usize, Range<usize>, &[Block]),
    ) {
        let kkot = step.keys().kkot.clone().filter(|_| self.index.kkot);
        let nonce = step.first_kkot + tile.start as u64;
        if let Some(kkot) = &kkot {
            kkot.choose(nonce, rows, halves(&mut self.keys), request);
        } else {
            for (bit, keys) in (0..).zip(blocks(&mut self.keys).chunks_mut(self.tile)) {
                self.positions[bit as usize] = step.draw(&mut keys[..rows.len()]);
                copy_lows(keys, &mut self.flips[..rows.len()]);
                write_flips(&mut self.flips[..rows.len()], rows, bit, request);
            }
        }

        for tables in tiles(rows.len(), self.group) {
            let (first, rows) = (tables.start as u64, &rows[tables.clone()]);
            if kkot.is_some() {
                self.compress(step, nonce, tables.start, &[[Block(0); 2]]);
            }
            for block in 0..self.blocks {
                let (masks, scratch) = blocks(&mut self.masks).split_at_mut(self.group);
                let (masks, scratch) = (&mut masks[..rows.len()], &mut scratch[..rows.len()]);
                masks.fill(Block(0));
                let mut add_pads = |hash: Hash, keys: &[Block]| {
                    scratch.copy_from_slice(&keys[..rows.len()]);
                    add_chosen_pads(&hash, scratch, (rows, self.group), masks);
                };
                if kkot.is_some() {
                    add_pads(
                        step.hashes().at(nonce + first, KKOT_PART | block as u64),
                        blocks(&mut self.inner),
                    );
                } else {
                    for (position, keys) in
                        self.positions.iter().zip(blocks(&mut self.keys).chunks(self.tile))
                    {
                        add_pads(
                            step.hashes().at(position + first, block as u64),
                            &keys[tables.start..],
                        );
                    }
                }
                visit(block, tables.clone(), masks);
            }
        }
    }

    /// Leaves in `inner` the short keys of a group of KKOTs, with a row for each offset.
    fn compress(&mut self, step: &Step, nonce: u64, first: usize, offsets: &[[Block; 2]]) {
        let (hash, lines) =
            (step.hashes().at(nonce + first as u64, COMPRESSION_PART), self.group / LINE);
        let keys = halves(&mut self.keys)[0].each_ref().map(|half| &half[first / LINE..][..lines]);
        hash.compress(keys, offsets, &mut self.inner[..offsets.len() * lines]);
    }

    /// Adds the pads of one index bit to all rows of a group.
    fn mask_rows(&mut self, hash: &Hash, bit: u32, first: usize, delta: Block) {
        let keys = &blocks(&mut self.keys)[bit as usize * self.tile + first..][..self.group];
        let inner = &mut self.inner[..2 * self.group / LINE];
        let (zero, one) = blocks(inner).split_at_mut(self.group);
        zero.copy_from_slice(keys);
        add_offset(keys, delta, one);
        hash.permute(blocks(inner));
        hash.mask_rows(inner, bit, &mut self.masks);
    }
}

/// Adds the hashes of `keys`, with the tweaks of their `rows`, to `masks`.
///
/// A row is secret and differs by table, so it enters through the hash's input. The hash adds its
/// input to its output, which the second addition of the rows undoes.
fn add_chosen_pads(
    hash: &Hash,
    keys: &mut [Block],
    (rows, group): (&[u64], usize),
    masks: &mut [Block],
) {
    let tweak = |row: u64| Block((row << group.ilog2()).into());
    hash.permute(keys);
    keys.iter_mut().zip(rows).for_each(|(inner, &row)| *inner ^= tweak(row));
    hash.finish(keys);
    for ((mask, &pad), &row) in masks.iter_mut().zip(&*keys).zip(rows) {
        *mask ^= pad ^ tweak(row);
    }
}

fn blocks(lines: &mut [Line]) -> &mut [Block] {
    bytemuck::cast_slice_mut(lines)
}

fn halves(lines: &mut [Line]) -> &mut [Halves; 2] {
    &mut bytemuck::cast_slice_mut(lines)[0]
}
