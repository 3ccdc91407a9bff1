//! Shared reals with a public range.

use std::ops::{Range, RangeInclusive};

use super::history::{History, Step};
use super::{Format, raw_range};
use crate::mw::Bound;
use crate::prims::{Batch, Rows, Secret, Shares};
use crate::{Error, Party, Result, Role};

/// One party's shares of a vector of reals, with their public format and range.
///
/// Every operation derives its result's range, and picks its protocol by its operands': the
/// narrower, the cheaper. One that could overflow or leave its domain refuses before any traffic.
/// A matrix is a vector of rows, and the functions that work by rows are told their length.
///
/// The exact steps that need no traffic have operators. They can overflow, so they give a
/// [`Result`], which the next operator passes on. Both parties must take the same steps, on the
/// same values and in the same order: otherwise the next protocol, or `reveal`, fails on both.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, run_local};
///
/// let format = Format::new(32, 12)?;
/// let [y, _] = run_local(Config::default(), async |party| {
///     let a = Fixed::public(party, &[1.5, 2.0], format)?;
///     let b = Fixed::public(party, &[0.25, -1.0], format)?;
///     (&a * 3 - &b + &a)?.reveal(party).await
/// })?;
/// assert_eq!(y, [5.75, 9.0]);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fixed {
    pub(crate) shares: Shares,
    pub(crate) format: Format,
    pub(crate) bound: Bound,
    pub(super) history: History,
}

impl Fixed {
    /// Takes this party's shares, each below `2^bits`. The range is the whole format.
    ///
    /// # Errors
    ///
    /// [`Error::Value`] if a share is not below `2^bits`.
    pub fn from_shares(shares: Vec<u64>, format: Format) -> Result<Self> {
        let shares = Shares::new(format.ring(), shares)?;
        Ok(Self { shares, format, bound: format.bound(), history: History::default() })
    }

    /// Shares of values that both parties know. The range is from the least to the greatest.
    ///
    /// # Errors
    ///
    /// [`Error::Value`] if the format does not hold a value.
    pub fn public(party: &Party, values: &[f64], format: Format) -> Result<Self> {
        let raw = format.encode_all(values, format.bound())?;
        let ends =
            [raw.iter().min(), raw.iter().max()].map(|end| end.map_or(0, |&end| i128::from(end)));
        let share = |&raw: &i64| if party.role() == Role::Zero { raw as u64 } else { 0 };
        let shares = Shares::wrapping(format.ring(), raw.iter().map(share).collect());
        let step = History::default().then("public");
        let history = raw.iter().fold(step, |step, &raw| step.with(raw as u64)).end();
        Ok(Self { shares, format, bound: Bound::between(ends[0], ends[1])?, history })
    }

    /// Declares that all values are in `range`. An end beyond the format stands for the format's end.
    ///
    /// Nobody can check this on shares. A value outside leaks nothing through the messages, but its
    /// result is wrong and, **once revealed, may expose that value**. If in doubt, use
    /// [`clamp`](crate::clamp) instead.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if the range is empty, or wholly beyond the format.
    pub fn assume_range(self, range: RangeInclusive<f64>) -> Result<Self> {
        self.checked_count()?;
        Ok(Self { bound: self.format.bound_of(range)?, ..self })
    }

    /// As [`assume_range`](Self::assume_range), in raw values.
    pub fn assume_raw_range(self, range: RangeInclusive<i64>) -> Result<Self> {
        self.checked_count()?;
        Ok(Self { bound: self.format.bound_of_raw(range)?, ..self })
    }

    /// Gives the values a public name, on which the parties must agree wherever they use them. It tells
    /// values apart that come straight from [`from_shares`](Self::from_shares).
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self {
            history: self
                .history
                .then("named")
                .with_operand(History::default().then(name).end())
                .end(),
            ..self
        }
    }

    /// A public digest of where the values came from. Both parties have the same for the same values.
    pub fn origin(&self) -> String {
        self.history.to_string()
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
        let name = operation.split(' ').next().unwrap_or_default();
        self.format.hold(name, result)?;
        let shares =
            party.batch(self.describe(operation), Rows(&self.shares, columns), protocol).await?;
        Ok(Self::agreed(party, shares, self.format, result))
    }

    /// The result of the call that `party` has just ended.
    pub(crate) fn agreed(party: &Party, shares: Shares, format: Format, bound: Bound) -> Self {
        Self { shares, format, bound, history: History::of_call(party.last_call()) }
    }

    /// The result of a local step.
    pub(super) fn after(&self, step: Step, shares: Shares, bound: Bound) -> Self {
        Self { shares, format: self.format, bound, history: step.end() }
    }

    /// The same values, which are known to lie in `bound`.
    pub(crate) fn within(self, bound: Bound) -> Self {
        Self { bound, ..self }
    }

    /// What the parties must agree on to apply `operation` to this.
    pub(crate) fn describe(&self, operation: &str) -> String {
        let (bits, frac, range) =
            (self.format.bits(), self.format.frac(), self.format.show(self.bound));
        format!(
            "function={operation} length={} bits={bits} frac={frac} range={range} operand-and-local-steps={}",
            self.len(),
            self.history
        )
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
        let need = if least > 0 { "positive" } else { "non-negative" };
        let range = self.format.show(self.bound);
        Err(Error::Domain(format!(
            "{operation} needs {need} inputs, but their range is {range}; declare a {need} range"
        )))
    }

    pub(crate) fn from_raw(raw: &[i64], format: Format, bound: Bound) -> Self {
        let words: Secret<u64> = raw.iter().map(|&raw| raw as u64).collect();
        let shares = Shares::wrapping(format.ring(), words);
        Self { shares, format, bound, history: History::default() }
    }
}

/// Lets [`Party::batch`] fuse several functions into one pass over the data.
impl Batch for Fixed {
    fn count(&self) -> usize {
        self.len()
    }

    fn slice(&self, range: Range<usize>) -> Self {
        let shares = self.shares.slice(range.clone());
        let step = self.history.then("slice").with(range.start as u64).with(shares.len() as u64);
        self.after(step, shares, self.bound)
    }

    fn append(&mut self, other: &Self) {
        let step = self.history.then("append").with(self.len() as u64);
        self.history = step.with_operand(other.history).with(other.format.frac().into()).end();
        if self.format == other.format {
            self.shares.append(&other.shares);
            self.bound = self.bound.union(other.bound);
        } else {
            self.shares.append_foreign(other.len());
        }
    }

    fn checked_count(&self) -> Result<usize> {
        self.shares.checked_count()
    }

    fn reserve(&mut self, additional: usize) {
        self.shares.reserve(additional);
    }
}

/// Lets the protocols of [`prims`](crate::prims) and [`mw`](crate::mw) work on the raw values.
impl AsRef<Shares> for Fixed {
    fn as_ref(&self) -> &Shares {
        &self.shares
    }
}
