//! Shared reals with a public range.

use std::ops::{Range, RangeInclusive};

use crate::format::raw_range;
use crate::mw::Bound;
use crate::prims::{self, Batch, Rows, Secret, Shares};
use crate::{Error, Format, Party, Private, Result, Role};

/// One party's shares of a vector of reals, with their public format and range.
///
/// Every operation derives its result's range, and picks its protocol by its operands': the
/// narrower, the cheaper. One that could overflow or leave its domain refuses before any traffic.
/// A matrix is a vector of rows, and the functions that work by rows are told their length.
#[derive(Clone, Debug)]
pub struct Fixed {
    pub(crate) shares: Shares,
    pub(crate) format: Format,
    pub(crate) bound: Bound,
}

impl Fixed {
    /// Takes this party's shares, each below `2^bits`. The range is the whole format.
    pub fn from_shares(shares: Vec<u64>, format: Format) -> Result<Self> {
        Ok(Self { shares: Shares::new(format.ring(), shares)?, format, bound: format.bound() })
    }

    /// Shares values that one party knows.
    pub async fn input(party: &mut Party, values: &Private) -> Result<Self> {
        let Self { shares, format, bound } = &values.lopsided;
        party.agree(&values.lopsided.describe("input")).await?;
        let own = values.owned.then(|| shares.words());
        let shares =
            prims::input(party, values.owner(party), format.ring(), shares.len(), own).await?;
        Ok(Self { shares, format: *format, bound: *bound })
    }

    /// Shares of values that both parties know. The range is from the least to the greatest.
    pub fn public(party: &Party, values: &[f64], format: Format) -> Result<Self> {
        let raw = format.encode_all(values, format.bound())?;
        let ends =
            [raw.iter().min(), raw.iter().max()].map(|end| end.map_or(0, |&end| i128::from(end)));
        let share = |&raw: &i64| if party.role() == Role::Zero { raw as u64 } else { 0 };
        let shares = Shares::wrapping(format.ring(), raw.iter().map(share).collect());
        Ok(Self { shares, format, bound: Bound::between(ends[0], ends[1])? })
    }

    /// Declares that all values are in `range`. An end beyond the format stands for the format's end.
    ///
    /// Nobody can check this on shares. A value outside leaks nothing through the messages, but its
    /// result is wrong and, **once revealed, may expose that value**. If in doubt, use
    /// [`clamp`](crate::clamp) instead.
    pub fn assume_range(self, range: RangeInclusive<f64>) -> Result<Self> {
        Ok(Self { bound: self.format.bound_of(range)?, ..self })
    }

    /// As [`assume_range`](Self::assume_range), in raw values.
    pub fn assume_raw_range(self, range: RangeInclusive<i64>) -> Result<Self> {
        Ok(Self { bound: self.format.bound_of_raw(range)?, ..self })
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The range that holds every value.
    pub fn range(&self) -> RangeInclusive<f64> {
        let raw = self.raw_range();
        self.format.decode(*raw.start())..=self.format.decode(*raw.end())
    }

    /// The range in raw values.
    pub fn raw_range(&self) -> RangeInclusive<i64> {
        raw_range(self.bound)
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.shares.len()
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.shares.is_empty()
    }

    /// This party's shares.
    pub fn shares(&self) -> &[u64] {
        self.shares.words()
    }

    /// This party's shares, which the caller must now keep secret.
    pub fn into_shares(self) -> Vec<u64> {
        self.shares.into_words()
    }

    /// New shares of the same values, as [`prims::refresh`] makes them.
    pub async fn refresh(&self, party: &mut Party) -> Result<Self> {
        Ok(self.with(prims::refresh(party, &self.shares).await?, self.bound))
    }

    /// Opens the values to both parties.
    pub async fn reveal(&self, party: &mut Party) -> Result<Vec<f64>> {
        Ok(self.reveal_raw(party).await?.into_iter().map(|raw| self.format.decode(raw)).collect())
    }

    /// Opens the raw values to both parties.
    pub async fn reveal_raw(&self, party: &mut Party) -> Result<Vec<i64>> {
        party.agree(&self.describe("reveal")).await?;
        let words = prims::reveal(party, &self.shares).await?;
        Ok(words.into_iter().map(|word| self.format.ring().signed(word) as i64).collect())
    }

    /// Opens the values to `learner` alone. The other party gets `None`.
    pub async fn reveal_to(&self, party: &mut Party, learner: Role) -> Result<Option<Vec<f64>>> {
        party.agree(&self.describe("reveal")).await?;
        let decode = |word| self.format.decode(self.format.ring().signed(word) as i64);
        Ok(prims::reveal_to(party, learner, &self.shares)
            .await?
            .map(|words| words.into_iter().map(decode).collect()))
    }

    /// `self + other`, exactly and without traffic.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        let bound = self.common_format(other)?.hold("a sum", self.bound.plus(other.bound)?)?;
        Ok(self.with(self.shares.plus(&other.shares)?, bound))
    }

