//! Additive shares, and the arithmetic that needs no traffic.

use std::fmt;
use std::ops::Range;

use crate::batch::whole_rows;
use crate::error::same_length;
use crate::ot::kernel::vectorised;
use crate::{Batch, Error, Result, Ring, Role, Secret, Word, room_for};

/// One party's additive shares of a vector: each value is the sum of two shares in a [`Ring`].
///
/// Any two vectors are a valid pair of shares. Shares are wiped on drop, and `Debug` hides them.
///
/// `+` and `-` give a [`Result`], since rings or lengths may differ, and pass on one that they get.
///
/// ```
/// use mpc_prims::{Ring, Shares};
///
/// let a = Shares::new(Ring::new(8)?, vec![200, 7])?;
/// let b = Shares::new(Ring::new(8)?, vec![1, 30])?;
/// assert_eq!((&a * 2 + &b - &a)?.words(), [201, 37]);
///
/// let wider = Shares::new(Ring::new(9)?, vec![1, 30])?;
/// assert!((&a + wider - &b).is_err());
/// # Ok::<(), mpc_prims::Error>(())
/// ```
#[derive(Clone)]
pub struct Shares<W: Word = u64> {
    ring: Ring<W>,
    words: Secret<W>,
    /// Whether values of another kind were appended, which [`Batch::append`] has no way to refuse.
    mixed: bool,
}

impl<W: Word> Shares<W> {
    /// Takes this party's shares. Each must be below the size of the ring.
    ///
    /// # Errors
    ///
    /// [`Error::Value`], with the index of the first that is not.
    pub fn new(ring: Ring<W>, shares: Vec<W>) -> Result<Self> {
        let words = Secret::from(shares);
        ring.check(&words)?;
        Ok(Self { ring, words, mixed: false })
    }

    /// Takes any words as shares, modulo the size of the ring.
    pub fn wrapping(ring: Ring<W>, mut words: Secret<W>) -> Self {
        vectorised(
            #[inline(always)]
            || words.iter_mut().for_each(|word| *word = ring.reduce(*word)),
        );
        Self { ring, words, mixed: false }
    }

    /// Shares of `len` copies of a public constant.
    pub fn constant(role: Role, ring: Ring<W>, value: i128, len: usize) -> Self {
        Self { ring, words: Secret::zeros(len), mixed: false }.plus_public(role, value)
    }

    /// The ring of the shares.
    pub fn ring(&self) -> Ring<W> {
        self.ring
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// This party's shares.
    pub fn words(&self) -> &[W] {
        &self.words
    }

    /// This party's shares, which the caller must now keep secret.
    pub fn into_words(self) -> Vec<W> {
        self.words.into_vec()
    }

    /// Applies `f` to each of this party's shares, and takes the results as shares in `ring`.
    #[inline]
    pub fn map<V: Word>(&self, ring: Ring<V>, f: impl Fn(W) -> V) -> Shares<V> {
        self.with(ring, self.words.iter().map(|&word| ring.reduce(f(word))).collect())
    }

    /// The sum of two shared vectors.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        self.zip(other, W::plus)
    }

