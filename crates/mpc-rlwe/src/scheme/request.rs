//! Encrypting the left operand, and opening the requests for work.

use std::ops::Range;

use super::keys::SecretKey;
use crate::buffer::Buffer;
use crate::layout::Pass;
use crate::message::Message;
use crate::ring::{Coins, Poly, Seed, expand, low_bits, round_off};

/// An operand: the entry at each index, of which only the plan's low bits count.
pub type Operand<'a> = &'a (dyn Fn(usize) -> u128 + Sync);

impl SecretKey {
    /// Encrypts some requests of a pass, given this party's share of the left operand.
    ///
    /// Each is a new seed for `a`, and the top bits of `a s + e + q X / 2^k` at the powers of `z`.
    ///
    /// # Panics
    ///
    /// If the key is not of the plan's kind, or the pass has no such requests.
    pub fn encrypt(
        &self,
        pass: &Pass<'_>,
        requests: Range<usize>,
        left: Operand<'_>,
        coins: &mut Coins,
    ) -> Message {
        assert!(self.kind == pass.plan.kind && requests.end <= pass.requests());
        let bits = pass.plan.budget.request_bits;
        let [mut seeds, mut c0] =
            pass.request_fields(requests.len()).map(|field| Vec::with_capacity(field.len));
        for request in requests {
            let (seed, pad) = self.pad(coins);
            let mut values = pass.plan.switching.fractions(&pad);
            values.iter_mut().for_each(|value| *value = round_off(*value, u128::BITS - bits));
            add_share(pass, request, left, &mut values);
            seeds.extend(seed);
            c0.extend(values.iter().map(|&value| low_bits(value, bits)));
        }
        [seeds, c0]
    }

    /// A new seed for `a`, and the coefficients of `a s + e` at the powers of `z`.
    pub(super) fn pad(&self, coins: &mut Coins) -> (Seed, Poly) {
        let (seed, parameters) = (coins.seed(), self.kind.parameters);
        let product = expand(parameters, &seed).times(&self.request);
        let mut pad = product.subring_part(self.kind.packing).inverse();
        pad.add(&Poly::small(parameters.primes(), &coins.errors(pad.degree())));
        (seed, pad.scaled(|_| 1))
    }
}

/// The values of a request's `c0` and `c1`, with this party's own share added to what it encrypts.
pub(super) fn open(
    pass: &Pass<'_>,
    request: usize,
    (seed, c0): (&Seed, &[u128]),
    left: Option<Operand<'_>>,
) -> [Poly; 2] {
    let mut values = Buffer::from_fn(c0.len(), |at| c0[at]);
    if let Some(left) = left {
        add_share(pass, request, left, &mut values);
    }
    let c0 = pass.plan.switching.rescale(&values, pass.plan.budget.request_bits);
    [c0.forward(), expand(pass.plan.kind.parameters, seed)]
}

/// Adds a share to the top `k` bits of a request. Both moduli are powers of two, so this is exact.
fn add_share(pass: &Pass<'_>, request: usize, left: Operand<'_>, values: &mut [u128]) {
    let room = pass.plan.budget.request_bits - pass.plan.budget.bits;
    pass.entries(request, |power, index, shift| {
        values[power] = values[power].wrapping_add(left(index) << shift << room);
    });
}
