//! Layer normalisation.

use crate::mw::{self, Bound, Multiplicand};
use crate::normal::{Normaliser, Radix};
use crate::power::Exponent;
use crate::prims::{Input, Ring, Rows};
use crate::quotient::Quotient;
use crate::{Error, Fixed, Party, Result};

/// The spread of a row is an exact integer. It gets this many more bits, for `epsilon` to be added.
const EPSILON_BITS: u32 = 8;

/// A row's length times the width of the raw range may have this many bits, for the spread to fit.
pub(crate) const LARGEST_EXTENT_BITS: u32 = 57;

/// `(x - mean) / sqrt(variance + epsilon)` for each row of `columns` values, within 2 ULP.
///
/// With an `epsilon` of 0 that holds for any variance, and a constant row gives zeros. Otherwise it
/// holds for a variance of at least 2^-6. Apply any gain and bias afterwards.
pub async fn layer_norm(
    party: &mut Party,
    x: &Fixed,
    columns: usize,
    epsilon: f64,
) -> Result<Fixed> {
    Rows(&x.shares, columns).rows()?;
    if !(0.0..=1.0).contains(&epsilon) {
        return Err(Error::Parameter(format!("epsilon must be from 0 to 1, not {epsilon}")));
    }
    let (n, one, low) = (columns as i128, x.format.one(), x.bound.low());
    let values = Bound::between(0, x.bound.high() - low)?;
    let sums = values.scaled(n)?;
    if sums.high() >> LARGEST_EXTENT_BITS != 0 {
        let range = x.format.show(x.bound);
        return Err(Error::Overflow(format!(
            "the variance of {columns} values in {range} is too large; declare a narrower range"
        )));
    }

    // With s = n sum(x^2) - sum(x)^2, which is n^2 times the variance, the result is
    // (n x - sum(x)) / sqrt(s). A row that is not constant has s >= n - 1.
    let (squares, deviations) = (values.times(sums)?, sums.union(sums.negated()));
    let floor = libm::round(
        epsilon * (columns as f64 * one) * (columns as f64 * one) * f64::from(1 << EPSILON_BITS),
    ) as i128;
    let spreads = Bound::between(0, (sums.high() * sums.high() / 4) << EPSILON_BITS)?
        .plus(Bound::between(floor, floor)?)?;
    let normaliser =
        Normaliser::new(spreads, floor + ((n - 1).max(1) << EPSILON_BITS), 2, Radix::Quick)?;
    let (narrow, wide) = (
        Ring::<u128>::of(squares.roomy_bits().max(deviations.roomy_bits()))?,
        Ring::<u128>::of(normaliser.top + 2)?,
    );
    let scale = one * f64::from(1 << (EPSILON_BITS / 2));
    let quotient =
        &Quotient::new(normaliser, Exponent::InverseRoot, scale, one * libm::sqrt((n - 1) as f64))?;

    let operation = format!("layernorm columns={columns} epsilon={epsilon:e}");
    x.by_rows(party, &operation, columns, quotient.result(), |mut party, x| async move {
        let (party, out) = (&mut party, x.ring());
        let x = x.plus_public(party.role(), -low);
        let widened = mw::extend(party, &x, values, narrow).await?;
        let sum = widened.row_sums(columns)?;

        let square_sum = mw::multiply_rows(party, (&x, values), Multiplicand::Shared(&widened), 1)
            .await?
            .row_sums(columns)?;
        let square_sum = mw::extend(party, &square_sum, squares, wide).await?;
        let short_sum = sum.reduced(Ring::new(sums.roomy_bits())?)?;
        let sum_square = mw::multiply(party, (&short_sum, sums), (&short_sum, sums), wide).await?;
        let spread = square_sum
            .times_public(n)
            .minus(&sum_square)?
            .times_public(1 << EPSILON_BITS)
            .plus_public(party.role(), floor);

        let deviation = widened.times_public(n).minus(&sum.repeated(columns))?;
        quotient.apply(party, (&deviation, deviations), &spread, columns, out).await
    })
    .await
}
