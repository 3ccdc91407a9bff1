//! The sign and the whole part, which are exact.

use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Batch, Ring};
use crate::protocol::Protocol;
use crate::{Bits, Fixed, Party, Result};

pub(crate) struct Sign;

impl Protocol for Sign {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (bound, frac, whole) = (x.bound, x.format.frac(), whole_part(x)?);
        let result =
            Bound::between(bound.low().signum(), bound.high().signum())?.scaled(1 << frac)?;
        x.by_rows(party, name, 1, result, |mut party, x| async move {
            let tests = [0, 1].map(Threshold::exact);
            let reached = mw::at_least_each(&mut party, &x, bound, &tests).await?;
            let reached =
                prims::b2a(&mut party, &Bits::concat(reached).unwrap_or_default(), whole).await?;
            let count = (reached.slice(0..x.len()) + reached.slice(x.len()..2 * x.len()))?;
            count.plus_public(party.role(), -1).shifted_left(frac, x.ring())
        })
        .await
    }
}

pub(crate) struct Floor;

impl Protocol for Floor {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (bound, frac, whole) = (x.bound, x.format.frac(), whole_part(x)?);
        let result = Bound::between(bound.low() >> frac << frac, bound.high() >> frac << frac)?;
        x.by_rows(party, name, 1, result, |mut party, x| async move {
            mw::truncate(&mut party, &x, bound, frac, whole).await?.shifted_left(frac, x.ring())
        })
        .await
    }
}

/// The ring of the bits before the point.
fn whole_part(x: &Fixed) -> Result<Ring> {
    Ring::new(x.format.bits() - x.format.frac())
}
