//! Products of two private values.

use crate::ot::{Correlation, Term};
use crate::{Bits, Party, Result, Ring, Role, Secret, Shares, Word};

/// Shares of the product of party 0's bit and party 1's. Each passes its own bits, not shares.
///
/// Costs one COT and `1 + l` bits.
pub async fn bit_mul<W: Word>(party: &mut Party, own: &Bits, ring: Ring<W>) -> Result<Shares<W>> {
    party
        .batch(format!("op=bit-mul bits={}", ring.bits()), own, |party, own| async move {
            product(&party, party.leads(), 1, own.to_words(), ring).await
        })
        .await
}

/// Shares in `ring` of the product of party 0's unsigned value and party 1's. Each passes its own
/// values; `widths` are the rings that hold party 0's and party 1's.
///
/// Costs a COT for each bit `i` of the narrower, with `1 + l - i` bits.
pub async fn cross_term<W: Word>(
    party: &mut Party,
    own: &[u64],
    widths: [Ring; 2],
    ring: Ring<W>,
) -> Result<Shares<W>> {
    widths[party.role().index()].check(own)?;
    let (role, [zero, one]) = (party.role(), widths.map(Ring::bits));
    let description = format!("op=cross-term widths={zero},{one} bits={}", ring.bits());
    party
        .batch(description, own.len(), |party, rows| async move {
            // With equal widths either party can choose, so they take turns.
            let chooses =
                if zero == one { !party.leads() } else { (zero < one) == (role == Role::Zero) };
            product(&party, chooses, zero.min(one), own[rows].to_vec().into(), ring).await
        })
        .await
}

async fn product<W: Word>(
    party: &Party,
    chooses: bool,
    bits: u32,
    own: Secret<u64>,
    ring: Ring<W>,
) -> Result<Shares<W>> {
    let terms = (0..bits.min(ring.bits())).map(|shift| Term { width: ring.bits() - shift, shift });
    let (lane, shape) = (party.lane()?, Correlation::new(own.len(), terms));
    let shape = if bits == 1 { shape.eager() } else { shape };
    let product = match chooses {
        true => lane.receive_correlated(shape, own),
        false => lane.send_correlated(shape, move |_, cells, deltas: &mut [W]| {
            deltas
                .iter_mut()
                .zip(&own[cells])
                .for_each(|(delta, &value)| *delta = W::of(value.into()));
        }),
    };
    Ok(Shares::wrapping(ring, product.await?))
}
