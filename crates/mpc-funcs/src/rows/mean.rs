//! The mean of each row.

use crate::arithmetic::scale::{Rounding, Scaling};
use crate::prims::{Input, Rows};
use crate::{Error, Fixed, Party, Result};

/// The mean of each row of `columns` values, below 1 ULP, even where their sum would overflow.
pub async fn mean(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    Rows(&x.shares, columns).rows()?;
    let sums = x.sum(columns).ok();
    let (summands, summed) = sums.as_ref().map_or((x, columns), |sums| (sums, 1));
    let scaling = Scaling::new([1.0, columns as f64], summed, Rounding::Cheap)
        .ok_or_else(|| Error::Parameter("a row is empty".into()))?;
    let mean = scaling.of_fixed(party, summands, &format!("mean columns={columns}")).await?;
    let bound = mean.bound.clamped(x.bound);
    Ok(mean.within(bound))
}
