//! What the parties send each other, as integers of public number and width.

/// Keys, requests or replies: two lists, each of which fits its [`Field`].
pub type Message = [Vec<u128>; 2];

/// The size of one list of a [`Message`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// How many integers it has.
    pub len: usize,
    /// The width of each, from 1 to 128.
    pub bits: u32,
}

/// A peer's message has the wrong size, or a value that is out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);

impl Field {
    /// The seeds of so many polynomials.
    pub(crate) fn seeds(count: usize) -> Self {
        Self { len: 2 * count, bits: u128::BITS }
    }
}

pub(crate) fn check(message: &Message, fields: [Field; 2]) -> Result<(), Malformed> {
    for (values, Field { len, bits }) in message.iter().zip(fields) {
        if values.len() != len {
            return Err(Malformed("a key or ciphertext has the wrong size"));
        }
        if values.iter().fold(0, |all, value| all | value).leading_zeros() < u128::BITS - bits {
            return Err(Malformed("a key or ciphertext has a value beyond its width"));
        }
    }
    Ok(())
}
