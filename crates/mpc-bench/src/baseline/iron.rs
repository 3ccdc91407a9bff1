//! The softmax of Hao et al., Iron (NeurIPS 2022), as Bolt's authors run it.

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{self, Shares};
use mpc_funcs::{Party, Result};

use super::sirnn;

/// The maximum, then SirNN's exponential and division at full width, for every value.
pub(super) async fn softmax(party: &mut Party, x: &Shares, columns: usize) -> Result<Shares> {
    let distances = row_max(party, x, columns).await?.repeated(columns).minus(x)?;
    let exponentials = sirnn::exp_neg(party, &distances).await?;
    sirnn::divide(party, &exponentials, &exponentials.row_sums(columns)?.repeated(columns), 1).await
}

/// A tree of comparisons, each of which picks its winner by a full product.
async fn row_max(party: &mut Party, x: &Shares, mut columns: usize) -> Result<Shares> {
    let mut field = x.clone();
    let ring = x.ring();
    let any = Bound::signed(x.ring());
    while columns > 1 {
        // The two halves of an odd row overlap in the middle.
        let half = columns.div_ceil(2);
        let side = |start: usize| {
            field.gather(
                (0..field.len() / columns * half).map(|at| at / half * columns + start + at % half),
            )
        };
        let (left, right) = (side(0)?, side(columns - half)?);
        let margin = left.minus(&right)?;
        let left_wins = prims::drelu(party, &margin).await?;
        let left_wins = prims::b2a(party, &left_wins, ring).await?;
        field = right.plus(&mw::multiply(party, (&left_wins, any), (&margin, any), ring).await?)?;
        columns = half;
    }
    Ok(field)
}
