//! Multiplication by public reals, means and changes of format.

use crate::mw::{self, Bound};
use crate::prims::{Input, Ring, Rows};
use crate::ratio::Ratio;
use crate::{Error, Fixed, Format, Party, Result};

/// Guard bits under which a ratio's own error is about an eighth of an ULP.
const GUARD: u32 = 4;

/// `x * factor`, below 1 ULP. The factor is taken as it is, not first rounded to the format.
pub async fn multiply_public(party: &mut Party, x: &Fixed, factor: f64) -> Result<Fixed> {
    let ratio = Ratio::new(factor, 1.0, GUARD)
        .ok_or_else(|| Error::Parameter(format!("the factor is {factor}")))?;
    scaled_sums(party, x, &format!("multiply factor={factor:e}"), &ratio, 1, GUARD).await
}

/// `x / divisor`, below 1 ULP, for any finite divisor but 0. It is taken as it is.
pub async fn divide_public(party: &mut Party, x: &Fixed, divisor: f64) -> Result<Fixed> {
    let ratio = Ratio::new(1.0, divisor, GUARD)
        .ok_or_else(|| Error::Parameter(format!("the divisor is {divisor}")))?;
    scaled_sums(party, x, &format!("divide divisor={divisor:e}"), &ratio, 1, GUARD).await
}

/// The mean of each row of `columns` values, below 1 ULP, even where their sum would overflow.
pub async fn mean(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    Rows(&x.shares, columns).rows()?;
    let (operation, count) = (format!("mean columns={columns}"), columns as f64);
    let ratio = |guard| {
        Ratio::new(1.0, count, guard).ok_or_else(|| Error::Parameter("a row is empty".into()))
    };
    let mean = match x.sum(columns) {
        Ok(sums) => scaled_sums(party, &sums, &operation, &ratio(GUARD)?, 1, GUARD).await?,
        Err(_) => {
            let guard = GUARD + 1 + columns.ilog2();
            scaled_sums(party, x, &operation, &ratio(guard)?, columns, guard).await?
        }
    };
    Ok(Fixed { bound: mean.bound.clamped(x.bound), ..mean })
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
    Ok(Fixed { shares: shares.await?, format, bound })
}

/// Scales each value by `ratio`, which has `guard` extra bits, sums each row, and rounds.
async fn scaled_sums(
    party: &mut Party,
    x: &Fixed,
    operation: &str,
    ratio: &Ratio,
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
