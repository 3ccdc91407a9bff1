//! The operands of a linear product.

use std::fmt;

use super::indices::Indices;
use crate::ot::kernel::memcheck;
use crate::prims::Word;
use crate::{Bound, Error, Party, Result, Ring, Role, Shares, extend};

/// One operand of a [`linear_product`](crate::linear_product), with a bound that both parties know.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Factor<'a> {
    /// Shared values.
    Shared(&'a Shares, Bound),
    /// Values that this party knows, signed in their ring. They are checked against the bound.
    Own(&'a Shares, Bound),
    /// Values that the peer knows.
    Peers(Bound),
}

/// An operand, as one party holds it.
pub(super) struct Side<'a, V: Word> {
    /// The party whose peer holds only zeros.
    pub owner: Option<Role>,
    pub bound: Bound,
    entries: Entries<'a, V>,
}

enum Entries<'a, V: Word> {
    Shares(&'a Shares),
    Extended(Shares<V>),
    Signed(&'a Shares),
    /// For each index, a row of so many zeros but for a 1 there. It is never written out.
    OneHot(&'a [u64], usize),
    Zeros,
}

impl<'a, V: Word> Side<'a, V> {
    /// Checks an operand that should have `len` entries.
    pub fn new(role: Role, factor: Factor<'a>, len: usize) -> Result<Self> {
        let (owner, bound, entries) = match factor {
            Factor::Shared(shares, _) | Factor::Own(shares, _) if shares.len() != len => {
                let found = shares.len();
                return Err(Error::Parameter(format!(
                    "an operand has {found} values, but its shape has {len}"
                )));
            }
            Factor::Shared(shares, bound) => {
                bound.gap(shares.ring())?;
                (None, bound, Entries::Shares(shares))
            }
            Factor::Own(values, bound) => {
                check(values, bound)?;
                (Some(role), bound, Entries::Signed(values))
            }
            Factor::Peers(bound) => (Some(role.peer()), bound, Entries::Zeros),
        };
        Ok(Self { owner, bound, entries })
    }

    pub fn one_hot(role: Role, indices: &'a Indices) -> Result<Self> {
        let (owner, entries) = match &indices.own {
            Some(own) => (role, Entries::OneHot(own, indices.rows())),
            None => (role.peer(), Entries::Zeros),
        };
        Ok(Self { owner: Some(owner), bound: Bound::between(0, 1)?, entries })
    }

    /// The width of the ring in which the parties' entries add up to the values.
    pub fn bits(&self) -> u32 {
        match &self.entries {
            Entries::Shares(shares) => shares.ring().bits(),
            Entries::Extended(shares) => shares.ring().bits(),
            _ => u128::BITS,
        }
    }

    /// Widens the bound to the zeros of padding. The ring must still hold it.
    pub fn include_zero(&mut self) -> Result<()> {
        self.bound = self.bound.union(Bound::between(0, 0)?);
        match self.entries {
            Entries::Shares(shares) => self.bound.gap(shares.ring()).map(drop),
            _ => Ok(()),
        }
    }

    /// Makes the entries add up to the values in `ring`.
    pub async fn extend(&mut self, party: &mut Party, ring: Ring<V>) -> Result<()> {
        if let Entries::Shares(shares) = self.entries
            && self.bits() < ring.bits()
        {
            self.entries = Entries::Extended(extend(party, shares, self.bound, ring).await?);
        }
        Ok(())
    }

    /// This party's part of one value, in two's complement.
    #[inline(always)]
    pub fn entry(&self, at: usize) -> u128 {
        match &self.entries {
            Entries::Shares(shares) => shares.words()[at].into(),
            Entries::Extended(shares) => shares.words()[at].wide(),
            Entries::Signed(values) => values.ring().signed(values.words()[at]) as u128,
            Entries::OneHot(indices, rows) => {
                let differs = indices[at / rows] ^ (at % rows) as u64;
                u128::ONE.when(differs.wrapping_sub(1) >> 63)
            }
            Entries::Zeros => 0,
        }
    }
}

impl<V: Word> fmt::Display for Side<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.owner {
            Some(owner) => write!(f, "owner{}:{}", owner.index(), self.bound),
            None => write!(f, "shared{}:{}", self.bits(), self.bound),
        }
    }
}

/// Refuses a value beyond the bound. There is no branch on any value unless one is.
fn check(values: &Shares, bound: Bound) -> Result<()> {
    let (spare, low, high) = (u64::BITS - values.ring().bits(), bound.low(), bound.high());
    let margin = |&word: &u64| {
        let value = i128::from((word << spare) as i64 >> spare);
        value.wrapping_sub(low) | high.wrapping_sub(value)
    };
    let fits = [values.words().iter().map(margin).fold(0, |all, margin| all | margin) >= 0];
    memcheck::mark_public(&fits);
    if std::hint::black_box(&fits)[0] {
        return Ok(());
    }
    let index = values.words().iter().take_while(|word| margin(word) >= 0).count();
    Err(Error::value(index, format_args!("the bound {bound}")))
}
