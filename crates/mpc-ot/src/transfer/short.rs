//! 1-out-of-N OT on tables of at most 64 bits, with XOR-shared output.
//!
//! With COTs, row `j` is masked by its own bits of one pad per index bit: the pad that bit `i` of
//! `j` selects. Any other row differs from the chosen one in some index bit, and so lies under bits
//! of an unknown pad that mask nothing else. The sender's share is masked row 0, which it adds to
//! every row, so that row is zero and is not sent.

use super::{KKOT_FROM, KKOT_TWEAK, TILE, apply_flips, require, tiles, write_flips};
use crate::kernel::{self, vectorised};
use crate::lane::Step;
use crate::session::{Price, Side};
use crate::source::Kkot;
use crate::word::sealed::Packed;
use crate::{Block, Lane, Pending, Result, Secret};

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
                    let request = step.receive(shape.request_bytes()).await?;
                    match step.keys().kkot.as_deref().filter(|_| shape.kkot) {
                        Some(kkot) => shape.mask_by_kkot(&step, kkot, &request, &mut tables)?,
                        None => shape.mask_by_cots(&mut step, &request, &mut tables),
                    }
                    let every_row = shape.rows_where(|_| true) / shape.row_mask();
                    let mut message = vec![0; count];
                    vectorised(
                        #[inline(always)]
                        || {
                            for (message, table) in message.iter_mut().zip(&mut *tables) {
                                let share = *table & shape.row_mask();
                                *message = (*table ^ share.wrapping_mul(every_row)) >> width;
                                *table = share;
                            }
                        },
                    );
                    let mut reply = Vec::new();
                    kernel::pack(&message, shape.sent_bits(), &mut reply);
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
                let rows: Secret<u8> =
                    indices.iter().map(|&index| index as u8 & ((1 << index_bits) - 1)).collect();
                let mut masks = Secret::zeros(count);
                let request = match step.keys().kkot.as_deref().filter(|_| shape.kkot) {
                    Some(kkot) => {
                        let (request, keys) = kkot.choose(step.first_kkot, &rows);
                        let tweak = KKOT_TWEAK + u128::from(step.first_kkot);
                        step.hash().low(&keys, Block::default(), tweak, &mut masks);
                        request
                    }
                    None => shape.choose_by_cots(&mut step, indices, &mut masks),
                };
                step.send(request);
                // Only this much waits for the reply.
                let masks: Secret<u32> = masks.iter().map(|&mask| mask as u32).collect();

                Box::pin(async move {
                    let reply =
                        step.receive((count * shape.sent_bits() as usize).div_ceil(8)).await?;
                    let mut shares = Secret::zeros(count);
                    u64::unpack(&mut &reply[..], shape.sent_bits(), &mut shares);
                    vectorised(
                        #[inline(always)]
                        || {
                            for ((share, &row), &mask) in shares.iter_mut().zip(&*rows).zip(&*masks)
                            {
                                *share = (*share << width >> (u32::from(row) * width)
                                    ^ u64::from(mask))
                                    & shape.row_mask();
                            }
                        },
                    );
                    Ok(shares)
                })
            },
        )
    }
}

#[derive(Clone, Copy)]
struct Shape {
    index_bits: u32,
    width: u32,
    count: usize,
    kkot: bool,
}

impl Shape {
    fn new(lane: &Lane, index_bits: u32, width: u32, count: usize) -> Self {
        Self { index_bits, width, count, kkot: lane.keys().use_kkot && index_bits >= KKOT_FROM }
    }

    fn price(self, side: Side) -> Result<Price> {
        let fits =
            (1..=6).contains(&self.index_bits) && (1..=64 >> self.index_bits).contains(&self.width);
        require(fits, "a short table has at least two rows and between 2 and 64 bits")?;
        let (cots, kkots) =
            if self.kkot { (0, self.count) } else { (self.count * self.index_bits as usize, 0) };
        let reply = self.count * self.sent_bits() as usize;
        Ok(Price { side, cots, kkots, request: cots + 256 * kkots, reply, waits: true })
    }

