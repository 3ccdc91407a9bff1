//! Multiplication by public reals, and changes of format.

use crate::constant::RealFactor;
use crate::mw::{self, Bound};
use crate::prims::Ring;
use crate::{Error, Fixed, Format, Party, Result};

/// Guard bits under which a ratio's own error is about an eighth of an ULP.
pub(crate) const GUARD: u32 = 4;

/// `x * factor`, below 1 ULP. The factor is taken as it is, not first rounded to the format.
pub async fn multiply_public(party: &mut Party, x: &Fixed, factor: f64) -> Result<Fixed> {
    let ratio = RealFactor::new(factor, 1.0, GUARD)
        .ok_or_else(|| Error::Parameter(format!("the factor is {factor}")))?;
    scaled_sums(party, x, &format!("multiply factor={factor:e}"), &ratio, 1, GUARD).await
}

/// `x / divisor`, below 1 ULP, for any finite divisor but 0. It is taken as it is.
pub async fn divide_public(party: &mut Party, x: &Fixed, divisor: f64) -> Result<Fixed> {
    let ratio = RealFactor::new(1.0, divisor, GUARD)
        .ok_or_else(|| Error::Parameter(format!("the divisor is {divisor}")))?;
    scaled_sums(party, x, &format!("divide divisor={divisor:e}"), &ratio, 1, GUARD).await
}

/// The same values in another format: exactly, or below 1 ULP if it has fewer fraction bits.
pub async fn convert(party: &mut Party, x: &Fixed, format: Format) -> Result<Fixed> {
    let (gained, lost) = (
        format.frac().saturating_sub(x.format.frac()),
        x.format.frac().saturating_sub(format.frac()),
    );
    let bound = format.hold("a change of format", x.bound.scaled(1 << gained)?.rounded(lost))?;
    let description =
        x.describe(&format!("convert to-bits={} to-frac={}", format.bits(), format.frac()));
    let shares = party.batch(description, &x.shares, |mut party, shares| async move {
        let rounded =
            mw::round(&mut party, &shares, x.bound, lost, Ring::new(format.bits() - gained)?)
                .await?;
        rounded.shifted_left(gained, format.ring())
    });
    let shares = shares.await?;
    Ok(Fixed::agreed(party, shares, format, bound))
}

/// Scales each value by `ratio`, which has `guard` extra bits, sums each row, and rounds.
pub(crate) async fn scaled_sums(
    party: &mut Party,
    x: &Fixed,
    operation: &str,
    ratio: &RealFactor,
    columns: usize,
    guard: u32,
) -> Result<Fixed> {
    let sums: Bound = ratio.bound(x.bound)?.scaled(columns as i128)?;
    let (bound, out) = (x.bound, x.format.ring());
    x.by_rows(party, operation, columns, sums.rounded(guard), |mut party, x| async move {
        let ring = Ring::<u128>::of(sums.roomy_bits().max(guard))?;
        let scaled = ratio.apply(&mut party, &x, bound, ring).await?;
        mw::round(&mut party, &scaled.row_sums(columns)?, sums, guard, out).await
    })
    .await
}
