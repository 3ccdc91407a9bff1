//! Multiplying requests by the weights, as they arrive.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::request::{self, Operand};
use crate::buffer::{Buffer, LINE};
use crate::kernel::{self, MONTGOMERY, Panel};
use crate::layout::{Lines, Pass, Reader};
use crate::message::{self, Malformed, Message};
use crate::ring::Poly;

/// **Tuning:** so many sums lie side by side, and are locked together.
const SHELF: usize = 24;

/// The encrypted sums of a [`Pass`], at the party with the weights. Several threads may work on them
/// at once. They take no memory until they are used, and are wiped on drop.
pub struct Sums<'a> {
    pub(super) pass: Pass<'a>,
    /// Those of each tile in turn.
    shelves: Vec<Mutex<Option<Shelf>>>,
    /// For each shift of the kernel, the multipliers that make it in `c0` and in `c1`.
    shifts: OnceLock<Vec<[Poly; 2]>>,
    /// Room for requests that has been used before, which spares its page faults.
    spare: Mutex<Vec<Shelf>>,
    /// Which requests have been taken in, and how many of those are in the sums.
    taken: Vec<AtomicBool>,
    added: AtomicUsize,
}

/// The values of some ciphertexts, line by line side by side.
struct Shelf {
    count: usize,
    lines: [Lines; 2],
    /// For `c0` and `c1`, and for each prime.
    words: [Vec<Buffer>; 2],
}

impl<'a> Sums<'a> {
    /// Sums to which nothing has been added.
    pub fn new(pass: &Pass<'a>) -> Self {
        let shelves =
            (0..pass.tiles() * pass.plan.tiling.sums.div_ceil(SHELF)).map(|_| Mutex::default());
        let taken = (0..pass.requests()).map(|_| AtomicBool::default()).collect();
        let (shifts, spare, added) = Default::default();
        Self { pass: pass.clone(), shelves: shelves.collect(), shifts, spare, taken, added }
    }

    /// Adds these requests times the weights `right`. `left` is this party's own share of the left
    /// operand, if it has one.
    ///
    /// A weight beyond the plan's peak gives wrong results, but adds no noise.
    ///
    /// # Errors
    ///
    /// If the message does not fit the pass's fields. Nothing is added then.
    ///
    /// # Panics
    ///
    /// If the pass has no such requests, or one has been added before.
    pub fn add(
        &self,
        requests: Range<usize>,
        message: &Message,
        left: Option<Operand<'_>>,
        right: &impl Fn(usize) -> u128,
    ) -> Result<(), Malformed> {
        message::check(message, self.pass.request_fields(requests.len()))?;
        for taken in &self.taken[requests.clone()] {
            assert!(!taken.swap(true, Ordering::Relaxed), "a request was added twice");
        }
        let read = |first: usize, step: usize, weights: &mut [u128]| {
            for (at, weight) in weights.iter_mut().enumerate() {
                *weight = right(first + at * step);
            }
        };
        self.add_checked(requests.clone(), message, left, &read);
        self.added.fetch_add(requests.len(), Ordering::Release);
        Ok(())
    }

    pub(super) fn is_complete(&self) -> bool {
        self.added.load(Ordering::Acquire) == self.taken.len()
    }

    fn add_checked(
        &self,
        requests: Range<usize>,
        message: &Message,
        left: Option<Operand<'_>>,
        right: Reader<'_>,
    ) {
        let pass = &self.pass;
        let c0 = message[1].chunks(pass.plan.kind.request_degree());
        let mut ciphertexts = message[0].as_chunks().0.iter().zip(c0);

        let (shifts, in_a_tile) =
            (self.shifts.get_or_init(|| shifts(pass)), pass.plan.tiling.requests);
        let mut first = requests.start;
        while first < requests.end {
            let end = requests
                .end
                .min(first + pass.stride())
                .min((first + 1).next_multiple_of(in_a_tile));
            let count = (end - first) * shifts.len();
            let spare = lock(&self.spare).pop().filter(|spare| spare.count == count);
            let mut inputs = spare.unwrap_or_else(|| Shelf::new(pass, count));
            for (request, ciphertext) in (first..end).zip(&mut ciphertexts) {
                let [c0, c1] = request::open(pass, request, ciphertext, left);
                for (place, shift) in ((request - first) * shifts.len()..).zip(shifts) {
                    inputs.put(place, [c0.times(&shift[0]), c1.times(&shift[1])]);
                }
            }
            self.multiply(first..end, &inputs, right);
            lock(&self.spare).push(inputs);
            first = end;
        }
    }