    fn request_bytes(self) -> usize {
        if self.kkot {
            Kkot::message_bytes(self.count)
        } else {
            self.index_bits as usize * self.count.div_ceil(8)
        }
    }

    fn sent_bits(self) -> u32 {
        ((1 << self.index_bits) - 1) * self.width
    }

    #[inline(always)]
    fn row_mask(self) -> u64 {
        (1 << self.width) - 1
    }

    /// The bits of a table that belong to the rows that `wanted` accepts.
    fn rows_where(self, wanted: impl Fn(u32) -> bool) -> u64 {
        (0..1 << self.index_bits)
            .filter(|&row| wanted(row))
            .map(|row| self.row_mask() << (row * self.width))
            .sum()
    }

    fn mask_by_cots(self, step: &mut Step, mut request: &[u8], tables: &mut [u64]) {
        let (tile, delta) = (TILE.min(self.count), step.keys().delta);
        let mut keys = Secret::zeros(tile);
        let [mut zero, mut one] = [(); 2].map(|()| Secret::zeros(tile));
        for bit in 0..self.index_bits {
            let set = self.rows_where(|row| row >> bit & 1 == 1);
            for tables in tables.chunks_mut(TILE) {
                let keys = &mut keys[..tables.len()];
                let tweak = step.draw(keys);
                apply_flips(keys, delta, &mut request, &mut zero);
                step.hash().low(keys, Block::default(), tweak, &mut zero[..keys.len()]);
                step.hash().low(keys, delta, tweak, &mut one[..keys.len()]);
                vectorised(
                    #[inline(always)]
                    || {
                        for ((table, zero), one) in tables.iter_mut().zip(&*zero).zip(&*one) {
                            *table ^= zero & !set | one & set;
                        }
                    },
                );
            }
        }
    }

    /// Gives the request, and leaves the chosen row's mask in the low bits of `masks`.
    fn choose_by_cots(self, step: &mut Step, indices: &[u64], masks: &mut [u64]) -> Vec<u8> {
        let tile = TILE.min(self.count);
        let (mut keys, mut pads) = (Secret::zeros(tile), Secret::zeros(tile));
        let mut request = Vec::with_capacity(self.request_bytes());
        for bit in 0..self.index_bits {
            for rows in tiles(self.count, TILE) {
                let keys = &mut keys[..rows.len()];
                let tweak = step.draw(keys);
                write_flips(keys, &indices[rows.clone()], bit, &mut pads, &mut request);
                step.hash().low(keys, Block::default(), tweak, &mut pads[..keys.len()]);
                vectorised(
                    #[inline(always)]
                    || {
                        for ((mask, pad), index) in
                            masks[rows.clone()].iter_mut().zip(&*pads).zip(&indices[rows])
                        {
                            *mask ^= pad
                                >> ((index & ((1 << self.index_bits) - 1)) * u64::from(self.width));
                        }
                    },
                );
            }
        }
        request
    }

    fn mask_by_kkot(
        self,
        step: &Step,
        kkot: &Kkot,
        request: &[u8],
        tables: &mut [u64],
    ) -> Result<()> {
        let mut pads = Secret::zeros(self.count);
        kkot.keys(step.first_kkot, request, self.count, 1 << self.index_bits, |first, row, keys| {
            let pads = &mut pads[..keys.len()];
            step.hash().low(
                keys,
                Block::default(),
                KKOT_TWEAK + u128::from(step.first_kkot) + first as u128,
                pads,
            );
            vectorised(
                #[inline(always)]
                || {
                    for (table, pad) in tables[first..].iter_mut().zip(&*pads) {
                        *table ^= (pad & self.row_mask()) << (row as u32 * self.width);
                    }
                },
            );
        })
    }
}
