//! Products of reals: exact in a wider ring, then rounded once.

use crate::mw::{self, Bound, Multiplicand};
use crate::prims::{Input, Ring, Rows, Shares, Word};
use crate::{Fixed, Party, Private, Result};

/// `x * y` for each pair of values, below 1 ULP.
pub async fn multiply(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    // The left operand is the one that costs a COT per bit.
    let (x, y) = if x.bound.roomy_bits() <= y.bound.roomy_bits() { (x, y) } else { (y, x) };
    product(party, x, Right::Shared(y), None).await
}

/// `x * y` for each pair of values, below 1 ULP, where one party knows `y`.
pub async fn multiply_private(party: &mut Party, x: &Fixed, y: &Private) -> Result<Fixed> {
    product(party, x, Right::Private(y), None).await
}

/// The matrix product of `x`, with rows of `inner` values, and `y`, with `inner` rows. Each entry
/// is below 1 ULP, since it is rounded only after its sum.
pub async fn matmul(party: &mut Party, x: &Fixed, y: &Fixed, inner: usize) -> Result<Fixed> {
    product(party, x, Right::Shared(y), Some(inner)).await
}

/// As [`matmul`], where one party knows `y`.
pub async fn matmul_private(
    party: &mut Party,
    x: &Fixed,
    y: &Private,
    inner: usize,
) -> Result<Fixed> {
    product(party, x, Right::Private(y), Some(inner)).await
}

#[derive(Clone, Copy)]
enum Right<'a> {
    Shared(&'a Fixed),
    Private(&'a Private),
}

impl<'a> Right<'a> {
    fn fixed(self) -> &'a Fixed {
        match self {
            Self::Shared(y) => y,
            Self::Private(y) => &y.lopsided,
        }
    }

    /// Some of the values, in the ring of the product.
    async fn widen<W: Word>(
        self,
        party: &mut Party,
        y: &Shares,
        ring: Ring<W>,
    ) -> Result<Shares<W>> {
        match self {
            Self::Shared(whole) => mw::extend(party, y, whole.bound, ring).await,
            Self::Private(_) => Ok(y.map(ring, |word| W::of(y.ring().signed(word)))),
        }
    }

    fn multiplicand<'y, W: Word>(self, party: &Party, y: &'y Shares<W>) -> Multiplicand<'y, W> {
        match self {
            Self::Shared(_) => Multiplicand::Shared(y),
            Self::Private(private) => Multiplicand::Private(private.owner(party), y),
        }
    }
}

async fn product(
    party: &mut Party,
    x: &Fixed,
    y: Right<'_>,
    inner: Option<usize>,
) -> Result<Fixed> {
    let format = x.common_format(y.fixed())?;
    let exact = x.bound.times(y.fixed().bound)?.scaled(inner.unwrap_or(1) as i128)?;
    let bound = format.hold("a product", exact.rounded(format.frac()))?;
    let bits = exact.roomy_bits().max(format.frac());
    let shares = match inner {
        None => in_narrowest_word!(bits, by_pairs(party, x, y, exact, bits)),
        Some(inner) => in_narrowest_word!(bits, by_matrix(party, x, y, inner, exact, bits)),
    };
    Ok(x.with(shares?, bound))
}

async fn by_pairs<W: Word>(
    party: &mut Party,
    x: &Fixed,
    y: Right<'_>,
    exact: Bound,
    bits: u32,
) -> Result<Shares> {
    let (ring, format, bound) = (Ring::<W>::of(bits)?, x.format, x.bound);
    let description = describe(party, "multiply", x, y);
    party
        .batch(description, (&x.shares, &y.fixed().shares), |mut party, (x, narrow)| async move {
            let wide = y.widen(&mut party, &narrow, ring).await?;
            let wide = y.multiplicand(&party, &wide);
            let product = mw::multiply_rows(&mut party, (&x, bound), wide, 1).await?;
            mw::round(&mut party, &product, exact, format.frac(), format.ring()).await
        })
        .await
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

fn describe(party: &Party, operation: &str, x: &Fixed, y: Right<'_>) -> String {
    let right = match y {
        Right::Shared(_) => "shared".to_owned(),
        Right::Private(y) => format!("private owner={}", y.owner(party).index()),
    };
    format!("{} {}", x.describe(operation), y.fixed().describe(&right))
}
