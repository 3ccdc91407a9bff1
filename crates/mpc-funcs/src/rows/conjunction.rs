//! The AND of many shared bits.

use std::ops::Range;

use crate::ot::{Correlation, Term};
use crate::prims::{self, Batch, Secret};
use crate::{Bits, Error, Party, Result};

/// The AND of some vectors of one length, up to `fan_in` of them in each flight.
pub(super) async fn conjunction(
    party: &mut Party,
    mut vectors: Vec<Bits>,
    fan_in: usize,
) -> Result<Bits> {
    while vectors.len() > 1 {
        let (inputs, len) = (fan_in.min(vectors.len()), vectors[0].len());
        let gates = vectors.len() / inputs;
        let operands = (0..inputs).map(|_| joined(vectors.split_off(vectors.len() - gates)));
        let all = match &operands.collect::<Result<Vec<_>>>()?[..] {
            [left, right] => prims::and(party, left, right).await?,
            operands => in_one_flight(party, operands).await?,
        };
        vectors.extend((0..gates).map(|gate| all.slice(gate * len..(gate + 1) * len)));
    }
    joined(vectors)
}

pub(super) fn joined<T: Batch>(parts: Vec<T>) -> Result<T> {
    T::concat(parts).ok_or_else(|| Error::Parameter("a group has fewer than two members".into()))
}

/// Multiplied out, the AND of all `a_i ^ b_i` is the XOR, over every set of the inputs, of the peer's
/// shares within the set times the lead's outside it. Each set but the empty one takes a COT.
async fn in_one_flight(party: &Party, operands: &[Bits]) -> Result<Bits> {
    let (len, full) = (operands[0].len(), (1usize << operands.len()) - 1);
    // Bit `s` of a word is the AND of this party's shares in set `s`.
    let mut products: Secret<u64> = std::iter::repeat_n(1, len).collect();
    for (input, shares) in operands.iter().enumerate() {
        for (products, share) in products.iter_mut().zip(&*shares.to_words()) {
            *products |= prims::Word::when(*products, *share) << (1 << input);
        }
    }

    // Made where it is used. Held across the wait, its drop branches on a stale word of the stack.
    let shape = || Correlation::new(len, vec![Term { width: 1, shift: 0 }; full]).eager();
    if !party.leads() {
        let choices = products.iter().map(|products| products >> 1).collect();
        return Ok(Bits::from_lowest(&party.lane()?.receive_correlated(shape(), choices).await?));
    }
    let outside = |term: usize, values: Range<usize>, out: &mut [u64]| {
        for (out, products) in out.iter_mut().zip(&products[values]) {
            *out = products >> (full - (term + 1)) & 1;
        }
    };
    let crossed = party.lane()?.send_correlated(shape(), outside).await?;
    let shares = crossed.iter().zip(&*products).map(|(crossed, own)| crossed ^ own >> full);
    Ok(Bits::from_lowest(&shares.collect::<Secret<_>>()))
}
