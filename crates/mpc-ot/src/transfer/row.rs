//! 1-out-of-N OT on rows of words, with additive outputs.
//!
//! With COTs, row `j` is masked by the XOR, over the index bits, of the pad that bit `i` of `j`
//! selects, hashed with `j` in the tweak: no two rows share any part of a mask. The sender's share
//! is masked row 0, which it takes from every row, so that row is zero and is not sent.

use std::ops::Range;

use super::{
    KKOT_FROM, KKOT_TWEAK, apply_flips, reduce, require, tiles, word_of, words_per_block,
    write_flips,
};
use crate::kernel::vectorised;
use crate::lane::Step;
use crate::session::{Price, Side};
use crate::source::Kkot;
use crate::{Block, Lane, Pending, Result, Secret, Word};

/// A tile's tables have about this many cells in all.
const TILE_CELLS: usize = 8192;

/// KKOT transposes 256 rows at a time, which pays only on longer tiles.
const KKOT_TILE: usize = 512;

/// A row's number sits this far up in a tweak, above the number of the block within the row.
const ROW_SHIFT: u32 = 96;

/// The public shape of a batch of 1-out-of-N OTs.
///
/// The sender has `count` tables of `2^index_bits` rows, and the receiver an index into each. They
/// get additive shares of each column of the chosen row, modulo `2^width` for that column. A table
/// costs `index_bits` COTs and bits (on IKNP, one KKOT of 256 bits) and all its rows but one. Two
/// flights.
#[derive(Clone, Debug)]
pub struct Table {
    count: usize,
    index_bits: u32,
    widths: Vec<u32>,
}

impl Table {
    /// `count` tables with between 2 and 256 rows, and a column for each of `widths`.
    pub fn new(count: usize, index_bits: u32, widths: impl IntoIterator<Item = u32>) -> Self {
        Self { count, index_bits, widths: widths.into_iter().collect() }
    }
}

impl Lane {
    /// The sender's side of a [`Table`] transfer, with one vector of shares per column.
    ///
    /// `cells(tables, out)` writes a range of tables: the cell of the `i`-th of them is at
    /// `(row * columns + column) * tables.len() + i`.
    pub fn send_row<'a, W: Word>(
        &self,
        table: Table,
        mut cells: impl FnMut(Range<usize>, &mut [W]) + Send + 'a,
    ) -> Pending<'a, Vec<Secret<W>>> {
        let shape = Shape::new::<W>(self, table);
        let blank = shape.blank();
        self.transfer(shape.price::<W>(Side::Sender), blank, |mut step| {
            Box::pin(async move {
                let request = step.receive(shape.request_bytes()).await?;
                let (mut request, mut reply) =
                    (&request[..], Vec::with_capacity(shape.reply_bytes()));
                let (mut shares, columns) = (shape.blank::<W>()(), shape.widths.len());
                let mut masks = Secret::zeros(shape.rows() * shape.blocks * shape.tile());
                let mut values = Secret::<W>::zeros(shape.rows() * columns * shape.tile());

                for tile in tiles(shape.count, shape.tile()) {
                    let len = tile.len();
                    let masks = &mut masks[..shape.rows() * shape.blocks * len];
                    let values = &mut values[..shape.rows() * columns * len];
                    shape.all_masks(&mut step, &tile, &mut request, masks)?;
                    cells(tile.clone(), values);
                    for (number, values) in values.chunks_mut(len).enumerate() {
                        let (row, column) = (number / columns, number % columns);
                        let masks =
                            &masks[(row * shape.blocks + column / words_per_block::<W>()) * len..];
                        let shares = &mut shares[column][tile.clone()];
                        vectorised(
                            #[inline(always)]
                            || {
                                for ((value, &mask), &share) in
                                    values.iter_mut().zip(masks).zip(&*shares)
                                {
                                    *value = value.minus(word_of(mask, column)).minus(share);
                                }
                            },
                        );
                        match row {
                            0 => shares.copy_from_slice(values),
                            _ => W::pack(values, shape.widths[column], &mut reply),
                        }
                    }
                }
                step.send(reply);
                Ok(shape.reduced(shares))
            })
        })
    }

    /// The receiver's side of a [`Table`] transfer. The low `index_bits` bits of each index pick the row.
    pub fn receive_row<W: Word>(
        &self,
        table: Table,
        indices: &[u64],
    ) -> Pending<'static, Vec<Secret<W>>> {
        let shape = Shape::new::<W>(self, table);
        let price = require(
            indices.len() == shape.count,
            "a table transfer needs one index for each table",
        )
        .and(shape.price::<W>(Side::Receiver));
        self.transfer(price, shape.blank(), |mut step| {
            let indices: Secret<u64> =
                indices.iter().map(|index| index & (shape.rows() as u64 - 1)).collect();
            let (mut shares, mut request) =
                (shape.blank::<W>()(), Vec::with_capacity(shape.request_bytes()));
            let mut masks = Secret::zeros(shape.blocks * shape.tile());
            for tile in tiles(shape.count, shape.tile()) {
                let masks = &mut masks[..shape.blocks * tile.len()];
                shape.chosen_masks(&mut step, &tile, &indices[tile.clone()], &mut request, masks);
                for (column, shares) in shares.iter_mut().enumerate() {
                    let masks = &masks[column / words_per_block::<W>() * tile.len()..];
                    shares[tile.clone()]
                        .iter_mut()
                        .zip(masks)
                        .for_each(|(share, &mask)| *share = word_of(mask, column));
                }
            }
            step.send(request);

            Box::pin(async move {
                let reply = step.receive(shape.reply_bytes()).await?;
                let (mut reply, mut values) = (&reply[..], vec![W::ZERO; shape.tile()]);
                for tile in tiles(shape.count, shape.tile()) {
                    // Every row is read, so that no access depends on an index.
                    for row in 1..shape.rows() as u64 {
                        for (shares, &width) in shares.iter_mut().zip(&shape.widths) {
                            W::unpack(&mut reply, width, &mut values[..tile.len()]);
                            let (shares, indices) =
                                (&mut shares[tile.clone()], &indices[tile.clone()]);
                            vectorised(
                                #[inline(always)]
                                || {
                                    for ((share, value), index) in
                                        shares.iter_mut().zip(&values).zip(indices)
                                    {
                                        *share = share
                                            .plus(value.when((index ^ row).wrapping_sub(1) >> 63));
                                    }
                                },
                            );
                        }
                    }
                }
                Ok(shape.reduced(shares))
            })
        })
    }
}