    /// `self - other`, exactly and without traffic.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        let bound = self
            .common_format(other)?
            .hold("a difference", self.bound.plus(other.bound.negated())?)?;
        Ok(self.with(self.shares.minus(&other.shares)?, bound))
    }

    /// Adds a public constant, encoded in the format, to each value.
    pub fn plus_public(&self, party: &Party, constant: f64) -> Result<Self> {
        let raw = self.format.encode(constant)?.into();
        let bound = self.format.hold("a sum", self.bound.plus(Bound::between(raw, raw)?)?)?;
        Ok(self.with(self.shares.plus_public(party.role(), raw), bound))
    }

    /// Multiplies each value by a public integer, exactly and without traffic. -1 negates.
    pub fn times_integer(&self, factor: i64) -> Result<Self> {
        let bound = self.format.hold("a product", self.bound.scaled(factor.into())?)?;
        Ok(self.with(self.shares.times_public(factor.into()), bound))
    }

    /// The sum of each row of `columns` values, exactly and without traffic.
    pub fn sum(&self, columns: usize) -> Result<Self> {
        let sums = self.shares.row_sums(columns)?;
        Ok(self.with(sums, self.format.hold("a row's sum", self.bound.scaled(columns as i128)?)?))
    }

    /// The values at public positions, which may repeat: a slice, a transpose or a broadcast.
    pub fn gather(&self, positions: impl IntoIterator<Item = usize>) -> Result<Self> {
        Ok(self.with(self.shares.gather(positions)?, self.bound))
    }

    /// Runs a protocol on rows of `columns` shares. Its results lie in `result`, in this format.
    pub(crate) async fn by_rows<F>(
        &self,
        party: &mut Party,
        operation: &str,
        columns: usize,
        result: Bound,
        protocol: impl Fn(Party, Shares) -> F + Send + Sync,
    ) -> Result<Self>
    where
        F: Future<Output = Result<Shares>> + Send,
    {
        self.format.hold(operation.split(' ').next().unwrap_or_default(), result)?;
        let shares =
            party.batch(self.describe(operation), Rows(&self.shares, columns), protocol).await?;
        Ok(self.with(shares, result))
    }

    pub(crate) fn with(&self, shares: Shares, bound: Bound) -> Self {
        Self { shares, format: self.format, bound }
    }

    /// What the parties must agree on to apply `operation` to this.
    pub(crate) fn describe(&self, operation: &str) -> String {
        let (bits, frac, range) =
            (self.format.bits(), self.format.frac(), self.format.show(self.bound));
        format!("function={operation} length={} bits={bits} frac={frac} range={range}", self.len())
    }

    pub(crate) fn common_format(&self, other: &Self) -> Result<Format> {
        if self.format != other.format {
            return Err(Error::Parameter(format!(
                "one operand has {} and the other {}; convert one",
                self.format, other.format
            )));
        }
        Ok(self.format)
    }

    /// Refuses a range that reaches below the raw value `least`.
    pub(crate) fn require_from(&self, operation: &str, least: i128) -> Result<()> {
        if self.bound.low() >= least {
            return Ok(());
        }
        let (need, range) =
            (if least > 0 { "positive" } else { "non-negative" }, self.format.show(self.bound));
        Err(Error::Domain(format!(
            "{operation} needs {need} inputs, but their range is {range}; declare a {need} range"
        )))
    }

    pub(crate) fn from_raw(raw: &[i64], format: Format, bound: Bound) -> Self {
        let words: Secret<u64> = raw.iter().map(|&raw| raw as u64).collect();
        Self { shares: Shares::wrapping(format.ring(), words), format, bound }
    }
}

/// Lets [`Party::batch`] fuse several functions into one pass over the data.
impl Batch for Fixed {
    fn count(&self) -> usize {
        self.len()
    }

    fn slice(&self, range: Range<usize>) -> Self {
        self.with(self.shares.slice(range), self.bound)
    }

    fn append(&mut self, other: &Self) {
        self.shares.append(&other.shares);
        self.bound = self.bound.union(other.bound);
    }

    fn reserve(&mut self, additional: usize) {
        self.shares.reserve(additional);
    }
}

/// Lets the protocols of [`prims`] and [`mw`](crate::mw) work on the raw values.
impl AsRef<Shares> for Fixed {
    fn as_ref(&self) -> &Shares {
        &self.shares
    }
}
