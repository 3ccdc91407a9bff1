//! Correlated OT with additive outputs.
//!
//! The sender sends `delta + m0 - m1` and keeps `-m0`. The receiver adds that message to its pad if
//! its choice is 1. An eager sender does so on the pads of the random COT, without waiting for the
//! flip. Where the flip then turns out to be 1, it keeps `m1` instead and the receiver negates its pad.

use std::ops::Range;

use super::pads::Pads;
use super::{TILE, reduce, require, require_room, tiles, write_flips};
use crate::kernel::vectorised;
use crate::lane::Step;
use crate::tally::{Awaits, Price, Side};
use crate::word::sealed::Packed;
use crate::{Lane, Pending, Result, Secret, Word};

/// One for each bit of a choice.
const MAX_TERMS: usize = 64;

/// One summand of a [`Correlation`]: `choice * delta` modulo `2^width`, shifted left by `shift`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    /// The bits of each `delta` that travel.
    pub width: u32,
    /// The weight of the term, as a power of two.
    pub shift: u32,
}

/// The public shape of a batch of correlated OTs.
///
/// For each of `count` rows the receiver has one choice bit per term, and the sender has `columns`
/// deltas per term. They get additive shares of `sum over terms of (choice * delta) << shift` for
/// each row and column, modulo the smallest `2^(width + shift)`. A row's term costs one COT
/// and `1 + columns * width` bits. Two flights, or one if [`eager`](Self::eager).
#[derive(Clone, Debug)]
pub struct Correlation {
    count: usize,
    columns: usize,
    terms: Vec<Term>,
    eager: bool,
}

impl Correlation {
    /// `count` rows of one column, each the sum of up to 64 `terms`.
    pub fn new(count: usize, terms: impl IntoIterator<Item = Term>) -> Self {
        let terms = terms.into_iter().take(MAX_TERMS + 1).collect();
        Self { count, columns: 1, terms, eager: false }
    }

