//! Matrix products: exact in a wider ring, then rounded once.

use crate::arithmetic::multiply::{Products, Right, describe};
use crate::mw::{self, Bound};
use crate::prims::{Input, Ring, Rows, Shares, Word};
use crate::{Fixed, Party, Private, Result};

/// The matrix product of `x`, with rows of `inner` values, and `y`, with `inner` rows. Each entry
/// is below 1 ULP, since it is rounded only after its sum.
pub async fn matmul(party: &mut Party, x: &Fixed, y: &Fixed, inner: usize) -> Result<Fixed> {
    product(party, x, Right::Shared(y), inner).await
}

/// As [`matmul`], where one party knows `y`.
pub async fn matmul_private(
    party: &mut Party,
    x: &Fixed,
    y: &Private,
    inner: usize,
) -> Result<Fixed> {
    product(party, x, Right::Private(y), inner).await
}

async fn product(party: &mut Party, x: &Fixed, y: Right<'_>, inner: usize) -> Result<Fixed> {
    let Products { exact, rounded, bits } = Products::new(x, y, inner)?;
    let shares = in_narrowest_word!(bits, by_matrix(party, x, y, inner, exact, bits))?;
    Ok(Fixed::agreed(party, shares, x.format, rounded))
}

async fn by_matrix<W: Word>(
    party: &mut Party,
    x: &Fixed,
    y: Right<'_>,
    inner: usize,
    exact: Bound,
    bits: u32,
) -> Result<Shares> {
    let ring = Ring::<W>::of(bits)?;
    Rows(&x.shares, inner).rows().and(Rows(&y.fixed().shares, inner).rows())?;
    party.agree(&describe(party, &format!("matmul inner={inner}"), x, y)).await?;

    let wide = y.widen(party, &y.fixed().shares, ring).await?;
    let product =
        mw::matrix_product(party, (&x.shares, x.bound), y.multiplicand(party, &wide), inner)
            .await?;
    mw::round(party, &product, exact, x.format.frac(), x.format.ring()).await
}
