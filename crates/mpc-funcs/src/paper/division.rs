//! Algorithm 3: exact division by a public integer.

use std::ops::Range;

use crate::constant::divider;
use crate::mw::{self, Bound};
use crate::prims::{self, Ring, Shares};
use crate::{Party, Result, Role};

/// `floor(x / divisor)`, for a divisor from 2 to `L/2`.
pub(crate) async fn divide(
    party: &mut Party,
    x: &Shares,
    bound: Bound,
    divisor: u64,
) -> Result<Shares> {
    let (ring, narrow, role) = (x.ring(), Ring::new((divisor - 1).ilog2() + 2)?, party.role());
    let by_mw = [
        divider(divisor, 0)?,
        divider(divisor, -ring.size())?,
        divider(divisor, -2 * ring.size())?,
    ];

    // Party 1 tabulates the quotient and remainder of `x1 - MW * L`.
    let tabulate = |values: Range<usize>, cells: &mut [u64]| {
        cells.fill(0);
        for (row, divide) in cells.chunks_mut(2 * values.len()).zip(&by_mw) {
            for (index, &share) in x.words()[values.clone()].iter().enumerate() {
                (row[index], row[values.len() + index]) = divide(share);
            }
        }
    };
    let mw = mw::mw(party, x, bound, Ring::new(2)?).await?;
    let picked = prims::lookup_private(party, Role::One, &mw, &[ring, narrow], tabulate).await?;

    let own = |share| if role == Role::Zero { by_mw[0](share) } else { (0, 0) };
    let remainder = (&picked[1] + x.map(narrow, |share| own(share).1))?;
    let carry = prims::drelu(party, &remainder.plus_public(role, -i128::from(divisor))).await?;
    let quotient = &picked[0] + x.map(ring, |share| own(share).0);
    quotient + prims::b2a(party, &carry, ring).await?
}
