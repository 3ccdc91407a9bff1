//! 1-out-of-N OT on tables of at most 64 bits, with XOR-shared output.
//!
//! With COTs, row `j` is masked by its own bits of one pad per index bit: the pad that bit `i` of
//! `j` selects. Any other row differs from the chosen one in some index bit, and so lies under bits
//! of an unknown pad that mask nothing else. The sender's share is masked row 0, which it adds to
//! every row, so that row is zero and is not sent.

use std::ops::Range;

use super::masks::{Index, Masks};
use super::{TILE, require, tiles, write_flips};
use crate::kernel::{self, vectorised};
use crate::lane::Step;
use crate::source::Kkot;
use crate::tally::{Price, Side};
use crate::word::sealed::Packed;
use crate::{Lane, Pending, Result, Secret, Word};

// A tile of tables is extended as one tile of KKOT.
const _: () = assert!(TILE == Kkot::TILE);

/// While the receiver waits, a word holds its row from this bit on, and the row's mask below.
const ROW_SHIFT: u32 = 32;

impl Lane {
    /// XOR shares of one row of each table, which the peer picks. A table has `2^index_bits` rows of
    /// `width` bits, row 0 lowest, and fits a word.
    ///
    /// A table costs `index_bits` COTs and `index_bits + (2^index_bits - 1) * width` bits, or on
    /// IKNP one KKOT of 256 bits in place of the COTs. Two flights.
    pub fn send_short(
        &self,
        index_bits: u32,
        width: u32,
        mut tables: Secret<u64>,
    ) -> Pending<'static, Secret<u64>> {
        let (shape, count) = (Shape::new(self, index_bits, width, tables.len()), tables.len());
        self.transfer(
            shape.price(Side::Sender),
            || Secret::zeros(count),
            |mut step| {
                Box::pin(async move {
                    let request = step.receive(shape.index.request_bytes(count)).await?;
                    let (mut request, mut scratch) = (&request[..], Scratch::new(shape));
                    let mut reply = Vec::with_capacity(shape.reply_bytes());
                    for tile in tiles(count, TILE) {
                        let tables = &mut tables[tile.clone()];
                        shape.mask(&mut step, &tile, &mut request, tables, &mut scratch);
                        shape.offer(tables, &mut scratch.words[0][..tile.len()], &mut reply);
                    }
                    step.send(reply);
                    Ok(tables)
                })
            },
        )
    }

    /// The receiver's side of [`send_short`](Self::send_short). The low `index_bits` bits of each
    /// index pick the row.
    pub fn receive_short(
        &self,
        index_bits: u32,
        width: u32,
        indices: &[u64],
    ) -> Pending<'static, Secret<u64>> {
        let (shape, count) = (Shape::new(self, index_bits, width, indices.len()), indices.len());
        self.transfer(
            shape.price(Side::Receiver),
            || Secret::zeros(count),
            |mut step| {
                let (mut shares, mut scratch) = (Secret::zeros(count), Scratch::new(shape));
                let mut request = Vec::with_capacity(shape.index.request_bytes(count));
                for tile in tiles(count, TILE) {
                    let (indices, words) = (&indices[tile.clone()], &mut shares[tile.clone()]);
                    shape.choose(&mut step, (&tile, indices), &mut request, words, &mut scratch);
                }
                step.send(request);

                Box::pin(async move {
                    let reply = step.receive(shape.reply_bytes()).await?;
                    let (mut reply, mut tables) = (&reply[..], vec![0; TILE.min(count)]);
                    for words in shares.chunks_mut(TILE) {
                        u64::unpack(&mut reply, shape.sent_bits(), &mut tables[..words.len()]);
                        shape.open(&tables, words);
                    }
                    Ok(shares)
                })
            },
        )
    }
}

#[derive(Clone, Copy)]
struct Shape {
    index: Index,
    width: u32,
    count: usize,
}

/// Working space for one tile.
struct Scratch {
    words: [Secret<u64>; 3],
    /// For KKOT.
    masks: Option<Masks>,
}

impl Scratch {
    fn new(shape: Shape) -> Self {
        let tile = TILE.min(shape.count);
        let masks = shape.index.kkot.then(|| Masks::new(shape.index, 1, tile));
        Self { words: [(); 3].map(|()| Secret::zeros(tile)), masks }
    }
}

impl Shape {
    fn new(lane: &Lane, index_bits: u32, width: u32, count: usize) -> Self {
        Self { index: Index::new(lane, index_bits), width, count }
    }

    fn price(self, side: Side) -> Result<Price> {
        let fits =
            (1..=6).contains(&self.index.bits) && (1..=64 >> self.index.bits).contains(&self.width);
        require(fits, "a short table has at least two rows and between 2 and 64 bits")?;
        let reply = self.count * self.sent_bits() as usize;
        Ok(Price { reply, ..self.index.price::<u64>(side, self.count) })
    }

