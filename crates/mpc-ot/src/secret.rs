//! A buffer for secrets.

use std::fmt;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::kernel;

/// A vector that is wiped when dropped and shows only its length in `Debug` output.
#[derive(Clone, Default)]
pub struct Secret<T: Pod>(Vec<T>);

impl<T: Pod> Secret<T> {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self(vec![T::zeroed(); len])
    }

    /// Appends `values`. If the buffer has to move, the old one is wiped.
    pub fn extend_from_slice(&mut self, values: &[T]) {
        self.reserve(values.len());
        self.0.extend_from_slice(values);
    }

    /// Makes room for `additional` more values. If the buffer has to move, the old one is wiped.
    pub fn reserve(&mut self, additional: usize) {
        let needed = self.0.len() + additional;
        if needed > self.0.capacity() {
            let mut larger = Vec::with_capacity(needed.max(2 * self.0.capacity()));
            larger.extend_from_slice(&self.0);
            *self = Self(larger);
        }
    }

    /// Wipes and drops the values from `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        kernel::wipe(&mut self.0[len..]);
        self.0.truncate(len);
    }

    /// Hands the values, and the duty to wipe them, to the caller.
    pub fn into_vec(mut self) -> Vec<T> {
        std::mem::take(&mut self.0)
    }
}

impl<T: Pod> From<Vec<T>> for Secret<T> {
    fn from(values: Vec<T>) -> Self {
        Self(values)
    }
}

impl<T: Pod> FromIterator<T> for Secret<T> {
    #[inline(always)]
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let values = values.into_iter();
        match values.size_hint() {
            (len, Some(most)) if len == most => Self(kernel::collect(len, values)),
            _ => Self(values.collect()),
        }
    }
}

impl<T: Pod> Deref for Secret<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Secret<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Pod> Drop for Secret<T> {
    fn drop(&mut self) {
        kernel::wipe(&mut self.0);
    }
}

impl<T: Pod> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Secret({} values)", self.0.len())
    }
}
