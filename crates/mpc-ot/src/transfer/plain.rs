//! Unhashed random COTs, and messages in the clear.

use super::require;
use crate::tally::{Price, Side};
use crate::{Block, Lane, Pending, Result, Secret, Word};

impl Lane {
    /// The offset between the two keys of every COT that this party sends. Its lowest bit is 1.
    ///
    /// **The security of all transfers on the connection rests on this staying secret.**
    pub fn delta(&self) -> Block {
        self.keys().delta
    }

    /// The keys `K` of `count` random COTs, each with lowest bit 0.
    pub fn send_random(&self, count: usize) -> Pending<'static, Secret<Block>> {
        self.random_cots(Side::Sender, count)
    }

    /// `K ^ b * delta` for each key of [`send_random`](Self::send_random). The random choice `b` is
    /// its lowest bit.
    pub fn receive_random(&self, count: usize) -> Pending<'static, Secret<Block>> {
        self.random_cots(Side::Receiver, count)
    }

    fn random_cots(&self, side: Side, count: usize) -> Pending<'static, Secret<Block>> {
        let price = Price { side, cots: count, kkots: 0, request: 0, reply: 0, waits: false };
        self.transfer(
            Ok(price),
            || Secret::zeros(count),
            |mut step| {
                Box::pin(async move {
                    let mut keys = Secret::zeros(count);
                    step.draw(&mut keys);
                    Ok(keys)
                })
            },
        )
    }

    /// Sends the low `width` bits of each value, **in the clear**.
    pub fn send_clear<W: Word>(&self, values: &[W], width: u32) -> Pending<'static, ()> {
        self.transfer(
            clear_price::<W>(Side::Sender, values.len(), width),
            || (),
            |step| {
                let mut message = Vec::new();
                W::pack(values, width, &mut message);
                step.send(message);
                Box::pin(async { Ok(()) })
            },
        )
    }

    /// The values of the peer's [`send_clear`](Self::send_clear).
    pub fn receive_clear<W: Word>(&self, count: usize, width: u32) -> Pending<'static, Secret<W>> {
        self.transfer(
            clear_price::<W>(Side::Receiver, count, width),
            || Secret::zeros(count),
            |step| {
                Box::pin(async move {
                    let message = step.receive((count * width as usize).div_ceil(8)).await?;
                    let mut values = Secret::zeros(count);
                    W::unpack(&mut &message[..], width, &mut values);
                    Ok(values)
                })
            },
        )
    }
}

fn clear_price<W: Word>(side: Side, count: usize, width: u32) -> Result<Price> {
    require((1..=W::BITS).contains(&width), "a width must be between 1 and the size of the word")?;
    Ok(Price { side, cots: 0, kkots: 0, request: 0, reply: count * width as usize, waits: false })
}
