//! The exponential and the softmax of Pang et al., Bolt (IEEE S&P 2024).

use std::f64::consts::{LN_2, LOG2_E};

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{self, Ring, Shares};
use mpc_funcs::{Fixed, Party, Result};

use super::sirnn;
use super::steps::{non_negative, product, shorten};
use crate::values::{FRAC, shares};

/// Bolt takes I-BERT's `a (p + b)^2 + c` for `e^p` on `-ln 2 < p <= 0`.
const QUADRATIC: [f64; 3] = [0.3585, 1.353, 0.344];

/// Any longer shift gives 0 as well.
const LONGEST_SHIFT: u32 = FRAC + 1;

/// The width in which Bolt sums a row, so the sum must stay below 128.
const SUM_BITS: u32 = 19;

/// `e^-x` as `e^p / 2^z`, where `-x = p - z ln 2`.
pub(super) async fn exp_neg(party: &mut Party, x: &Shares) -> Result<Shares> {
    let (ring, role, [a, b, c]) = (x.ring(), party.role(), QUADRATIC);
    let halvings = scale(party, (x, Bound::signed(ring)), LOG2_E).await?;
    let z = shorten(party, &halvings, FRAC).await?;
    let whole = scale(party, non_negative(&z.shifted_left(FRAC, ring)?)?, LN_2).await?;

    let base = whole.minus(x)?.reduced(Ring::new(FRAC + 2)?)?.plus_public(role, encode(b));
    let square =
        product(party, non_negative(&base)?, non_negative(&base)?, 2 * FRAC + 2, FRAC).await?;
    let power = scale(party, non_negative(&square)?, a).await?.plus_public(role, encode(c));
    let power = mw::extend(party, &power, non_negative(&power)?.1, ring).await?;

    let room = z.times_public(-1).plus_public(role, LONGEST_SHIFT.into());
    let too_long = prims::msb(party, &room).await?;
    let z = z.plus(&prims::mux(party, &too_long, &room).await?)?.reduced(Ring::new(4)?)?;
    let table: Vec<_> = (0..16).map(|z| 1 << LONGEST_SHIFT >> z).collect();
    let divisor = prims::lookup(party, &z, &table, &[Ring::new(LONGEST_SHIFT + 2)?]).await?;
    product(
        party,
        non_negative(&power)?,
        non_negative(&divisor[0])?,
        ring.bits() + LONGEST_SHIFT,
        LONGEST_SHIFT,
    )
    .await
}

/// The maximum, that exponential, and one reciprocal for each row.
pub(super) async fn softmax(party: &mut Party, x: Fixed, columns: usize) -> Result<Shares> {
    let greatest = shares(mpc_funcs::max(party, &x, columns).await?)?;
    let distances = greatest.repeated(columns).minus(&shares(x)?)?;
    let exponentials = exp_neg(party, &distances).await?.reduced(Ring::new(SUM_BITS)?)?;
    let quotients =
        sirnn::divide(party, &exponentials, &exponentials.row_sums(columns)?, columns).await?;
    mw::extend(party, &quotients, Bound::signed(quotients.ring()), greatest.ring()).await
}

/// `x` times a public real, in the ring of `x`.
async fn scale(party: &mut Party, (x, bound): (&Shares, Bound), factor: f64) -> Result<Shares> {
    let wide = mw::extend(party, x, bound, Ring::new(x.ring().bits() + FRAC)?).await?;
    shorten(party, &wide.times_public(encode(factor)), FRAC).await
}

fn encode(value: f64) -> i128 {
    libm::round(value * f64::from(1 << FRAC)) as i128
}
