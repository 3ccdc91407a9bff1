//! `max(x, 0)` and `|x|`, which are exact.

use crate::arithmetic::order::{magnitudes, rectified, rectify};
use crate::protocol::{Domain, Protocol};
use crate::{Fixed, Format, Party, Profile, Result};

pub(crate) struct Relu;

impl Protocol for Relu {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let bound = x.bound;
        x.by_rows(party, name, 1, rectified(bound)?, |mut party, x| async move {
            let (_, ramp) = rectify(&mut party, &x, bound).await?;
            Ok(ramp)
        })
        .await
    }
}

pub(crate) struct Abs;

impl Protocol for Abs {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let bound = x.bound;
        x.by_rows(party, name, 1, magnitudes(bound)?, |mut party, x| async move {
            let (_, ramp) = rectify(&mut party, &x, bound).await?;
            ramp * 2 - x
        })
        .await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        let max = *format.raw_range().end();
        Ok(-max..=max)
    }
}