    /// Lets each choice bit act on `columns` deltas. Deltas and results are laid out row by row.
    #[must_use]
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns;
        self
    }

    /// Takes one flight, not two. Meanwhile the sender holds two words for each delta.
    #[must_use]
    pub fn eager(mut self) -> Self {
        self.eager = true;
        self
    }

    fn price<W: Word>(&self, side: Side) -> Result<Price> {
        let fits = |term: &Term| term.width > 0 && term.width.saturating_add(term.shift) <= W::BITS;
        require(self.terms.len() <= MAX_TERMS, "a correlation has at most 64 terms")?;
        require(self.terms.iter().all(fits), "a term must have a width, and must fit the word")?;
        require(self.columns > 0, "a correlation needs at least one column")?;
        require_room(&[self.count.max(8), self.columns, self.terms.len()])?;
        let cots = self.count * self.terms.len();
        let reply = self.terms.iter().map(|term| self.term_bits(term)).sum();
        let awaits = if self.eager { Awaits::Nothing } else { Awaits::Request };
        Ok(Price { cots, request: cots, reply, awaits, ..Price::free::<W>(side) })
    }

    /// The width of the results.
    fn bits(&self) -> u32 {
        self.terms.iter().map(|term| term.width + term.shift).min().unwrap_or(1)
    }

    fn term_bits(&self, term: &Term) -> usize {
        self.count * self.columns * term.width as usize
    }

    fn reply_bytes(&self) -> usize {
        self.terms.iter().map(|term| self.term_bits(term).div_ceil(8)).sum()
    }

    fn request_bytes(&self) -> usize {
        self.terms.len() * self.count.div_ceil(8)
    }

    fn tile(&self) -> usize {
        ((TILE / self.columns).max(8) & !7).min(self.count.next_multiple_of(8).max(8))
    }

    /// Every tile of rows, for each term in turn.
    fn tiles(&self) -> impl Iterator<Item = (usize, Term, Range<usize>)> {
        let terms = self.terms.iter().enumerate();
        terms.flat_map(|(index, &term)| {
            tiles(self.count, self.tile()).map(move |rows| (index, term, rows))
        })
    }

    fn cells(&self, rows: &Range<usize>) -> Range<usize> {
        rows.start * self.columns..rows.end * self.columns
    }

    /// Sender: sends the masked deltas, after the flips if there are any, and shows `keep` both
    /// pads of each tile.
    fn reply<W: Word>(
        &self,
        step: &mut Step,
        mut request: Option<&[u8]>,
        deltas: &mut impl FnMut(usize, Range<usize>, &mut [W]),
        mut keep: impl FnMut(Term, Range<usize>, [&[W]; 2]),
    ) {
        let (mut reply, mut flips) = (Vec::with_capacity(self.reply_bytes()), vec![0; self.tile()]);
        let mut buffers = [(); 3].map(|()| Secret::<W>::zeros(self.tile() * self.columns));
        let mut pads = Pads::new::<W>(self.tile(), self.columns);
        for (index, term, rows) in self.tiles() {
            let (flips, cells) = (&mut flips[..rows.len()], self.cells(&rows));
            let [zero, one, message] = buffers.each_mut().map(|buffer| &mut buffer[..cells.len()]);
            if let Some(request) = &mut request {
                u64::unpack(request, 1, flips);
            }
            pads.both(step, request.map(|_| &*flips), [zero, one]);
            deltas(index, cells.clone(), message);
            vectorised(
                #[inline(always)]
                || {
                    for (message, (&zero, &one)) in message.iter_mut().zip(zero.iter().zip(&*one)) {
                        *message = message.plus(zero).minus(one);
                    }
                },
            );
            W::pack(message, term.width, &mut reply);
            keep(term, cells, [zero, one]);
        }
        step.send(reply);
    }

    /// Eager sender: adds to `sum` what the flips pick of the `held` pads.
    fn settle<W: Word>(&self, mut request: &[u8], mut held: &[W], sum: &mut [W]) {
        let mut flips = vec![0; self.tile()];
        for (_, term, rows) in self.tiles() {
            let (sum, flips) = (&mut sum[self.cells(&rows)], &mut flips[..rows.len()]);
            u64::unpack(&mut request, 1, flips);
            let (pads, rest) = held.split_at(2 * sum.len());
            let (zero, one) = pads.split_at(sum.len());
            held = rest;
            add_by_flips(sum, flips, term.shift, zero, one, |zero, one, flip| {
                zero.plus(one).when(flip).minus(zero)
            });
        }
    }
}

