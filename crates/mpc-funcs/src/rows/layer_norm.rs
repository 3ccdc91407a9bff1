//! Layer normalisation.

use crate::mantissa::{Exponent, Normaliser, Quotient, Radix};
use crate::mw::{self, Bound, Multiplicand};
use crate::prims::{Input, Ring, Rows};
use crate::protocol::{Domain, Protocol};
use crate::{Error, Fixed, Format, Party, Profile, Result};

/// The spread of a row is an exact integer. It gets this many more bits, for `epsilon` to be added.
const EPSILON_BITS: u32 = 8;

/// A row's length times the width of the raw range may have this many bits, for the spread to fit.
const LARGEST_EXTENT_BITS: u32 = 57;

pub(crate) struct LayerNorm {
    pub columns: usize,
    pub epsilon: f64,
}

impl Protocol for LayerNorm {
    async fn apply(&self, party: &mut Party, x: &Fixed, _: &str) -> Result<Fixed> {
        let Self { columns, epsilon } = *self;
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
            epsilon
                * (columns as f64 * one)
                * (columns as f64 * one)
                * f64::from(1 << EPSILON_BITS),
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
        let quotient = &Quotient::new(
            normaliser,
            Exponent::InverseRoot,
            scale,
            one * libm::sqrt((n - 1) as f64),
        )?;

        let operation = format!("layernorm columns={columns} epsilon={epsilon:e}");
        x.by_rows(party, &operation, columns, quotient.result(), |mut party, x| async move {
            let (party, out) = (&mut party, x.ring());
            let x = x.plus_public(party.role(), -low);
            let widened = mw::extend(party, &x, values, narrow).await?;
            let sum = widened.row_sums(columns)?;

            let square_sum =
                mw::multiply_rows(party, (&x, values), Multiplicand::Shared(&widened), 1)
                    .await?
                    .row_sums(columns)?;
            let square_sum = mw::extend(party, &square_sum, squares, wide).await?;
            let short_sum = sum.reduced(Ring::new(sums.roomy_bits())?)?;
            let sum_square =
                mw::multiply(party, (&short_sum, sums), (&short_sum, sums), wide).await?;
            let spread = (square_sum * n - sum_square)? * (1 << EPSILON_BITS);
            let spread = spread.plus_public(party.role(), floor);

            let deviation = (widened * n - sum.repeated(columns))?;
            quotient.apply(party, (&deviation, deviations), &spread, columns, out).await
        })
        .await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        let (min, max) = format.raw_range().into_inner();
        let reach = ((1u64 << (LARGEST_EXTENT_BITS - 1)) / self.columns.max(1) as u64) as i64;
        Ok(min.max(-reach)..=max.min(reach - 1))
    }
}
