//! Reals that one party knows, and how they become shares.

use std::ops::RangeInclusive;

use super::{Fixed, Format};
use crate::{Party, Result, Role, prims};

/// A vector of reals that one party knows, with a length, format and range that both know.
///
/// The owner makes it with [`new`](Self::new) and its peer with [`of_peer`](Self::of_peer). It can
/// be shared by [`Fixed::input`], or be multiplied in as it is, at half the cost of a shared operand.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, Private, Role, run_local};
///
/// let format = Format::new(32, 12)?;
/// let [_, learnt] = run_local(Config::default(), async |party| {
///     let ages = match party.role() {
///         Role::Zero => Private::new(&[31.0, 58.0], format, 0.0..=120.0)?,
///         Role::One => Private::of_peer(2, format, 0.0..=120.0)?,
///     };
///     Fixed::input(party, &ages).await?.sum(2)?.reveal_to(party, Role::One).await
/// })?;
/// assert_eq!(learnt, Some(vec![89.0]));
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Private {
    /// The owner's shares are the values, and its peer's are zero.
    pub(crate) lopsided: Fixed,
    pub(crate) owned: bool,
}

impl Private {
    /// This party's values. Each is checked against `range`, which must not be derived from them:
    /// the peer learns it.
    ///
    /// # Errors
    ///
    /// [`Error::Value`](crate::Error::Value), with the index of the first value outside `range`.
    pub fn new(values: &[f64], format: Format, range: RangeInclusive<f64>) -> Result<Self> {
        let bound = format.bound_of(range)?;
        Ok(Self {
            lopsided: Fixed::from_raw(&format.encode_all(values, bound)?, format, bound),
            owned: true,
        })
    }

    /// `len` values that the peer knows.
    pub fn of_peer(len: usize, format: Format, range: RangeInclusive<f64>) -> Result<Self> {
        prims::room_for::<u64>(len)?;
        Ok(Self {
            lopsided: Fixed::from_raw(&vec![0; len], format, format.bound_of(range)?),
            owned: false,
        })
    }

    pub(crate) fn owner(&self, party: &Party) -> Role {
        if self.owned { party.role() } else { party.role().peer() }
    }
}

impl Fixed {
    /// Shares values that one party knows.
    ///
    /// # Errors
    ///
    /// [`Error::Ot`](crate::Error::Ot) if the connection fails, or the parties differ on the owner,
    /// length, format or range.
    pub async fn input(party: &mut Party, values: &Private) -> Result<Self> {
        let Self { shares, format, bound, .. } = &values.lopsided;
        let party = &mut party.about(&values.lopsided.describe("input"));
        let own = values.owned.then(|| shares.words());
        let owner = values.owner(party);
        let shares = prims::input(party, owner, format.ring(), shares.len(), own).await?;
        Ok(Self::agreed(party, shares, *format, *bound))
    }
}
