//! Unhashed random COTs, and messages that no OT masks.

use super::{require, require_room};
use crate::tally::{Awaits, Price, Side};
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
        self.transfer(
            require_room(&[count]).map(|()| Price { cots: count, ..Price::free::<u128>(side) }),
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

    /// Sends the low `width` bits of each value, **in the clear**. They leave only once the peer is
    /// known to run the same job, which costs a flight if nothing else has been heard from it.
    pub fn send_clear<W: Word>(&self, values: &[W], width: u32) -> Pending<'static, ()> {
        self.send_words(Awaits::Agreement, values, width)
    }

    /// The values of the peer's [`send_clear`](Self::send_clear).
    pub fn receive_clear<W: Word>(&self, count: usize, width: u32) -> Pending<'static, Secret<W>> {
        self.receive_words(Awaits::Agreement, count, width)
    }

    /// As [`send_clear`](Self::send_clear), but at once. **Only for values that tell the peer nothing,
    /// whatever job it runs:** fresh randomness, values under it, or ciphertexts that it has no key for.
    pub fn send_masked<W: Word>(&self, values: &[W], width: u32) -> Pending<'static, ()> {
        self.send_words(Awaits::Nothing, values, width)
    }

    /// The values of the peer's [`send_masked`](Self::send_masked).
    pub fn receive_masked<W: Word>(&self, count: usize, width: u32) -> Pending<'static, Secret<W>> {
        self.receive_words(Awaits::Nothing, count, width)
    }

    fn send_words<W: Word>(
        &self,
        awaits: Awaits,
        values: &[W],
        width: u32,
    ) -> Pending<'static, ()> {
        self.transfer(
            price::<W>(Side::Sender, awaits, values.len(), width),
            || (),
            |step| {
                let mut message = Vec::new();
                W::pack(values, width, &mut message);
                step.send(message);
                Box::pin(async { Ok(()) })
            },
        )
    }

    fn receive_words<W: Word>(
        &self,
        awaits: Awaits,
        count: usize,
        width: u32,
    ) -> Pending<'static, Secret<W>> {
        self.transfer(
            price::<W>(Side::Receiver, awaits, count, width),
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

fn price<W: Word>(side: Side, awaits: Awaits, count: usize, width: u32) -> Result<Price> {
    require((1..=W::BITS).contains(&width), "a width must be between 1 and the size of the word")?;
    require_room(&[count])?;
    Ok(Price { reply: count * width as usize, awaits, ..Price::free::<W>(side) })
}
