//! Correlated OT with additive outputs.

use std::ops::Range;

use super::{TILE, apply_flips, reduce, require, tiles, word_of, words_per_block, write_flips};
use crate::kernel::{Hash, vectorised};
use crate::session::{Price, Side};
use crate::{Block, Lane, Pending, Result, Secret, Word};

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
/// and `1 + columns * width` bits. Two flights.
#[derive(Clone, Debug)]
pub struct Correlation {
    count: usize,
    columns: usize,
    terms: Vec<Term>,
}

impl Correlation {
    /// `count` rows of one column, each the sum of up to 64 `terms`.
    pub fn new(count: usize, terms: impl IntoIterator<Item = Term>) -> Self {
        Self { count, columns: 1, terms: terms.into_iter().collect() }
    }

    /// Lets each choice bit act on `columns` deltas. Deltas and results are laid out row by row.
    #[must_use]
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns;
        self
    }

    fn price<W: Word>(&self, side: Side) -> Result<Price> {
        let fits = |term: &Term| term.width > 0 && term.width.saturating_add(term.shift) <= W::BITS;
        require(self.terms.len() <= 64, "a correlation has at most 64 terms")?;
        require(self.terms.iter().all(fits), "a term must have a width, and must fit the word")?;
        require(self.columns > 0, "a correlation needs at least one column")?;
        let cots = self.count * self.terms.len();
        let reply = self.terms.iter().map(|term| self.term_bits(term)).sum();
        Ok(Price { side, cots, kkots: 0, request: cots, reply, waits: true })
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
}

impl Lane {
    /// The sender's side of a [`Correlation`]. `deltas(term, cells, out)` writes that term's deltas
    /// for a range of cells, a cell being `row * columns + column`.
    pub fn send_correlated<'a, W: Word>(
        &self,
        shape: Correlation,
        mut deltas: impl FnMut(usize, Range<usize>, &mut [W]) + Send + 'a,
    ) -> Pending<'a, Secret<W>> {
        let cells = shape.count * shape.columns;
        self.transfer(
            shape.price::<W>(Side::Sender),
            || Secret::zeros(cells),
            |mut step| {
                Box::pin(async move {
                    let request = step.receive(shape.request_bytes()).await?;
                    let (mut request, mut reply) =
                        (&request[..], Vec::with_capacity(shape.reply_bytes()));
                    let (mut sum, delta) = (Secret::<W>::zeros(cells), step.keys().delta);
                    let (mut keys, mut flips) =
                        (Secret::zeros(shape.tile()), vec![0; shape.tile()]);
                    let mut buffers =
                        [(); 3].map(|()| Secret::<W>::zeros(shape.tile() * shape.columns));
                    let mut pads = Pads::new::<W>(shape.tile(), shape.columns);

                    for (index, term, rows) in shape.tiles() {
                        let (keys, cells) = (&mut keys[..rows.len()], shape.cells(&rows));
                        let [zero, one, message] =
                            buffers.each_mut().map(|buffer| &mut buffer[..cells.len()]);
                        let tweak = step.draw(keys);
                        apply_flips(keys, delta, &mut request, &mut flips);
                        pads.derive(step.hash(), keys, Block::default(), tweak, zero);
                        pads.derive(step.hash(), keys, delta, tweak, one);
                        deltas(index, cells.clone(), message);
                        vectorised(
                            #[inline(always)]
                            || {
                                let pads = zero.iter().zip(&*one);
                                for ((message, sum), (&zero, &one)) in
                                    message.iter_mut().zip(&mut sum[cells]).zip(pads)
                                {
                                    *message = message.plus(zero).minus(one);
                                    *sum = sum.minus(zero << term.shift);
                                }
                            },
                        );
                        W::pack(message, term.width, &mut reply);
                    }
                    step.send(reply);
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
        let cells = shape.count * shape.columns;
        let price =
            require(choices.len() == shape.count, "a correlation needs one choice for each row")
                .and(shape.price::<W>(Side::Receiver));
        self.transfer(
            price,
            || Secret::zeros(cells),
            |mut step| {
                let mut request = Vec::with_capacity(shape.request_bytes());
                let mut sum = Secret::<W>::zeros(cells);
                let (mut keys, mut flips) =
                    (Secret::zeros(shape.tile()), Secret::zeros(shape.tile()));
                let mut chosen = Secret::<W>::zeros(shape.tile() * shape.columns);
                let mut pads = Pads::new::<W>(shape.tile(), shape.columns);
                for (index, term, rows) in shape.tiles() {
                    let (keys, cells) = (&mut keys[..rows.len()], shape.cells(&rows));
                    let tweak = step.draw(keys);
                    write_flips(keys, &choices[rows], index as u32, &mut flips, &mut request);
                    pads.derive(
                        step.hash(),
                        keys,
                        Block::default(),
                        tweak,
                        &mut chosen[..cells.len()],
                    );
                    vectorised(
                        #[inline(always)]
                        || {
                            for (sum, &pad) in sum[cells].iter_mut().zip(&*chosen) {
                                *sum = sum.plus(pad << term.shift);
                            }
                        },
                    );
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
                // Hidden from the optimiser, which would otherwise skip the loop for a zero choice.
                let mask = std::hint::black_box((!W::ZERO).when(choice >> bit));
                for (sum, &value) in sums.iter_mut().zip(values) {
                    *sum = sum.plus((value & mask) << shift);
                }
            }
        },
    );
}

/// Working space for hashing keys into a pad word per column.
struct Pads {
    columns: usize,
    inner: Secret<Block>,
    blocks: Secret<Block>,
}

impl Pads {
    fn new<W: Word>(tile: usize, columns: usize) -> Self {
        let needed = usize::from(columns > 1 || W::BITS > 64);
        Self {
            columns,
            inner: Secret::zeros(needed * tile),
            blocks: Secret::zeros(needed * tile.max(columns)),
        }
    }

    fn derive<W: Word>(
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
