//! Which keys a product needs.

use crate::kernel::PRIME_BITS;
use crate::message::Field;
use crate::ring::{Parameters, TABLE};

/// A row of the table of parameters, and how many sums share a reply. A party's keys of one kind
/// serve all products of that kind on a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyKind {
    pub(crate) parameters: Parameters,
    /// `g`: a request uses only every `g`-th coefficient, and `g` sums are interleaved in a reply.
    pub(crate) packing: usize,
}

impl KeyKind {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let kinds = |parameters| [1, 2, 4, 8].map(|packing| Self { parameters, packing });
        let possible = |kind: &Self| kind.packing == 1 || kind.parameters.digit_bits.is_some();
        TABLE.into_iter().flat_map(kinds).filter(possible)
    }

    /// The size of a public key.
    pub fn fields(self) -> [Field; 2] {
        let Parameters { degree, moduli, .. } = self.parameters;
        let count = 1 + self.packing * self.digits().map_or(0, |(digits, _)| digits as usize);
        [Field::seeds(count), Field { len: count * moduli * degree, bits: PRIME_BITS }]
    }

    /// How many coefficients of `c0` a request has.
    pub(crate) fn request_degree(self) -> usize {
        self.parameters.degree / self.packing
    }

    /// The number and the width of the digits in which `c1` is packed, if it is.
    pub(crate) fn digits(self) -> Option<(u32, u32)> {
        let bits = self.parameters.digit_bits.filter(|_| self.packing > 1)?;
        Some((self.parameters.moduli as u32, bits))
    }
}
