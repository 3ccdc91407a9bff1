//! Correlated OT of single bits, in one flight.
//!
//! With pads `m0` and `m1` and `a = m0 ^ m1`, the sender sends `d = delta ^ a` and the receiver its
//! flip `e`, neither waiting for the other. Then `m0 ^ e & a` and `m_b ^ choice & d` are XOR shares
//! of `choice & delta`. The receiver knows one pad only, so `a` hides `delta`.

use super::{TILE, require, tiles};
use crate::kernel::{self, vectorised};
use crate::tally::{Price, Side};
use crate::{Lane, Pending, Result, Secret};

impl Lane {
    /// XOR shares of `choice & delta` for `count` choice bits and each of up to 63 planes of deltas.
    ///
    /// Bits are packed eight to a byte, lowest first, and each plane starts on a byte. A choice
    /// costs one COT, one bit, and one bit per plane.
    pub fn send_bits(&self, count: usize, planes: &[&[u8]]) -> Pending<'static, Secret<u8>> {
        let bytes = count.div_ceil(8);
        let price = price(
            Side::Sender,
            count,
            planes.len(),
            planes.iter().all(|plane| plane.len() == bytes),
        );
        self.transfer(
            price,
            || Secret::zeros(bytes * planes.len()),
            |mut step| {
                let [mut share, mut difference] =
                    pad_planes(count, [planes.len(); 2], |zero, one| {
                        step.draw_both_pads(zero, one)
                    });
                difference.iter_mut().zip(&*share).for_each(|(one, zero)| *one ^= zero);
                let masked = planes.iter().zip(difference.chunks(bytes.max(1)));
                step.send(masked.flat_map(|(plane, mask)| xor(plane, mask, count)).collect());

                Box::pin(async move {
                    let flips = step.receive(bytes).await?;
                    for (share, difference) in
                        share.chunks_mut(bytes.max(1)).zip(difference.chunks(bytes.max(1)))
                    {
                        add_product(share, difference, &flips);
                    }
                    Ok(share)
                })
            },
        )
    }

    /// The receiver's side of [`send_bits`](Self::send_bits).
    pub fn receive_bits(
        &self,
        count: usize,
        choices: &[u8],
        planes: usize,
    ) -> Pending<'static, Secret<u8>> {
        let bytes = count.div_ceil(8);
        let price = price(Side::Receiver, count, planes, choices.len() == bytes);
        self.transfer(
            price,
            || Secret::zeros(bytes * planes),
            |mut step| {
                let [mut share, random] =
                    pad_planes(count, [planes, 1], |pads, lows| step.draw_chosen_pads(pads, lows));
                step.send(xor(choices, &random, count));

                let choices = Secret::from(choices.to_vec());
                Box::pin(async move {
                    let masked = step.receive(bytes * planes).await?;
                    for (share, masked) in
                        share.chunks_mut(bytes.max(1)).zip(masked.chunks(bytes.max(1)))
                    {
                        add_product(share, masked, &choices);
                    }
                    Ok(share)
                })
            },
        )
    }
}

fn price(side: Side, count: usize, planes: usize, sized: bool) -> Result<Price> {
    require((1..64).contains(&planes), "a transfer of bits has between 1 and 63 planes")?;
    require(sized, "packed bits must take exactly the bytes that their count needs")?;
    Ok(Price { cots: count, request: count, reply: count * planes, ..Price::free::<u64>(side) })
}

/// The lowest `planes` of the two words that `draw` gives for each COT, packed.
fn pad_planes(
    count: usize,
    planes: [usize; 2],
    mut draw: impl FnMut(&mut [u64], &mut [u64]),
) -> [Secret<u8>; 2] {
    let bytes = count.div_ceil(8);
    let [mut first, mut second] = [(); 2].map(|()| Secret::<u64>::zeros(TILE.min(count)));
    let mut out = planes.map(|planes| Secret::zeros(bytes * planes));
    let mut packed = Vec::with_capacity(TILE);
    for rows in tiles(count, TILE) {
        let (first, second) = (&mut first[..rows.len()], &mut second[..rows.len()]);
        draw(first, second);
        for (words, out) in [first, second].into_iter().zip(&mut out) {
            for (plane, out) in out.chunks_mut(bytes).enumerate() {
                if plane > 0 {
                    vectorised(
                        #[inline(always)]
                        || words.iter_mut().for_each(|word| *word >>= 1),
                    );
                }
                packed.clear();
                kernel::pack(words, 1, &mut packed);
                out[rows.start / 8..][..packed.len()].copy_from_slice(&packed);
            }
        }
    }
    packed.resize(packed.capacity(), 0);
    kernel::wipe(&mut packed);
    out
}

/// `bits ^ mask`, with the unmasked bits beyond `count` cleared.
fn xor(bits: &[u8], mask: &[u8], count: usize) -> Vec<u8> {
    let mut sum: Vec<u8> = bits.iter().zip(mask).map(|(bits, mask)| bits ^ mask).collect();
    if let Some(last) = sum.last_mut() {
        *last &= u8::MAX >> (count.wrapping_neg() % 8);
    }
    sum
}

fn add_product(share: &mut [u8], left: &[u8], right: &[u8]) {
    for ((share, left), right) in share.iter_mut().zip(left).zip(right) {
        *share ^= left & right;
    }
}
