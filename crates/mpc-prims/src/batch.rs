//! Cutting inputs into chunks, and joining results.

use std::ops::Range;

use crate::error::same_length;
use crate::room::MOST_VALUES;
use crate::{Error, Result, Secret};

/// A vector that [`Party::batch`](crate::Party::batch) can cut and join.
///
/// A `Vec` or a pair of batches is a batch too: its members are cut and joined side by side.
pub trait Batch: Send + Sync + Sized {
    /// The number of values.
    fn count(&self) -> usize;

    /// A copy of those values in `range` that exist.
    #[must_use]
    fn slice(&self, range: Range<usize>) -> Self;

    /// Adds the values of a batch of the same kind at the end. If it is of another ring or format,
    /// every later call that can fail does.
    fn append(&mut self, other: &Self);

    /// The number of values, if they make one batch.
    ///
    /// # Errors
    ///
    /// If values of different kinds were appended, or members differ in length.
    fn checked_count(&self) -> Result<usize> {
        Ok(self.count())
    }

    /// Makes room for `additional` more values.
    fn reserve(&mut self, additional: usize) {
        let _ = additional;
    }

    /// The parts end to end, or `None` if there are none.
    fn concat(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        parts.into_iter().reduce(|mut whole, part| {
            whole.append(&part);
            whole
        })
    }
}

impl<T: bytemuck::Pod + Send + Sync> Batch for Secret<T> {
    fn count(&self) -> usize {
        self.len()
    }

    fn slice(&self, range: Range<usize>) -> Self {
        self[within(range, self.len())].to_vec().into()
    }

    fn append(&mut self, other: &Self) {
        self.extend_from_slice(other);
    }

    fn reserve(&mut self, additional: usize) {
        Secret::reserve(self, additional);
    }
}

impl<T: Batch> Batch for Vec<T> {
    fn count(&self) -> usize {
        self.first().map_or(0, T::count)
    }

    fn checked_count(&self) -> Result<usize> {
        common_count(self)
    }

    fn slice(&self, range: Range<usize>) -> Self {
        self.iter().map(|member| member.slice(range.clone())).collect()
    }

    fn append(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(member, other)| member.append(other));
        // Members that only one side has stay short, which `checked_count` finds.
        self.extend(other.iter().skip(self.len()).map(|member| member.slice(0..usize::MAX)));
    }

    fn reserve(&mut self, additional: usize) {
        self.iter_mut().for_each(|member| member.reserve(additional));
    }
}

impl<A: Batch, B: Batch> Batch for (A, B) {
    fn count(&self) -> usize {
        self.0.count()
    }

    fn checked_count(&self) -> Result<usize> {
        same_length(self.0.checked_count()?, self.1.checked_count()?)
    }

    fn slice(&self, range: Range<usize>) -> Self {
        (self.0.slice(range.clone()), self.1.slice(range))
    }

    fn append(&mut self, other: &Self) {
        self.0.append(&other.0);
        self.1.append(&other.1);
    }

    fn reserve(&mut self, additional: usize) {
        self.0.reserve(additional);
        self.1.reserve(additional);
    }
}

/// The operands of a [`Party::batch`](crate::Party::batch): a reference to a [`Batch`], a slice of
/// them, [`Rows`] of either, a pair of inputs, or a bare count, whose chunks are ranges.
pub trait Input: Send + Sync {
    /// What the work gets for one chunk.
    type Chunk;

    /// The number of rows, if all parts agree on it.
    fn rows(&self) -> Result<usize>;

    /// A copy of some rows.
    fn chunk(&self, rows: Range<usize>) -> Self::Chunk;
}

/// An input whose rows have this many values each, and are never cut.
#[derive(Clone, Copy, Debug)]
pub struct Rows<I>(pub I, pub usize);

impl<I: Input> Input for Rows<I> {
    type Chunk = I::Chunk;

    fn rows(&self) -> Result<usize> {
        whole_rows(self.0.rows()?, self.1)
    }

    fn chunk(&self, rows: Range<usize>) -> I::Chunk {
        self.0.chunk(rows.start * self.1..rows.end * self.1)
    }
}

impl<T: Batch> Input for &T {
    type Chunk = T;

    fn rows(&self) -> Result<usize> {
        self.checked_count()
    }

    fn chunk(&self, rows: Range<usize>) -> T {
        self.slice(rows)
    }
}

impl<T: Batch> Input for &[T] {
    type Chunk = Vec<T>;

    fn rows(&self) -> Result<usize> {
        if self.is_empty() {
            return Err(Error::Parameter("a list of operands is empty".into()));
        }
        common_count(self)
    }

    fn chunk(&self, rows: Range<usize>) -> Vec<T> {
        self.iter().map(|member| member.slice(rows.clone())).collect()
    }
}

impl<A: Input, B: Input> Input for (A, B) {
    type Chunk = (A::Chunk, B::Chunk);

    fn rows(&self) -> Result<usize> {
        same_length(self.0.rows()?, self.1.rows()?)
    }

    fn chunk(&self, rows: Range<usize>) -> Self::Chunk {
        (self.0.chunk(rows.clone()), self.1.chunk(rows))
    }
}

impl Input for usize {
    type Chunk = Range<usize>;

    fn rows(&self) -> Result<usize> {
        if *self as u64 > MOST_VALUES {
            return Err(Error::Parameter(format!("a batch has at most 2^36 rows, not {self}")));
        }
        Ok(*self)
    }

    fn chunk(&self, rows: Range<usize>) -> Range<usize> {
        rows
    }
}

fn common_count<T: Batch>(members: &[T]) -> Result<usize> {
    let first = members.first().map_or(0, T::count);
    members.iter().try_fold(first, |count, member| same_length(count, member.checked_count()?))
}

pub(crate) fn whole_rows(len: usize, columns: usize) -> Result<usize> {
    if columns as u64 > MOST_VALUES {
        return Err(Error::Parameter(format!("a row has at most 2^36 values, not {columns}")));
    }
    if columns > 0 && len.is_multiple_of(columns) {
        Ok(len / columns)
    } else {
        Err(Error::Shape { len, columns })
    }
}

pub(crate) fn within(range: Range<usize>, len: usize) -> Range<usize> {
    let end = range.end.min(len);
    range.start.min(end)..end
}
