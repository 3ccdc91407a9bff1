//! The exact steps that need no traffic.

use std::ops::{Mul, Neg};

use super::Fixed;
use super::history::History;
use crate::mw::Bound;
use crate::prims::{self, Batch};
use crate::{Party, Result};

impl Fixed {
    /// `self + other`, exactly and without traffic.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`](crate::Error::Overflow) if the format cannot hold every sum of the two
    /// ranges, and other refusals if the formats or lengths differ.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        let bound = self.common_format(other)?.hold("a sum", self.bound.plus(other.bound)?)?;
        let step = History::default().then("plus");
        let [first, second] = self.history.in_order(other.history);
        let step = step.with_operand(first).with_operand(second);
        Ok(self.after(step, self.shares.plus(&other.shares)?, bound))
    }

    /// `self - other`, exactly and without traffic.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        let bound = self
            .common_format(other)?
            .hold("a difference", self.bound.plus(other.bound.negated())?)?;
        let step = self.history.then("minus").with_operand(other.history);
        Ok(self.after(step, self.shares.minus(&other.shares)?, bound))
    }

    /// Adds a public constant, encoded in the format, to each value.
    pub fn plus_public(&self, party: &Party, constant: f64) -> Result<Self> {
        self.checked_count()?;
        let raw = self.format.encode(constant)?.into();
        let bound = self.format.hold("a sum", self.bound.plus(Bound::between(raw, raw)?)?)?;
        let step = self.history.then("plus-public").with(raw as u64);
        Ok(self.after(step, self.shares.plus_public(party.role(), raw), bound))
    }

    /// Multiplies each value by a public integer, exactly and without traffic. -1 negates.
    pub fn times_integer(&self, factor: i64) -> Result<Self> {
        self.checked_count()?;
        let bound = self.format.hold("a product", self.bound.scaled(factor.into())?)?;
        let step = self.history.then("times").with(factor as u64);
        Ok(self.after(step, self.shares.times_public(factor.into()), bound))
    }

    /// The sum of each row of `columns` values, exactly and without traffic.
    pub fn sum(&self, columns: usize) -> Result<Self> {
        let sums = self.shares.row_sums(columns)?;
        let bound = self.format.hold("a row's sum", self.bound.scaled(columns as i128)?)?;
        Ok(self.after(self.history.then("sum").with(columns as u64), sums, bound))
    }

    /// The values at public positions, which may repeat: a slice, a transpose or a broadcast.
    pub fn gather(&self, positions: impl IntoIterator<Item = usize>) -> Result<Self> {
        let mut step = self.history.then("gather");
        let positions = positions.into_iter().inspect(|&position| step.push(position as u64));
        let shares = self.shares.gather(positions)?;
        Ok(self.after(step, shares, self.bound))
    }
}

prims::fallible_operator!(impl Add::add for Fixed = plus);
prims::fallible_operator!(impl Sub::sub for Fixed = minus);

impl Mul<i64> for &Fixed {
    type Output = Result<Fixed>;

    fn mul(self, factor: i64) -> Result<Fixed> {
        self.times_integer(factor)
    }
}

impl Mul<i64> for Fixed {
    type Output = Result<Self>;

    fn mul(self, factor: i64) -> Result<Self> {
        &self * factor
    }
}

impl Neg for &Fixed {
    type Output = Result<Fixed>;

    fn neg(self) -> Result<Fixed> {
        self * -1
    }
}

impl Neg for Fixed {
    type Output = Result<Self>;

    fn neg(self) -> Result<Self> {
        -&self
    }
}
