//! Reals that one party knows.

use std::ops::RangeInclusive;

use crate::{Fixed, Format, Party, Result, Role};

/// A vector of reals that one party knows, with a length, format and range that both know.
///
/// The owner makes it with [`new`](Self::new) and its peer with [`of_peer`](Self::of_peer). It can
/// be shared by [`Fixed::input`], or be multiplied in as it is, at half the cost of a shared operand.
#[derive(Clone, Debug)]
pub struct Private {
    /// The owner's shares are the values, and its peer's are zero.
    pub(crate) lopsided: Fixed,
    pub(crate) owned: bool,
}

impl Private {
    /// This party's values. Each is checked against `range`, which must not be derived from them:
    /// the peer learns it.
    pub fn new(values: &[f64], format: Format, range: RangeInclusive<f64>) -> Result<Self> {
        let bound = format.bound_of(range)?;
        Ok(Self {
            lopsided: Fixed::from_raw(&format.encode_all(values, bound)?, format, bound),
            owned: true,
        })
    }

    /// `len` values that the peer knows.
    pub fn of_peer(len: usize, format: Format, range: RangeInclusive<f64>) -> Result<Self> {
        Ok(Self {
            lopsided: Fixed::from_raw(&vec![0; len], format, format.bound_of(range)?),
            owned: false,
        })
    }

    pub(crate) fn owner(&self, party: &Party) -> Role {
        if self.owned { party.role() } else { party.role().peer() }
    }
}
