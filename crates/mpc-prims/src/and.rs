//! AND of shared bits.

use crate::ot::{self, Lane, Pending};
use crate::{Bits, Party, Result, Secret};

/// `a & b`. Costs 2 COTs and 4 bits, in one flight.
pub async fn and(party: &mut Party, a: &Bits, b: &Bits) -> Result<Bits> {
    party
        .batch("op=and", (a, b), |party, (a, b)| async move {
            Ok(start_ands(party.lane()?, &a, &[&b]).await?.remove(0))
        })
        .await
}

/// `a & b` for each of `others`, all as long as `a`. Each after the first costs only 2 more bits.
pub(crate) fn start_ands(lane: &Lane, a: &Bits, others: &[&Bits]) -> Pending<'static, Vec<Bits>> {
    let (len, bytes) = (a.len(), a.bytes().len());
    let planes: Vec<_> = others.iter().map(|other| other.bytes()).collect();
    let crossed = lane.both_ways(
        || lane.send_bits(len, &planes),
        || lane.receive_bits(len, a.bytes(), planes.len()),
    );
    let own =
        |plane: &[u8]| a.bytes().iter().zip(plane).map(|(a, b)| a & b).collect::<Secret<u8>>();
    let mut products: Vec<_> = planes.iter().map(|plane| own(plane)).collect();

    Box::pin(async move {
        for crossed in ot::all(crossed).await? {
            for (product, crossed) in products.iter_mut().zip(crossed.chunks(bytes.max(1))) {
                product.iter_mut().zip(crossed).for_each(|(product, crossed)| *product ^= crossed);
            }
        }
        Ok(products.into_iter().map(|product| Bits::from_bytes(len, product)).collect())
    })
}
