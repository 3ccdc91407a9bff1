//! Returning the sums, and decrypting them to shares.

use std::ops::Range;

use super::keys::{PublicKey, SecretKey};
use super::packing::pack;
use super::sums::Sums;
use crate::buffer::Buffer;
use crate::layout::{GUARD_BITS, Pass};
use crate::message::{self, Malformed, Message};
use crate::ring::{Coins, Poly, low_bits, round_off};

/// Added to each decrypted value, so that its error, from -3 to 3, becomes 1 to 7.
const CENTRE: u128 = 1 << (GUARD_BITS - 2);

impl Sums<'_> {
    /// Some replies of the pass, once all its requests have been added, and this party's
    /// [noisy shares](crate#noisy-shares) of their results, which are uniform masks.
    ///
    /// # Panics
    ///
    /// If the key is not of the plan's kind, the pass has no such replies, or a request is missing.
    pub fn reply(
        &self,
        replies: Range<usize>,
        key: &PublicKey,
        coins: &mut Coins,
    ) -> (Message, Buffer<u128>) {
        let (pass, switching) = (&self.pass, &self.pass.plan.switching);
        assert!(key.kind == pass.plan.kind && replies.end <= pass.replies());
        assert!(self.is_complete(), "a request has not been added");
        let [c1_field, c0_field] = pass.reply_fields(replies.len());
        let mut masks = coins.uniform::<u128>(c0_field.len);
        masks.iter_mut().for_each(|mask| *mask = low_bits(*mask, c0_field.bits));

        let mut all_c1 = Vec::with_capacity(c1_field.len);
        // Only the results' coefficients of c0 are taken. The others hold other sums of weights.
        let mut results = Buffer::<u128>::zeros(c0_field.len);
        for (reply, results) in replies.zip(results.chunks_mut(pass.results_in_a_reply())) {
            let [c0, c1] =
                self.ciphertext(reply, key, coins).map(|half| switching.fractions(&half));
            all_c1.extend(c1.iter().map(|&value| round_off(value, u128::BITS - c1_field.bits)));
            pass.results(reply, |number, power, _| {
                results[number] = round_off(c0[power], u128::BITS - c0_field.bits);
            });
        }
        let masked = results
            .iter()
            .zip(&*masks)
            .map(|(c0, &mask)| low_bits(c0.wrapping_sub(mask), c0_field.bits));
        ([all_c1, masked.collect()], masks)
    }

    /// The coefficients of a reply, with a new encryption of zero added.
    pub(super) fn ciphertext(&self, reply: usize, key: &PublicKey, coins: &mut Coins) -> [Poly; 2] {
        let (plan, packing) = (self.pass.plan, self.pass.plan.kind.packing);
        let Some(digits) = plan.kind.digits() else {
            return key.rerandomise(self.get(reply), coins);
        };
        let sums = (reply * packing..self.pass.sums()).take(packing).map(|sum| self.get(sum));
        let (switched, rest) = pack(plan, key, sums, digits);
        let [mut c0, c1] = key.rerandomise(switched, coins);
        c0.add(&rest);
        [c0, c1]
    }
}

impl SecretKey {
    /// This party's [noisy shares](crate#noisy-shares) of the results of some replies.
    ///
    /// # Errors
    ///
    /// If the message does not fit the pass's fields.
    ///
    /// # Panics
    ///
    /// If the key is not of the plan's kind, or the pass has no such replies.
    pub fn decrypt(
        &self,
        pass: &Pass<'_>,
        replies: Range<usize>,
        message: &Message,
    ) -> Result<Buffer<u128>, Malformed> {
        assert!(self.kind == pass.plan.kind && replies.end <= pass.replies());
        let fields @ [c1_field, c0_field] = pass.reply_fields(replies.len());
        message::check(message, fields)?;
        let ([all_c1, c0], switching) = (message, &pass.plan.switching);

        let mut shares = Buffer::from_fn(c0.len(), |at| c0[at]);
        let parts = all_c1
            .chunks(self.kind.parameters.degree)
            .zip(shares.chunks_mut(pass.results_in_a_reply()));
        for (reply, (c1, shares)) in replies.zip(parts) {
            let product = switching.centred(c1, c1_field.bits).forward().times(&self.reply);
            let product = switching.integers(product.inverse());
            pass.results(reply, |number, power, _| {
                let pad = round_off(product.get(power), c1_field.bits - c0_field.bits);
                let phase = shares[number].wrapping_sub(pad);
                shares[number] = low_bits(phase.wrapping_add(CENTRE), c0_field.bits);
            });
        }
        Ok(shares)
    }
}