struct Shape {
    count: usize,
    index_bits: u32,
    widths: Vec<u32>,
    /// Blocks of mask per row.
    blocks: usize,
    kkot: bool,
}

impl Shape {
    fn new<W: Word>(lane: &Lane, Table { count, index_bits, widths }: Table) -> Self {
        let blocks = widths.len().div_ceil(words_per_block::<W>());
        Self {
            count,
            index_bits,
            widths,
            blocks,
            kkot: lane.keys().use_kkot && index_bits >= KKOT_FROM,
        }
    }

    fn price<W: Word>(&self, side: Side) -> Result<Price> {
        require((1..=8).contains(&self.index_bits), "a table has between 2 and 256 rows")?;
        require(
            (1..=1 << 16).contains(&self.widths.len()),
            "a table has between 1 and 65,536 columns",
        )?;
        let fits = self.widths.iter().all(|width| (1..=W::BITS).contains(width));
        require(fits, "a width must be between 1 and the size of the word")?;
        let (cots, kkots) =
            if self.kkot { (0, self.count) } else { (self.count * self.index_bits as usize, 0) };
        let reply = self.count * (self.rows() - 1) * self.widths.iter().sum::<u32>() as usize;
        Ok(Price { side, cots, kkots, request: cots + 256 * kkots, reply, waits: true })
    }

    fn blank<W: Word>(&self) -> impl FnOnce() -> Vec<Secret<W>> + use<W> {
        let (count, columns) = (self.count, self.widths.len());
        move || vec![Secret::zeros(count); columns]
    }

    fn reduced<W: Word>(&self, mut shares: Vec<Secret<W>>) -> Vec<Secret<W>> {
        shares.iter_mut().zip(&self.widths).for_each(|(shares, &width)| reduce(shares, width));
        shares
    }

    fn rows(&self) -> usize {
        1 << self.index_bits
    }

    fn tile(&self) -> usize {
        let tile = if self.kkot {
            KKOT_TILE
        } else {
            (TILE_CELLS / (self.rows() * self.widths.len())).clamp(32, 512)
        };
        (tile & !7).min(self.count.max(1))
    }

