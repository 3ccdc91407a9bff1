//! Multiplication by public reals, and changes of format.

use crate::constant::RealFactor;
use crate::mw::{self, Bound};
use crate::prims::{Ring, Shares, Word};
use crate::{Error, Fixed, Format, Party, Result};

/// `x * factor`, below 1 ULP. The factor is taken as it is, not first rounded to the format.
pub async fn multiply_public(party: &mut Party, x: &Fixed, factor: f64) -> Result<Fixed> {
    multiply_by(party, x, factor, Rounding::Cheap).await
}

/// `x * factor`, with a mean error below 0.001 ULP for every value and every pair of shares, so that
/// many small steps add up to what they should. Each result is within 1.001 ULP.
pub async fn multiply_public_unbiased(party: &mut Party, x: &Fixed, factor: f64) -> Result<Fixed> {
    multiply_by(party, x, factor, Rounding::Unbiased).await
}

async fn multiply_by(
    party: &mut Party,
    x: &Fixed,
    factor: f64,
    rounding: Rounding,
) -> Result<Fixed> {
    let scaling = Scaling::new([factor, 1.0], 1, rounding)
        .ok_or_else(|| Error::Parameter(format!("the factor is {factor}")))?;
    scaling.of_fixed(party, x, &format!("multiply factor={factor:e} rounding={rounding:?}")).await
}

/// `x / divisor`, below 1 ULP, for any finite divisor but 0. It is taken as it is.
pub async fn divide_public(party: &mut Party, x: &Fixed, divisor: f64) -> Result<Fixed> {
    let scaling = Scaling::new([1.0, divisor], 1, Rounding::Cheap)
        .ok_or_else(|| Error::Parameter(format!("the divisor is {divisor}")))?;
    scaling.of_fixed(party, x, &format!("divide divisor={divisor:e}")).await
}

/// The same values in another format: exactly, or below 1 ULP if it has fewer fraction bits.
pub async fn convert(party: &mut Party, x: &Fixed, format: Format) -> Result<Fixed> {
    reformat(party, x, format, Rounding::Cheap).await
}

/// As [`convert`], but a value is rounded up with a chance that equals its fraction. The mean error
/// is 0 for every value and every pair of shares. It costs a comparison of the bits that are lost.
pub async fn convert_unbiased(party: &mut Party, x: &Fixed, format: Format) -> Result<Fixed> {
    reformat(party, x, format, Rounding::Unbiased).await
}

async fn reformat(
    party: &mut Party,
    x: &Fixed,
    format: Format,
    rounding: Rounding,
) -> Result<Fixed> {
    let gained = format.frac().saturating_sub(x.format.frac());
    let lost = x.format.frac().saturating_sub(format.frac());
    let bound = rounding.bound(x.bound.scaled(1 << gained)?, lost)?;
    format.hold("a change of format", bound)?;
    let (bits, frac) = (format.bits(), format.frac());
    let operation = format!("convert to-bits={bits} to-frac={frac} rounding={rounding:?}");
    let shares = party.batch(x.describe(&operation), &x.shares, |mut party, shares| async move {
        let ring = Ring::new(bits - gained)?;
        let rounded = rounding.apply(&mut party, (&shares, x.bound), lost, ring).await?;
        rounded.shifted_left(gained, format.ring())
    });
    let shares = shares.await?;
    Ok(Fixed::agreed(party, shares, format, bound))
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Rounding {
    Cheap,
    Unbiased,
}

impl Rounding {
    fn bound(self, bound: Bound, shift: u32) -> Result<Bound> {
        match self {
            Self::Cheap => Ok(bound.rounded(shift)),
            Self::Unbiased => Bound::between(bound.low() >> shift, -(-bound.high() >> shift)),
        }
    }

    async fn apply<W: Word>(
        self,
        party: &mut Party,
        (x, bound): (&Shares<W>, Bound),
        shift: u32,
        out: Ring,
    ) -> Result<Shares> {
        match self {
            Self::Cheap => mw::round(party, x, bound, shift, out).await,
            Self::Unbiased => mw::round_unbiased(party, x, bound, shift, out).await,
        }
    }
}

/// Scales each value by a public fraction, sums each row, and rounds once.
pub(crate) struct Scaling {
    factor: RealFactor,
    guard: u32,
    columns: usize,
    rounding: Rounding,
}

impl Scaling {
    /// `None` unless the numerator and the denominator are finite, and the latter is not 0.
    pub fn new([above, below]: [f64; 2], columns: usize, rounding: Rounding) -> Option<Self> {
        // The factor's own errors then sum to about 1/8 of an ULP, or to 1/2000.
        let guard = if matches!(rounding, Rounding::Cheap) { 4 } else { 12 };
        let guard = guard + columns.next_power_of_two().ilog2();
        Some(Self { factor: RealFactor::new(above, below, guard)?, guard, columns, rounding })
    }

    /// The bound of the results for values in `bound`.
    pub fn result(&self, bound: Bound) -> Result<Bound> {
        self.rounding.bound(self.sums(bound)?, self.guard)
    }

    pub async fn of_fixed(&self, party: &mut Party, x: &Fixed, operation: &str) -> Result<Fixed> {
        let bound = x.bound;
        x.by_rows(party, operation, self.columns, self.result(bound)?, |mut party, x| async move {
            self.apply(&mut party, (&x, bound), x.ring()).await
        })
        .await
    }

    pub async fn apply(
        &self,
        party: &mut Party,
        (x, bound): (&Shares, Bound),
        out: Ring,
    ) -> Result<Shares> {
        let sums = self.sums(bound)?;
        let ring = Ring::<u128>::of(sums.roomy_bits().max(self.guard))?;
        let scaled = self.factor.apply(party, x, bound, ring).await?.row_sums(self.columns)?;
        self.rounding.apply(party, (&scaled, sums), self.guard, out).await
    }

    fn sums(&self, bound: Bound) -> Result<Bound> {
        self.factor.bound(bound)?.scaled(self.columns as i128)
    }
}
