//! 1-out-of-N OT on rows of words, with additive outputs.
//!
//! Each row lies under its [mask](super::masks). The sender's share is masked row 0, which it takes
//! from every row, so that row is zero and is not sent.

use std::ops::Range;

use super::masks::{Index, Masks};
use super::{TILE, reduce, require, require_room, tiles, word_of, words_per_block};
use crate::kernel::vectorised;
use crate::source::Kkot;
use crate::tally::{Price, Side};
use crate::{Lane, Pending, Result, Secret, Word};

/// A tile's tables have up to this many cells in all, unless they are very large.
const TILE_CELLS: usize = 8192;

const MAX_COLUMNS: usize = 1 << 16;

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
        Self { count, index_bits, widths: widths.into_iter().take(MAX_COLUMNS + 1).collect() }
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
        let shape = Shape::new(self, table);
        let blank = shape.blank();
        self.transfer(shape.price::<W>(Side::Sender), blank, |mut step| {
            Box::pin(async move {
                let request = step.receive(shape.index.request_bytes(shape.count)).await?;
                let (mut request, mut reply) =
                    (&request[..], Vec::with_capacity(shape.reply_bytes()));
                let (mut shares, columns) = (shape.blank::<W>()(), shape.widths.len());
                let mut masks = shape.masks::<W>();
                let mut values = Secret::<W>::zeros(shape.rows() * columns * shape.tile());

                for tile in tiles(shape.count, shape.tile()) {
                    let len = tile.len();
                    let values = &mut values[..shape.rows() * columns * len];
                    cells(tile.clone(), values);
                    masks.all(
                        &mut step,
                        &tile,
                        &mut request,
                        #[inline(always)]
                        |row, block, tables, masks| {
                            for column in shape.columns_of::<W>(block) {
                                let values =
                                    &mut values[(row * columns + column) * len..][tables.clone()];
                                let shares = &mut shares[column][tile.start..][tables.clone()];
                                for ((value, &mask), share) in
                                    values.iter_mut().zip(masks).zip(shares)
                                {
                                    *value = value.minus(word_of(mask, column)).minus(*share);
                                    *share = if row == 0 { *value } else { *share };
                                }
                            }
                        },
                    );
                    for (values, &width) in
                        values.chunks(len).zip(shape.widths.iter().cycle()).skip(columns)
                    {
                        W::pack(values, width, &mut reply);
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
        let shape = Shape::new(self, table);
        let price = require(
            indices.len() == shape.count,
            "a table transfer needs one index for each table",
        )
        .and(shape.price::<W>(Side::Receiver));
        self.transfer(price, shape.blank(), |mut step| {
            let indices: Secret<u64> =
                indices.iter().map(|index| index & (shape.rows() as u64 - 1)).collect();
            let (mut shares, mut request) =
                (shape.blank::<W>()(), Vec::with_capacity(shape.index.request_bytes(shape.count)));
            let mut masks = shape.masks::<W>();
            for tile in tiles(shape.count, shape.tile()) {
                let rows = (&tile, &indices[tile.clone()]);
                masks.chosen(&mut step, rows, &mut request, |block, tables, masks| {
                    for column in shape.columns_of::<W>(block) {
                        let shares = &mut shares[column][tile.start..][tables.clone()];
                        shares
                            .iter_mut()
                            .zip(masks)
                            .for_each(|(share, &mask)| *share = word_of(mask, column));
                    }
                });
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
    index: Index,
    widths: Vec<u32>,
}

impl Shape {
    fn new(lane: &Lane, Table { count, index_bits, widths }: Table) -> Self {
        Self { count, index: Index::new(lane, index_bits), widths }
    }

    fn price<W: Word>(&self, side: Side) -> Result<Price> {
        require((1..=8).contains(&self.index.bits), "a table has between 2 and 256 rows")?;
        require(
            (1..=MAX_COLUMNS).contains(&self.widths.len()),
            "a table has between 1 and 65,536 columns",
        )?;
        let fits = self.widths.iter().all(|width| (1..=W::BITS).contains(width));
        require(fits, "a width must be between 1 and the size of the word")?;
        require_room(&[self.count, self.rows(), self.widths.len()])?;
        let reply = self.count * (self.rows() - 1) * self.widths.iter().sum::<u32>() as usize;
        let padding = self.rows() * self.widths.len();
        Ok(Price { reply, padding, ..self.index.price::<W>(side, self.count) })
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
        self.index.rows()
    }

    fn tile(&self) -> usize {
        let fitting = (TILE_CELLS / (self.rows() * self.widths.len())).clamp(32, TILE);
        let tile = if self.index.kkot { Kkot::TILE } else { 1 << fitting.ilog2() };
        tile.min(self.count.max(1))
    }

    fn masks<W: Word>(&self) -> Masks {
        Masks::new(self.index, self.widths.len().div_ceil(words_per_block::<W>()), self.tile())
    }

    /// The columns that one block of a row's mask covers.
    #[inline(always)]
    fn columns_of<W: Word>(&self, block: usize) -> Range<usize> {
        block * words_per_block::<W>()..self.widths.len().min((block + 1) * words_per_block::<W>())
    }

    fn reply_bytes(&self) -> usize {
        (self.rows() - 1)
            * self
                .widths
                .iter()
                .map(|&width| (self.count * width as usize).div_ceil(8))
                .sum::<usize>()
    }
}
