//! Arithmetic with shared bits.

use crate::error::same_length;
use crate::ot::{self, Correlation, Term};
use crate::{Bits, Error, Party, Result, Ring, Rows, Secret, Shares, Word, bit_mul};

/// Turns XOR shares of bits into additive shares in `ring`. Costs one COT and `l` bits.
pub async fn b2a<W: Word>(party: &mut Party, bits: &Bits, ring: Ring<W>) -> Result<Shares<W>> {
    party
        .batch(format!("op=b2a bits={}", ring.bits()), bits, |mut party, bits| async move {
            // b0 ^ b1 = b0 + b1 - 2 b0 b1, and the doubled product needs one bit less.
            let own = Shares::wrapping(
                ring,
                bits.to_words().iter().map(|&bit| W::of(bit.into())).collect(),
            );
            if ring.bits() == 1 {
                return Ok(own);
            }
            let both = bit_mul(&mut party, &bits, Ring::<W>::of(ring.bits() - 1)?).await?;
            own - both.shifted_left(1, ring)?
        })
        .await
}

/// `x` where the bit is set and 0 elsewhere. Costs 2 COTs and `2 + 2 l` bits.
pub async fn mux<W: Word>(party: &mut Party, bits: &Bits, x: &Shares<W>) -> Result<Shares<W>> {
    mux_sum(party, std::slice::from_ref(bits), std::slice::from_ref(x), 1).await
}

/// The sum of up to 64 multiplexers, in the flights of one. Each bit of `selectors[i]` keeps or
/// drops a row of `columns` values of `values[i]`.
pub async fn mux_sum<W: Word>(
    party: &mut Party,
    selectors: &[Bits],
    values: &[Shares<W>],
    columns: usize,
) -> Result<Shares<W>> {
    let count = same_length(selectors.len(), values.len())?;
    if !(1..=64).contains(&count) {
        return Err(Error::Parameter(format!("a sum has 1 to 64 multiplexers, not {count}")));
    }
    values.iter().try_for_each(|x| x.same_ring(&values[0]))?;
    let ring = values[0].ring();
    let description = format!("op=mux bits={} terms={count} columns={columns}", ring.bits());

    party
        .batch(
            description,
            (selectors, Rows(values, columns)),
            |party, (selectors, values)| async move {
                // (b0 ^ b1) x0 = b0 x0 + b1 (x0 - 2 b0 x0), and likewise for x1.
                let mut choices = Secret::<u64>::zeros(selectors[0].len());
                let mut sum = Secret::<W>::zeros(values[0].len());
                let mut deltas = Vec::new();
                for (term, (bits, x)) in selectors.iter().zip(values).enumerate() {
                    let bits = Shares::wrapping(Ring::new(1)?, bits.to_words());
                    choices
                        .iter_mut()
                        .zip(bits.words())
                        .for_each(|(choice, bit)| *choice |= bit << term);
                    let mut delta = Secret::from(x.into_words());
                    for ((sum, x), &bit) in
                        sum.iter_mut().zip(&mut *delta).zip(bits.repeated(columns).words())
                    {
                        let own = x.when(bit);
                        (*sum, *x) = (sum.plus(own), x.minus(own).minus(own));
                    }
                    deltas.push(delta);
                }

                let terms = vec![Term { width: ring.bits(), shift: 0 }; count];
                let (lane, shape) = (
                    party.lane()?,
                    Correlation::new(choices.len(), terms).columns(columns).eager(),
                );
                let crossed = lane.both_ways(
                    || {
                        lane.send_correlated(shape.clone(), move |term, cells, out| {
                            out.copy_from_slice(&deltas[term][cells])
                        })
                    },
                    || lane.receive_correlated(shape.clone(), choices),
                );
                let crossed =
                    ot::all(crossed).await?.into_iter().map(|words| Shares::wrapping(ring, words));
                crossed.into_iter().try_fold(Shares::wrapping(ring, sum), |sum, part| sum + part)
            },
        )
        .await
}
