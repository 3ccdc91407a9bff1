//! The LPN step of Ferret: a sparse public matrix applied to one secret vector, or to four.
//!
//! The step waits for memory: each read brings a whole cache line. So a *wide* step interleaves the
//! secrets of four independent instances, and one column of the matrix gives four outputs.

use bytemuck::{Pod, Zeroable};

use super::register::{Register, each_word};
use super::strip::{STRIP, Strip};
use super::{Aes, LINE, Line, prefetch};
use crate::Block;

/// **Security:** how many positions of the secret each output adds.
const WEIGHT: usize = 10;

/// Columns are drawn this many at a time: a strip of 32-bit words for each of the ten terms.
const BATCH: usize = 4 * STRIP;

/// **Tuning:** a wide step asks for its lines this many columns before it reads them.
const AHEAD: usize = 8;

/// Some consecutive outputs of a round, yet to be computed.
pub struct Lpn<'a> {
    /// Run in counter mode, this gives the matrix.
    pub matrix: &'a Aes,
    /// Its length is a power of two. If `wide`, each place in a line belongs to another instance.
    pub secret: &'a [Line],
    /// Whether four outputs in a row share a column.
    pub wide: bool,
    /// The number of the first output, in lines.
    pub first: usize,
    /// The noise of the outputs.
    pub noise: &'a [Line],
    /// Working space.
    pub columns: &'a mut Columns,
}

/// The two batches of columns that were last drawn. They are public.
pub struct Columns {
    /// For each term, its offset in bytes within the secret. Column `c` is at `c` modulo the length.
    offsets: Offsets,
    /// What each half holds: the matrix's key, the mask of its offsets, and the batch's number.
    held: [Option<(Block, u32, usize)>; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Offsets([[u32; 2 * BATCH]; WEIGHT]);

impl Default for Columns {
    fn default() -> Self {
        Self { offsets: Offsets::zeroed(), held: [None; 2] }
    }
}

impl Lpn<'_> {
    /// Fills `out` with the outputs.
    pub fn copy_to(self, out: &mut [Block]) {
        copy(self, out.as_chunks_mut().0);
    }

    /// Shows `sink` each line of outputs, with its place among them.
    ///
    /// One line at a time keeps reads of memory under way throughout the work of `sink`, where
    /// larger steps would leave the two to take turns.
    #[inline(always)]
    pub(super) fn lines<R: Register, const M: usize>(
        mut self,
        mut sink: impl FnMut(usize, [R; M]),
    ) {
        assert!(self.secret.len().is_power_of_two() && self.secret.len() <= 1 << 20);
        let (per_line, mut start) = (if self.wide { 1 } else { LINE }, 0);
        while start < self.noise.len() {
            let column = (self.first + start) * per_line;
            let end = self.noise.len().min(start + (BATCH - column % BATCH) / per_line);
            self.draw_batch_of(column);
            if self.wide {
                self.draw_batch_of(self.first + end + AHEAD - 1);
                let mut next = self.wide_line(start);
                for line in start..end {
                    self.prefetch(self.first + line + AHEAD);
                    sink(
                        line,
                        std::mem::replace(&mut next, self.wide_line((line + 1).min(end - 1))),
                    );
                }
            } else {
                for line in start..end {
                    sink(line, self.narrow_line(line));
                }
            }
            start = end;
        }
    }

    /// After this, every offset in the batch's half is that of a whole entry of this secret.
    #[inline(always)]
    fn draw_batch_of(&mut self, column: usize) {
        let entry = if self.wide { size_of::<Line>() } else { Block::BYTES };
        let (batch, mask) = (column / BATCH, (size_of_val(self.secret) - entry) as u32);
        let wanted = Some((self.matrix.rounds[0], mask, batch));
        if std::mem::replace(&mut self.columns.held[batch % 2], wanted) != wanted {
            draw(self.matrix, batch, entry as u32, mask, &mut self.columns.offsets);
        }
    }

    /// Where the `term` of a column lies. The column's batch must have been drawn.
    #[inline(always)]
    fn entry(&self, term: usize, column: usize) -> *const Line {
        let offset = self.columns.offsets.0[term][column % (2 * BATCH)];
        self.secret.as_ptr().wrapping_byte_add(offset as usize)
    }

    #[inline(always)]
    fn prefetch(&self, column: usize) {
        for term in 0..WEIGHT {
            prefetch(self.entry(term, column));
        }
    }

    #[inline(always)]
    fn wide_line<R: Register, const M: usize>(&self, line: usize) -> [R; M] {
        let mut sums: [R; M] = bytemuck::cast(self.noise[line]);
        for term in 0..WEIGHT {
            // SAFETY: the entry is a line of `secret`.
            let entry: [R; M] = bytemuck::cast(unsafe { *self.entry(term, self.first + line) });
            for part in 0..M {
                sums[part] = sums[part].xor(entry[part]);
            }
        }
        sums
    }

    #[inline(always)]
    fn narrow_line<R: Register, const M: usize>(&self, line: usize) -> [R; M] {
        let mut sums: [R::Single; LINE] = bytemuck::cast(self.noise[line]);
        for (place, sum) in sums.iter_mut().enumerate() {
            for term in 0..WEIGHT {
                let entry = self.entry(term, (self.first + line) * LINE + place);
                // SAFETY: the entry is a block of `secret`, and `Single` is one block.
                *sum = sum.xor(unsafe { *entry.cast::<R::Single>() });
            }
        }
        bytemuck::cast(sums)
    }
}

kernel! {
    fn copy(lpn: Lpn<'_>, out: &mut [[Block; LINE]]) {
        lpn.lines::<R, M>(#[inline(always)] |place, line| out[place] = bytemuck::cast(line));
    }
}

kernel! {
    /// Draws a batch of columns into its half of `offsets`. A position is the low bits of a word of
    /// the stream, and where half a word is enough, the next term has the other half.
    ///
    /// Ten positions could cancel in pairs, and that output's choice bit would be its bare noise.
    /// Their numbers would then XOR to 0. Wherever they do, the last moves to its neighbour.
    fn draw(matrix: &Aes, batch: usize, entry: u32, mask: u32, offsets: &mut Offsets) {
        let (key, zero) = (matrix.key::<R>(), Strip::<R, N>::splat(Block(0)));
        let mut counters = Strip::<R, N>::count_from((batch * WEIGHT * STRIP) as u128);
        let (mut words, mut sum, halves) = (zero, zero, mask / entry <= u16::MAX.into());
        for (term, offsets) in offsets.0.iter_mut().enumerate() {
            // Shifts cross the words, but what they bring in is masked.
            words = match halves && term % 2 == 1 {
                true => words.map(#[inline(always)] |words| words.shift_right(u16::BITS)),
                false => counters.encrypt(&key),
            };
            let mut drawn = words.map(#[inline(always)] |words| words.shift_left(entry.ilog2())) & Strip::splat(each_word(mask));
            sum = sum ^ drawn;
            if term == WEIGHT - 1 {
                drawn = drawn ^ (sum.zip(zero, R::equal_words) & Strip::splat(each_word(entry & mask)));
            }
            offsets.as_chunks_mut::<BATCH>().0[batch % 2] = bytemuck::cast(drawn.0);
            counters = counters.zip(Strip::splat(Block(STRIP as u128)), R::add);
        }
    }
}
