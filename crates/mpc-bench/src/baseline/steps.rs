//! The steps that SirNN's protocols and Bolt's share.

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{Ring, Shares};
use mpc_funcs::{Party, Result};

/// The bound of values whose top bit is known to be 0.
pub(super) fn non_negative(x: &Shares) -> Result<(&Shares, Bound)> {
    Ok((x, Bound::between(0, x.ring().size() / 2 - 1)?))
}

/// SirNN's truncate-and-reduce: `floor(x / 2^shift)`, in a ring that is `shift` bits narrower.
pub(super) async fn shorten(party: &mut Party, x: &Shares, shift: u32) -> Result<Shares> {
    mw::truncate(party, x, Bound::unsigned(x.ring()), shift, Ring::new(x.ring().bits() - shift)?)
        .await
}

/// A product in a ring of `bits` bits, shortened by `shift`.
pub(super) async fn product(
    party: &mut Party,
    x: (&Shares, Bound),
    y: (&Shares, Bound),
    bits: u32,
    shift: u32,
) -> Result<Shares> {
    let product = mw::multiply(party, x, y, Ring::new(bits)?).await?;
    shorten(party, &product, shift).await
}