    /// The difference of two shared vectors.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.zip(other, W::minus)
    }

    /// Adds a public constant to each value.
    #[must_use]
    pub fn plus_public(&self, role: Role, value: i128) -> Self {
        let value = if role == Role::Zero { W::of(value) } else { W::ZERO };
        self.map(self.ring, |word| word.plus(value))
    }

    /// Multiplies each value by a public constant.
    #[must_use]
    pub fn times_public(&self, factor: i128) -> Self {
        self.map(self.ring, |word| word.times(W::of(factor)))
    }

    /// The same values modulo the size of a ring that is no wider.
    pub fn reduced<V: Word>(&self, ring: Ring<V>) -> Result<Shares<V>> {
        self.shifted_left(0, ring)
    }

    /// The values times `2^shift`, in a ring that is at most `shift` bits wider.
    pub fn shifted_left<V: Word>(&self, shift: u32, ring: Ring<V>) -> Result<Shares<V>> {
        self.checked_count()?;
        if ring.bits().saturating_sub(shift) > self.ring.bits() {
            let (from, to) = (self.ring.bits(), ring.bits());
            return Err(Error::Parameter(format!(
                "shares of {from} bits need an extension to reach {to} bits"
            )));
        }
        let factor = V::of(1i128.checked_shl(shift).unwrap_or(0));
        Ok(self.map(ring, |word| V::of(word.wide() as i128).times(factor)))
    }

    /// Drops the low `shift` bits of each share, and so of the ring. The carry between the dropped
    /// parts is lost: each value becomes its quotient by `2^shift`, or one less.
    pub fn high_bits(&self, shift: u32) -> Result<Self> {
        self.checked_count()?;
        let ring = Ring::of(self.ring.bits().saturating_sub(shift))?;
        Ok(self.map(ring, |word| word >> shift))
    }

    /// The values at public positions, which may repeat.
    pub fn gather(&self, positions: impl IntoIterator<Item = usize>) -> Result<Self> {
        let (mut positions, len) = (positions.into_iter(), self.checked_count()?);
        let (mut words, mut room) = (Secret::default(), 0);
        while let Some(position) = positions.next() {
            let missing =
                || Error::Parameter(format!("there is no position {position} among {len} values"));
            let word = self.words.get(position).ok_or_else(missing)?;
            if words.len() == room {
                room = room.saturating_add(positions.size_hint().0.max(room)).saturating_add(1);
                room_for::<W>(room)?;
                words.reserve(room - words.len());
            }
            words.extend_from_slice(std::slice::from_ref(word));
        }
        Ok(self.with(self.ring, words))
    }

    /// Each value `times` times in a row.
    #[must_use]
    pub fn repeated(&self, times: usize) -> Self {
        let mut words = Secret::zeros(self.len() * times);
        words.chunks_mut(times.max(1)).zip(self.words()).for_each(|(row, &word)| row.fill(word));
        self.with(self.ring, words)
    }

    /// The sum of each row of `columns` values.
    pub fn row_sums(&self, columns: usize) -> Result<Self> {
        whole_rows(self.checked_count()?, columns)?;
        let sums = self
            .words
            .chunks(columns)
            .map(|row| row.iter().fold(W::ZERO, |sum, &word| sum.plus(word)));
        Ok(Self::wrapping(self.ring, sums.collect()))
    }

    /// Stands in for appending `len` values of another kind: every later call that can fail does.
    #[doc(hidden)]
    pub fn append_foreign(&mut self, len: usize) {
        self.words.append(&Secret::zeros(len));
        self.mixed = true;
    }

    /// Words that were made from these.
    #[inline]
    fn with<V: Word>(&self, ring: Ring<V>, words: Secret<V>) -> Shares<V> {
        Shares { ring, words, mixed: self.mixed }
    }

    pub(crate) fn same_ring(&self, other: &Self) -> Result<()> {
        if self.ring == other.ring {
            return Ok(());
        }
        let (left, right) = (self.ring.bits(), other.ring.bits());
        Err(Error::Parameter(format!(
            "the operands are in different rings, of {left} and {right} bits"
        )))
    }

    #[inline]
    fn zip(&self, other: &Self, f: impl Fn(W, W) -> W) -> Result<Self> {
        self.same_ring(other)?;
        same_length(self.checked_count()?, other.checked_count()?)?;
        let words = self.words.iter().zip(other.words()).map(|(&a, &b)| self.ring.reduce(f(a, b)));
        Ok(self.with(self.ring, words.collect()))
    }
}

impl<W: Word> Batch for Shares<W> {
    fn count(&self) -> usize {
        self.len()
    }

    fn slice(&self, range: Range<usize>) -> Self {
        self.with(self.ring, self.words.slice(range))
    }

    fn append(&mut self, other: &Self) {
        if other.ring == self.ring && !other.mixed {
            self.words.append(&other.words);
        } else {
            self.append_foreign(other.len());
        }
    }

    fn checked_count(&self) -> Result<usize> {
        if self.mixed {
            return Err(Error::Parameter(
                "values of different rings or formats were appended; convert them first".into(),
            ));
        }
        Ok(self.len())
    }

    fn reserve(&mut self, additional: usize) {
        self.words.reserve(additional);
    }
}

impl<W: Word> fmt::Debug for Shares<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shares")
            .field("bits", &self.ring.bits())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