    fn request_bytes(&self) -> usize {
        let of_tile = |len: usize| {
            if self.kkot {
                Kkot::message_bytes(len)
            } else {
                self.index_bits as usize * len.div_ceil(8)
            }
        };
        tiles(self.count, self.tile()).map(|tile| of_tile(tile.len())).sum()
    }

    fn reply_bytes(&self) -> usize {
        (self.rows() - 1)
            * self
                .widths
                .iter()
                .map(|&width| (self.count * width as usize).div_ceil(8))
                .sum::<usize>()
    }

    /// Sender: the masks of a tile, by row, then block, then table.
    fn all_masks(
        &self,
        step: &mut Step,
        tile: &Range<usize>,
        request: &mut &[u8],
        masks: &mut [Block],
    ) -> Result<()> {
        let len = tile.len();
        let [mut zero, mut one] = [(); 2].map(|()| Secret::<Block>::zeros(len));
        masks.fill(Block::default());

        if let Some(kkot) = step.keys().kkot.as_deref().filter(|_| self.kkot) {
            let (message, nonce) =
                (&request[..Kkot::message_bytes(len)], step.first_kkot + tile.start as u64);
            *request = &request[message.len()..];
            return kkot.keys(nonce, message, len, self.rows(), |first, row, keys| {
                let inner = &mut zero[..keys.len()];
                inner.copy_from_slice(keys);
                step.hash().permute(inner);
                for (block, masks) in (0u128..)
                    .zip(masks[row * self.blocks * len..].chunks_mut(len).take(self.blocks))
                {
                    let tweak = KKOT_TWEAK + (block << 64) + u128::from(nonce) + first as u128;
                    step.hash().accumulate(inner, tweak, &mut masks[first..][..keys.len()]);
                }
            });
        }

        let (delta, mut flips) = (step.keys().delta, vec![0; len]);
        for bit in 0..self.index_bits {
            let tweak = step.draw(&mut zero);
            apply_flips(&mut zero, delta, request, &mut flips);
            one.iter_mut().zip(&*zero).for_each(|(one, &zero)| *one = zero ^ delta);
            step.hash().permute(&mut zero);
            step.hash().permute(&mut one);
            for (number, masks) in masks.chunks_mut(len).enumerate() {
                let (row, block) = ((number / self.blocks) as u128, (number % self.blocks) as u128);
                let inner = if row >> bit & 1 == 0 { &zero } else { &one };
                step.hash().accumulate(inner, tweak + (block << 64) + (row << ROW_SHIFT), masks);
            }
        }
        Ok(())
    }

    /// Receiver: appends a tile's request, and gives the chosen rows' masks by block, then table.
    fn chosen_masks(
        &self,
        step: &mut Step,
        tile: &Range<usize>,
        indices: &[u64],
        request: &mut Vec<u8>,
        masks: &mut [Block],
    ) {
        let len = tile.len();
        masks.fill(Block::default());

        if let Some(kkot) = step.keys().kkot.as_deref().filter(|_| self.kkot) {
            let nonce = step.first_kkot + tile.start as u64;
            let (message, mut inner) = kkot
                .choose(nonce, &indices.iter().map(|&index| index as u8).collect::<Secret<_>>());
            request.extend_from_slice(&message);
            step.hash().permute(&mut inner);
            for (block, masks) in (0u128..).zip(masks.chunks_mut(len)) {
                step.hash().accumulate(
                    &inner,
                    KKOT_TWEAK + (block << 64) + u128::from(nonce),
                    masks,
                );
            }
            return;
        }

        // The row is secret and differs by table, so it enters through the hash's input, not its
        // tweak. The hash adds its input to its output, and the second `add_rows` undoes that.
        let add_rows = |blocks: &mut [Block]| {
            blocks
                .iter_mut()
                .zip(indices)
                .for_each(|(block, &row)| block.0 ^= u128::from(row) << ROW_SHIFT);
        };
        let (mut inner, mut flips) = (Secret::<Block>::zeros(len), Secret::zeros(len));
        for bit in 0..self.index_bits {
            let tweak = step.draw(&mut inner);
            write_flips(&inner, indices, bit, &mut flips, request);
            step.hash().permute(&mut inner);
            add_rows(&mut inner);
            for (block, masks) in (0u128..).zip(masks.chunks_mut(len)) {
                step.hash().accumulate(&inner, tweak + (block << 64), masks);
                add_rows(masks);
            }
        }
    }
}
