//! Signed division by a public integer, after Rathee et al., CrypTFlow2 (CCS 2020).

use std::ops::Range;

use mpc_funcs::mw::Divisor;
use mpc_funcs::prims::{self, Ring, Secret, Shares};
use mpc_funcs::{Party, Result, Role};

/// Read as signed, the shares sum to the value but for `correction * L`, which the three signs
/// decide. What is left of the remainders lies from `-2 d` to `2 d`, and three more signs place it.
pub(super) async fn divide(party: &mut Party, x: &Shares, divisor: u64) -> Result<Shares> {
    let ring = x.ring();
    let role = party.role();
    let by = Divisor::new(divisor)?;
    let d = i128::from(divisor);
    let narrow = Ring::new((6 * divisor - 1).ilog2() + 1)?;
    let top = |share: u64| share >> (ring.bits() - 1);
    let negative = prims::msb(party, x).await?.to_words();
    let signs: Secret<u64> = x
        .words()
        .iter()
        .zip(&*negative)
        .map(|(&share, negative)| negative << 1 | top(share))
        .collect();

    let tabulate = |values: Range<usize>, cells: &mut [u64]| {
        for (number, cells) in (0u64..).zip(cells.chunks_mut(values.len())) {
            let theirs = number / 2;
            for (cell, ours) in cells.iter_mut().zip(&signs[values.clone()]) {
                let negative = (ours ^ theirs) >> 1;
                *cell = (ours & theirs & !negative & 1).wrapping_sub(!ours & !theirs & negative);
            }
        }
    };
    let index = Shares::wrapping(Ring::new(2)?, signs.clone()).times_public(role.index() as i128);
    let correction =
        prims::lookup_private(party, Role::Zero, &index, &[ring, narrow], tabulate).await?;
    let rings = |correction: &Shares| correction.minus(&x.map(correction.ring(), top));

    let mut quotient = x
        .map(ring, |share| by.div_rem(share).0)
        .plus(&rings(&correction[0])?.times_public(ring.size() / d))?;
    let rest = x
        .map(narrow, |share| by.div_rem(share).1)
        .plus(&rings(&correction[1])?.times_public(ring.size() % d))?;
    for below in
        prims::msb_each(party, &[d, 0, -d].map(|offset| rest.plus_public(role, offset))).await?
    {
        quotient = quotient.minus(&prims::b2a(party, &below, ring).await?)?;
    }
    Ok(quotient.plus_public(role, 1))
}
