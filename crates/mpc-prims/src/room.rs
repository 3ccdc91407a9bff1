//! Refusing sizes that cannot be met, before they are allocated.

use crate::{Error, Result};

/// The most values that a row, or a vector whose length a caller names, may have.
pub(crate) const MOST_VALUES: u64 = 1 << 36;

/// Succeeds if the system can give memory for `len` values of type `T`. Call it before allocating
/// by a length that no existing vector vouches for.
///
/// # Errors
///
/// [`Error::Parameter`] if it cannot.
pub fn room_for<T>(len: usize) -> Result<()> {
    if len as u64 <= MOST_VALUES && Vec::<T>::new().try_reserve_exact(len).is_ok() {
        return Ok(());
    }
    Err(Error::Parameter(format!("{len} values do not fit in memory")))
}
