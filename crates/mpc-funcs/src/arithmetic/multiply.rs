//! Products of reals: exact in a wider ring, then rounded once.

use crate::mw::{self, Bound, Multiplicand};
use crate::prims::{Ring, Shares, Word};
use crate::{Fixed, Party, Private, Result};

/// `x * y` for each pair of values, below 1 ULP.
///
/// # Errors
///
/// [`Error::Overflow`](crate::Error::Overflow) if the format cannot hold every product of the two
/// ranges, and other refusals if the formats or lengths differ.
pub async fn multiply(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    // The left operand is the one that costs a COT per bit.
    let (x, y) = if x.bound.lift_bits() <= y.bound.lift_bits() { (x, y) } else { (y, x) };
    product(party, x, Right::Shared(y)).await
}

/// `x * y` for each pair of values, below 1 ULP, where one party knows `y`.
pub async fn multiply_private(party: &mut Party, x: &Fixed, y: &Private) -> Result<Fixed> {
    product(party, x, Right::Private(y)).await
}

/// The right operand of a product.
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

async fn product(party: &mut Party, x: &Fixed, y: Right<'_>) -> Result<Fixed> {
    let format = x.common_format(y.fixed())?;
    let exact = x.bound.times(y.fixed().bound)?;
    let rounded = format.hold("a product", exact.rounded(format.frac()))?;
    let bits = exact.lift_bits().max(format.frac());
    let shares = in_narrowest_word!(bits, by_pairs(party, x, y, exact, bits))?;
    Ok(Fixed::agreed(party, shares, format, rounded))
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

fn describe(party: &Party, operation: &str, x: &Fixed, y: Right<'_>) -> String {
    let right = match y {
        Right::Shared(_) => "shared".to_owned(),
        Right::Private(y) => format!("private owner={}", y.owner(party).index()),
    };
    format!("{} {}", x.describe(operation), y.fixed().describe(&right))
}
