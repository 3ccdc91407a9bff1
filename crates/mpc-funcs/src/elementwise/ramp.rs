//! Functions that are a straight line on each side of 0.

use crate::arithmetic::order::{rectified, rectify};
use crate::arithmetic::scale::{Rounding, Scaling};
use crate::mw::Bound;
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Party, Result};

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
        x.by_rows(party, name, 1, bound.magnitudes(), |mut party, x| async move {
            let (_, ramp) = rectify(&mut party, &x, bound).await?;
            ramp * 2 - x
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (_, max) = limits.ends();
        Ok(-max..=max)
    }
}

/// `x` from 0 on, and this slope times `x` below.
pub(crate) struct LeakyRelu(pub f64);

impl LeakyRelu {
    fn scaling(&self) -> Result<Scaling> {
        Scaling::new([self.0, 1.0], 1, Rounding::Cheap)
            .ok_or_else(|| Error::Parameter(format!("the slope is {}", self.0)))
    }
}

impl Protocol for LeakyRelu {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (bound, scaling) = (x.bound, &self.scaling()?);
        let negative = rectified(bound.negated())?.negated();
        let (above, below) = (rectified(bound)?, scaling.result(negative)?);
        let result = if bound.low() >= 0 {
            above
        } else if bound.high() <= 0 {
            below
        } else {
            above.union(below)
        };
        let operation = format!("{name} slope={:e}", self.0);
        x.by_rows(party, &operation, 1, result, |mut party, x| async move {
            let (_, ramp) = rectify(&mut party, &x, bound).await?;
            let below = (&x - &ramp)?;
            ramp + scaling.apply(&mut party, (&below, negative), x.ring()).await?
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (scaling, (min, max)) = (self.scaling()?, limits.ends());
        limits.stretch(max, min, |raw| {
            let result =
                Bound::between(raw.min(0).into(), 0).and_then(|below| scaling.result(below));
            result.is_ok_and(|result| limits.format.bound().contains(result))
        })
    }
}
