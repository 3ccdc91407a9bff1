//! One matrix product, of operands in one format.

use super::operand::Operand;
use super::product::Product;
use crate::prims::{Input, Rows};
use crate::{Fixed, Party, Private, Result};

/// The matrix product of `x`, with rows of `inner` values, and `y`, with `inner` rows. Each entry
/// is below 1 ULP, since it is rounded only after its sum. It is the simplest [`Product`].
///
/// # Errors
///
/// As [`Product::apply`], and other refusals if the formats differ or `inner` does not divide both lengths.
pub async fn matmul(party: &mut Party, x: &Fixed, y: &Fixed, inner: usize) -> Result<Fixed> {
    product(party, x, y.into(), inner).await
}

/// As [`matmul`], where one party knows `y`.
pub async fn matmul_private(
    party: &mut Party,
    x: &Fixed,
    y: &Private,
    inner: usize,
) -> Result<Fixed> {
    product(party, x, y.into(), inner).await
}

async fn product(party: &mut Party, x: &Fixed, y: Operand<'_>, inner: usize) -> Result<Fixed> {
    x.common_format(y.fixed())?;
    let (rows, columns) = (Rows(x, inner).rows()?, Rows(y.fixed(), inner).rows()?);
    Product::matrices(1, rows, inner, columns).apply(party, x, y).await
}
