//! Memory for secrets and for vectors.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

/// The words in a cache line, and in the widest vector.
pub(crate) const LINE: usize = 8;

/// A slice of integers that starts on a cache line, is wiped on drop, and is hidden from `Debug`.
#[derive(Clone)]
pub struct Buffer<T: Pod = u64> {
    lines: Vec<Line>,
    len: usize,
    values: PhantomData<T>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u64; LINE]);

impl<T: Pod> Buffer<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        let lines = vec![Line::zeroed(); (len * size_of::<T>()).div_ceil(size_of::<Line>())];
        Self { lines, len, values: PhantomData }
    }

    pub(crate) fn from_fn(len: usize, mut value: impl FnMut(usize) -> T) -> Self {
        let mut buffer = Self::zeros(len);
        buffer.iter_mut().enumerate().for_each(|(index, slot)| *slot = value(index));
        buffer
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

impl<T: Pod> Drop for Buffer<T> {
    fn drop(&mut self) {
        bytemuck::fill_zeroes(&mut self.lines);
        zeroize::optimization_barrier(self.lines.as_slice());
    }
}

impl<T: Pod> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").field("len", &self.len).finish_non_exhaustive()
    }
}