impl Lane {
    /// The sender's side of a [`Correlation`]. `deltas(term, cells, out)` writes that term's deltas
    /// for a range of cells, a cell being `row * columns + column`.
    pub fn send_correlated<'a, W: Word>(
        &self,
        shape: Correlation,
        mut deltas: impl FnMut(usize, Range<usize>, &mut [W]) + Send + 'a,
    ) -> Pending<'a, Secret<W>> {
        let cells = shape.count.saturating_mul(shape.columns);
        self.transfer(
            shape.price::<W>(Side::Sender),
            || Secret::zeros(cells),
            |mut step| {
                let mut held = Secret::<W>::default();
                if shape.eager {
                    held.reserve(2 * cells * shape.terms.len());
                    shape.reply(&mut step, None, &mut deltas, |_, _, pads| {
                        pads.iter().for_each(|pads| held.extend_from_slice(pads))
                    });
                }
                Box::pin(async move {
                    let request = step.receive(shape.request_bytes()).await?;
                    let mut sum = Secret::<W>::zeros(cells);
                    if shape.eager {
                        shape.settle(&request, &held, &mut sum);
                    } else {
                        shape.reply(
                            &mut step,
                            Some(&request),
                            &mut deltas,
                            |term, cells, [zero, _]| {
                                fold_pads(&mut sum[cells], zero, term.shift, W::minus)
                            },
                        );
                    }
                    reduce(&mut sum, shape.bits());
                    Ok(sum)
                })
            },
        )
    }

    /// The receiver's side of a [`Correlation`]. Bit `t` of a row's choice is its choice in term `t`.
    pub fn receive_correlated<W: Word>(
        &self,
        shape: Correlation,
        choices: Secret<u64>,
    ) -> Pending<'static, Secret<W>> {
        let cells = shape.count.saturating_mul(shape.columns);
        let price =
            require(choices.len() == shape.count, "a correlation needs one choice for each row")
                .and(shape.price::<W>(Side::Receiver));
        self.transfer(
            price,
            || Secret::zeros(cells),
            |mut step| {
                let mut request = Vec::with_capacity(shape.request_bytes());
                let mut sum = Secret::<W>::zeros(cells);
                let mut flips = Secret::zeros(shape.tile());
                let mut chosen = Secret::<W>::zeros(shape.tile() * shape.columns);
                let mut pads = Pads::new::<W>(shape.tile(), shape.columns);
                for (index, term, rows) in shape.tiles() {
                    let (flips, sum) = (&mut flips[..rows.len()], &mut sum[shape.cells(&rows)]);
                    pads.chosen(&mut step, &mut chosen[..sum.len()], flips);
                    write_flips(flips, &choices[rows], index as u32, &mut request);
                    if shape.eager {
                        add_by_flips(sum, flips, term.shift, &chosen, &chosen, |pad, _, flip| {
                            pad.minus(pad.plus(pad).when(flip))
                        });
                    } else {
                        fold_pads(sum, &chosen, term.shift, W::plus);
                    }
                }
                step.send(request);

                Box::pin(async move {
                    let reply = step.receive(shape.reply_bytes()).await?;
                    let (mut reply, mut message) =
                        (&reply[..], vec![W::ZERO; shape.tile() * shape.columns]);
                    for (index, term, rows) in shape.tiles() {
                        let cells = shape.cells(&rows);
                        W::unpack(&mut reply, term.width, &mut message[..cells.len()]);
                        add_chosen(&mut sum[cells], &message, &choices[rows], index, term.shift);
                    }
                    reduce(&mut sum, shape.bits());
                    Ok(sum)
                })
            },
        )
    }
}

/// Sets each cell of `sum` to `op(sum, pad << shift)`.
#[inline(always)]
fn fold_pads<W: Word>(sum: &mut [W], pads: &[W], shift: u32, op: impl Fn(W, W) -> W) {
    vectorised(
        #[inline(always)]
        || {
            for (sum, &pad) in sum.iter_mut().zip(pads) {
                *sum = op(*sum, pad << shift);
            }
        },
    );
}

/// Adds `part(first, second, flip)` of each cell to `sum`. Each row has one flip, of which
/// only bit 0 is public.
#[inline(always)]
fn add_by_flips<W: Word>(
    sum: &mut [W],
    flips: &[u64],
    shift: u32,
    first: &[W],
    second: &[W],
    part: impl Fn(W, W, u64) -> W,
) {
    let columns = sum.len() / flips.len();
    let by_cell: Vec<_>;
    let flips = if columns == 1 {
        flips
    } else {
        by_cell = flips.iter().flat_map(|&flip| std::iter::repeat_n(flip & 1, columns)).collect();
        &by_cell
    };
    vectorised(
        #[inline(always)]
        || {
            for ((sum, &flip), (&first, &second)) in
                sum.iter_mut().zip(flips).zip(first.iter().zip(second))
            {
                *sum = sum.plus(part(first, second, flip) << shift);
            }
        },
    );
}

/// Adds each row of `message` to `sum` where bit `bit` of the row's choice is set.
fn add_chosen<W: Word>(sum: &mut [W], message: &[W], choices: &[u64], bit: usize, shift: u32) {
    let columns = sum.len() / choices.len();
    vectorised(
        #[inline(always)]
        || {
            if columns == 1 {
                for ((sum, &value), choice) in sum.iter_mut().zip(message).zip(choices) {
                    *sum = sum.plus(value.when(choice >> bit) << shift);
                }
                return;
            }
            for ((sums, values), choice) in
                sum.chunks_mut(columns).zip(message.chunks(columns)).zip(choices)
            {
                let mask = (!W::ZERO).when(choice >> bit);
                for (sum, &value) in sums.iter_mut().zip(values) {
                    *sum = sum.plus((value & mask) << shift);
                }
            }
        },
    );
}