    fn sent_bits(self) -> u32 {
        ((1 << self.index.bits) - 1) * self.width
    }

    fn reply_bytes(self) -> usize {
        (self.count * self.sent_bits() as usize).div_ceil(8)
    }

    #[inline(always)]
    fn row_mask(self) -> u64 {
        (1 << self.width) - 1
    }

    /// The bits of a table that belong to the rows that `wanted` accepts.
    fn rows_where(self, wanted: impl Fn(u32) -> bool) -> u64 {
        (0..1 << self.index.bits)
            .filter(|&row| wanted(row))
            .map(|row| self.row_mask() << (row * self.width))
            .sum()
    }

    /// Sender: takes a tile's request, and masks every row of its tables.
    fn mask(
        self,
        step: &mut Step,
        tile: &Range<usize>,
        request: &mut &[u8],
        tables: &mut [u64],
        scratch: &mut Scratch,
    ) {
        if let Some(masks) = &mut scratch.masks {
            return masks.all(
                step,
                tile,
                request,
                #[inline(always)]
                |row, _, group, masks| {
                    for (table, mask) in tables[group].iter_mut().zip(masks) {
                        *table ^= (mask.0 as u64 & self.row_mask()) << (row as u32 * self.width);
                    }
                },
            );
        }
        let [zero, one, flips] = scratch.words.each_mut().map(|words| &mut words[..tables.len()]);
        for bit in 0..self.index.bits {
            let set = self.rows_where(|row| row >> bit & 1 == 1);
            step.draw_both_pads(zero, one);
            u64::unpack(request, 1, flips);
            vectorised(
                #[inline(always)]
                || {
                    for (table, ((zero, one), &flip)) in
                        tables.iter_mut().zip(zero.iter().zip(&*one).zip(&*flips))
                    {
                        let under_one = set ^ u64::MAX.when(flip);
                        *table ^= zero & !under_one | one & under_one;
                    }
                },
            );
        }
    }

    /// Sender: appends the masked tables but for row 0, and leaves its shares in their place.
    fn offer(self, tables: &mut [u64], message: &mut [u64], reply: &mut Vec<u8>) {
        let every_row = self.rows_where(|_| true) / self.row_mask();
        vectorised(
            #[inline(always)]
            || {
                for (message, table) in message.iter_mut().zip(tables) {
                    let share = *table & self.row_mask();
                    *message = (*table ^ share.wrapping_mul(every_row)) >> self.width;
                    *table = share;
                }
            },
        );
        kernel::pack(message, self.sent_bits(), reply);
    }

    /// Receiver: appends a tile's request, and leaves each row with its mask in `words`.
    fn choose(
        self,
        step: &mut Step,
        (tile, indices): (&Range<usize>, &[u64]),
        request: &mut Vec<u8>,
        words: &mut [u64],
        scratch: &mut Scratch,
    ) {
        let [rows, pads, lows] =
            scratch.words.each_mut().map(|scratch| &mut scratch[..words.len()]);
        vectorised(
            #[inline(always)]
            || {
                for ((row, word), index) in rows.iter_mut().zip(&mut *words).zip(indices) {
                    *row = index & (self.index.rows() as u64 - 1);
                    *word = *row << ROW_SHIFT;
                }
            },
        );
        if let Some(masks) = &mut scratch.masks {
            return masks.chosen(step, (tile, rows), request, |_, group, masks| {
                for (word, mask) in words[group].iter_mut().zip(masks) {
                    *word ^= mask.0 as u64 & self.row_mask();
                }
            });
        }
        for bit in 0..self.index.bits {
            step.draw_chosen_pads(pads, lows);
            write_flips(lows, rows, bit, request);
            vectorised(
                #[inline(always)]
                || {
                    for ((word, pad), &row) in words.iter_mut().zip(&*pads).zip(&*rows) {
                        *word ^= pad >> self.place_of(row) & self.row_mask();
                    }
                },
            );
        }
    }

    /// Receiver: turns those `words` into its shares.
    fn open(self, tables: &[u64], words: &mut [u64]) {
        vectorised(
            #[inline(always)]
            || {
                for (word, table) in words.iter_mut().zip(tables) {
                    let row = table << self.width >> self.place_of(*word >> ROW_SHIFT);
                    *word = (row ^ *word) & self.row_mask();
                }
            },
        );
    }

    /// A row's lowest bit in its table. A product of 32 bits is faster than one of 64.
    #[inline(always)]
    fn place_of(self, row: u64) -> u64 {
        u64::from(row as u32) * u64::from(self.width)
    }
}