    /// The values of one sum's `c0` and `c1`.
    pub(super) fn get(&self, sum: usize) -> [Poly; 2] {
        let in_a_tile = self.pass.plan.tiling.sums;
        let (mut shelf, sums) = self.shelf(sum / in_a_tile, sum % in_a_tile / SHELF);
        let shelf = shelf.get_or_insert_with(|| Shelf::new(&self.pass, sums.len()));
        shelf.get(&self.pass, sum % in_a_tile - sums.start)
    }

    /// Adds some requests of one tile to all its sums.
    fn multiply(&self, requests: Range<usize>, inputs: &Shelf, right: Reader<'_>) {
        let (pass, plan) = (&self.pass, self.pass.plan);
        let (tile, slots) =
            (requests.start / plan.tiling.requests, plan.kind.request_degree() / plan.tiling.plane);
        for number in 0..plan.tiling.sums.div_ceil(SHELF) {
            let (mut shelf, sums) = self.shelf(tile, number);
            let shelf = shelf.get_or_insert_with(|| Shelf::new(pass, sums.len()));
            let table = (inputs.count * sums.len()).next_multiple_of(2 * LINE);
            let mut tables = Buffer::zeros(slots * table);
            pass.weights(requests.clone(), sums, right, &mut tables);

            let mut weights = Poly::small(plan.kind.parameters.primes(), &tables);
            for (index, (prime, weights)) in weights.residues_mut().enumerate() {
                kernel::forward(prime, weights, table);
                for (sums, words) in shelf.words.iter_mut().zip(&inputs.words) {
                    let panel = Panel { words: &words[index], inputs: inputs.count };
                    kernel::inner_product(
                        prime,
                        &mut sums[index],
                        shelf.count,
                        panel,
                        weights,
                        slots,
                    );
                }
            }
        }
    }

    /// Locks a shelf of a tile, and gives its sums' numbers in the tile.
    fn shelf(&self, tile: usize, number: usize) -> (MutexGuard<'_, Option<Shelf>>, Range<usize>) {
        let sums = self.pass.plan.tiling.sums;
        let shelf = lock(&self.shelves[tile * sums.div_ceil(SHELF) + number]);
        (shelf, number * SHELF..sums.min((number + 1) * SHELF))
    }
}

impl fmt::Debug for Sums<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sums").field("pass", &self.pass).finish_non_exhaustive()
    }
}

impl Shelf {
    fn new(pass: &Pass<'_>, count: usize) -> Self {
        let (kind, lines) = (pass.plan.kind, Lines::new(pass.plan.kind, pass.plan.tiling.plane));
        let words = |lines: Lines| {
            (0..kind.parameters.moduli).map(|_| Buffer::zeros(lines.count * count * LINE)).collect()
        };
        Self { count, lines, words: lines.map(words) }
    }

    fn put(&mut self, place: usize, ciphertext: [Poly; 2]) {
        for ((half, words), lines) in ciphertext.iter().zip(&mut self.words).zip(self.lines) {
            for (residues, words) in half.residues().zip(words) {
                let spread = words[place * LINE..].chunks_mut(self.count * LINE);
                spread
                    .zip(residues.chunks_exact(lines.used))
                    .for_each(|(line, values)| copy(line, values, lines.used));
            }
        }
    }

    fn get(&self, pass: &Pass<'_>, place: usize) -> [Poly; 2] {
        [0, 1].map(|half| {
            let Lines { count, used } = self.lines[half];
            let mut poly = Poly::zero(pass.plan.kind.parameters.primes(), count * used);
            for ((_, residues), words) in poly.residues_mut().zip(&self.words[half]) {
                let spread = words[place * LINE..].chunks(self.count * LINE);
                residues
                    .chunks_exact_mut(used)
                    .zip(spread)
                    .for_each(|(values, line)| copy(values, line, used));
            }
            poly
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Copies the first words. A whole line takes no call.
#[inline(always)]
fn copy(to: &mut [u64], from: &[u64], len: usize) {
    match len {
        LINE => to[..LINE].copy_from_slice(&from[..LINE]),
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

/// The multipliers `z^-shift`. Each also makes up for the inner product's division by 2^52.
fn shifts(pass: &Pass<'_>) -> Vec<[Poly; 2]> {
    let kind = pass.plan.kind;
    let multiplier = |shift: usize, degree: usize| {
        let mut monomial = vec![0; degree];
        monomial[(degree - shift) % degree] = if shift == 0 { 1 } else { -1 };
        let values = Poly::small(kind.parameters.primes(), &monomial).forward();
        values.scaled(|prime| prime.times(MONTGOMERY, MONTGOMERY))
    };
    let both = |shift| {
        [1, kind.packing].map(|terms| multiplier(shift * terms, kind.request_degree() * terms))
    };
    pass.shifts().map(both).collect()
}
