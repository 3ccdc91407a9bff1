//! Correlated OT of single bits, in one flight.
//!
//! With pads `m0` and `m1` and `a = m0 ^ m1`, the sender sends `d = delta ^ a` and the receiver its
//! flip `e`, neither waiting for the other. Then `m0 ^ e & a` and `m_b ^ choice & d` are XOR shares
//! of `choice & delta`. The receiver knows one pad only, so `a` hides `delta`.

use super::{TILE, require, tiles};
use crate::kernel::{self, vectorised};
use crate::lane::Step;
use crate::session::{Price, Side};
use crate::{Block, Lane, Pending, Result, Secret};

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
                let delta = step.keys().delta;
                let (_, [mut share, mut difference]) =
                    pad_planes(&mut step, count, planes.len(), [Block::default(), delta]);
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
                let (random, [mut share]) =
                    pad_planes(&mut step, count, planes, [Block::default()]);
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
    Ok(Price { side, cots: count, kkots: 0, request: count, reply: count * planes, waits: false })
}

/// The COTs' lowest bits, and for each offset the planes of pad bits, all packed.
fn pad_planes<const N: usize>(
    step: &mut Step,
    count: usize,
    planes: usize,
    offsets: [Block; N],
) -> (Secret<u8>, [Secret<u8>; N]) {
    let (bytes, tile) = (count.div_ceil(8), TILE.min(count));
    let (mut keys, mut pads) = (Secret::zeros(tile), Secret::<u64>::zeros(tile));
    let mut lowest = Vec::with_capacity(bytes + 64);
    let mut out = offsets.map(|_| Secret::zeros(bytes * planes));
    let mut packed = Vec::with_capacity(TILE);
    for rows in tiles(count, TILE) {
        let (keys, pads) = (&mut keys[..rows.len()], &mut pads[..rows.len()]);
        let tweak = step.draw(keys);
        if N == 1 {
            pads.iter_mut().zip(&*keys).for_each(|(pad, key)| *pad = key.0 as u64);
            kernel::pack(pads, 1, &mut lowest);
        }
        for (offset, out) in offsets.iter().zip(&mut out) {
            step.hash().low(keys, *offset, tweak, pads);
            for plane in 0..planes {
                if plane > 0 {
                    vectorised(
                        #[inline(always)]
                        || pads.iter_mut().for_each(|pad| *pad >>= 1),
                    );
                }
                packed.clear();
                kernel::pack(pads, 1, &mut packed);
                out[plane * bytes + rows.start / 8..][..packed.len()].copy_from_slice(&packed);
            }
        }
    }
    packed.resize(packed.capacity(), 0);
    kernel::wipe(&mut packed);
    (lowest.into(), out)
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
