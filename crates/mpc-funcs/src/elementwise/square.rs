//! `x^2`: exact in a wider ring, then rounded once.

use crate::mw::{self, Bound};
use crate::partial::Square;
use crate::prims::{Shares, Word};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Fixed, Party, Result};

pub(crate) struct Squared;

impl Protocol for Squared {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (exact, frac) = (Square::bound(x.bound)?, x.format.frac());
        let result = x.format.hold(name, exact.rounded(frac))?;
        let square = &Square::new(x.bound, x.format.bits(), exact.lift_bits().max(frac))?;
        x.by_rows(party, name, 1, result, |mut party, x| async move {
            in_narrowest_word!(square.bits, rounded(&mut party, &x, (square, exact), frac))
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        // The exact square must leave half of the widest ring free.
        let largest = (i128::from(limits.ends().1) << limits.format.frac()).min(1 << 124);
        let end = (largest.isqrt() as i64).min(limits.ends().1);
        Ok(-end..=end)
    }
}

async fn rounded<V: Word>(
    party: &mut Party,
    x: &Shares,
    (square, exact): (&Square, Bound),
    frac: u32,
) -> Result<Shares> {
    let squares = square.apply::<V>(party, x).await?;
    mw::round(party, &squares, exact, frac, x.ring()).await
}
