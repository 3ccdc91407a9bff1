//! The mean of each row.

use crate::arithmetic::scale::{GUARD, scaled_sums};
use crate::constant::RealFactor;
use crate::prims::{Input, Rows};
use crate::{Error, Fixed, Party, Result};

/// The mean of each row of `columns` values, below 1 ULP, even where their sum would overflow.
pub async fn mean(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    Rows(&x.shares, columns).rows()?;
    let (operation, count) = (format!("mean columns={columns}"), columns as f64);
    let ratio = |guard| {
        RealFactor::new(1.0, count, guard).ok_or_else(|| Error::Parameter("a row is empty".into()))
    };
    let mean = match x.sum(columns) {
        Ok(sums) => scaled_sums(party, &sums, &operation, &ratio(GUARD)?, 1, GUARD).await?,
        Err(_) => {
            let guard = GUARD + 1 + columns.ilog2();
            scaled_sums(party, x, &operation, &ratio(guard)?, columns, guard).await?
        }
    };
    let bound = mean.bound.clamped(x.bound);
    Ok(mean.within(bound))
}
