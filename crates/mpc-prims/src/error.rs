//! What can go wrong in a protocol.

use crate::{net, ot};

/// A protocol's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a protocol gave no result. No message contains a secret.
///
/// Every variant but [`Ot`](Self::Ot) is a refusal, made before any traffic, after which the party
/// is still usable.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The connection failed, the peer misbehaved, or the parties disagree.
    #[error(transparent)]
    Ot(#[from] ot::Error),
    /// A public parameter is not valid.
    #[error("{0}")]
    Parameter(String),
    /// Two operands have different lengths.
    #[error("the operands have different lengths, {0} and {1}")]
    Length(usize, usize),
    /// A length is not a whole number of rows.
    #[error("{len} values do not make whole rows of {columns}")]
    #[non_exhaustive]
    Shape {
        /// The number of values.
        len: usize,
        /// The length of a row.
        columns: usize,
    },
    /// A value lies outside its ring or its declared range.
    #[error("the value at index {index} is outside {allowed}")]
    #[non_exhaustive]
    Value {
        /// Where the first such value is.
        index: usize,
        /// What it should have been within.
        allowed: String,
    },
    /// Some input in the declared range gives a result that the format cannot hold.
    #[error("overflow: {0}")]
    Overflow(String),
    /// The declared range is not within the function's domain.
    #[error("outside the domain: {0}")]
    Domain(String),
    /// The promised error bound cannot be met.
    #[error("precision out of reach: {0}")]
    Precision(String),
}

impl Error {
    /// An [`Error::Value`].
    pub fn value(index: usize, allowed: impl ToString) -> Self {
        Self::Value { index, allowed: allowed.to_string() }
    }
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        Self::Ot(error.into())
    }
}

pub(crate) fn same_length(left: usize, right: usize) -> Result<usize> {
    if left == right { Ok(left) } else { Err(Error::Length(left, right)) }
}
