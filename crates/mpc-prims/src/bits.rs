//! Packed bits: XOR shares, or one party's private bits.

use std::fmt;
use std::ops::Range;

use crate::batch::within;
use crate::error::same_length;
use crate::ot::kernel;
use crate::{Batch, Result, Role, Secret};

/// One party's XOR shares of a vector of bits. Wiped on drop, and hidden from `Debug`.
#[derive(Clone, Default)]
pub struct Bits {
    len: usize,
    /// Eight bits to a byte, lowest first. The spare bits of the last byte mean nothing.
    bytes: Secret<u8>,
}

impl Bits {
    /// Takes this party's shares.
    pub fn new(shares: &[bool]) -> Self {
        Self::from_lowest(&shares.iter().map(|&bit| u64::from(bit)).collect::<Secret<_>>())
    }

    /// Takes the lowest bit of each word as a share.
    pub fn from_lowest(words: &[u64]) -> Self {
        let mut bytes = Vec::with_capacity(words.len() / 8 + 64);
        kernel::pack(words, 1, &mut bytes);
        Self { len: words.len(), bytes: bytes.into() }
    }

    /// Shares of `len` copies of a public bit.
    pub fn constant(role: Role, value: bool, len: usize) -> Self {
        let zeros = Self { len, bytes: Secret::zeros(len.div_ceil(8)) };
        if value { zeros.not(role) } else { zeros }
    }

    /// The number of bits.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// This party's shares, as words that are 0 or 1.
    pub fn to_words(&self) -> Secret<u64> {
        let mut words = Secret::zeros(self.len);
        kernel::unpack(&self.bytes, 1, &mut words);
        words
    }

    /// The XOR of two shared vectors.
    pub fn xor(&self, other: &Self) -> Result<Self> {
        let len = same_length(self.len, other.len)?;
        Ok(Self { len, bytes: self.bytes.iter().zip(&*other.bytes).map(|(a, b)| a ^ b).collect() })
    }

    /// The negation of each bit.
    #[must_use]
    pub fn not(&self, role: Role) -> Self {
        let flip = if role == Role::Zero { u8::MAX } else { 0 };
        Self { len: self.len, bytes: self.bytes.iter().map(|byte| byte ^ flip).collect() }
    }

    pub(crate) fn from_bytes(len: usize, bytes: Secret<u8>) -> Self {
        Self { len, bytes }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Batch for Bits {
    fn count(&self) -> usize {
        self.len
    }

    fn slice(&self, range: Range<usize>) -> Self {
        let range = within(range, self.len);
        let byte = |index: usize| self.bytes.get(range.start / 8 + index).copied().unwrap_or(0);
        let shifted =
            |index| (u16::from_le_bytes([byte(index), byte(index + 1)]) >> (range.start % 8)) as u8;
        Self { len: range.len(), bytes: (0..range.len().div_ceil(8)).map(shifted).collect() }
    }

    fn append(&mut self, other: &Self) {
        let spare = self.len.wrapping_neg() % 8;
        if let (Some(last), Some(first), 1..) = (self.bytes.last_mut(), other.bytes.first(), spare)
        {
            *last = *last & u8::MAX >> spare | first << (8 - spare);
        }
        self.bytes.append(&other.slice(spare..other.len).bytes);
        self.len += other.len;
    }

    fn reserve(&mut self, additional: usize) {
        self.bytes.reserve(additional.div_ceil(8));
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bits").field("len", &self.len).finish_non_exhaustive()
    }
}
