//! Interleaving `g` sums in one reply.
//!
//! A sum's results lie at the powers of `z = x^g`. Write its `c1` as the sum of `x^v c_v(z)` for `v`
//! below `g`, and let the *strand* `s_v` be the terms in `z` of `x^v s`. The terms in `z` of the phase
//! are then `c0 - Σ c_v s_v`. So the sums `t`, each times `x^t`, add up to the phase
//!
//! ```text
//! Σ_t x^t c0_t  -  Σ_v A_v s_v,     where  A_v = Σ_t x^t c_(t, v).
//! ```
//!
//! The public key encrypts each strand under a second secret, so a key switch of each `A_v` makes an
//! ordinary ciphertext of that. Packing module ciphertexts in this way is an idea of
//! HERMES (Bae et al., CRYPTO 2023).

use super::keys::PublicKey;
use crate::buffer::Buffer;
use crate::layout::Plan;
use crate::ring::Poly;

/// From the values of up to `g` sums, the values of a ciphertext under the secret of replies, and
/// coefficients that are still to be added to its `c0`.
pub(super) fn pack(
    plan: &Plan,
    key: &PublicKey,
    sums: impl Iterator<Item = [Poly; 2]>,
    (digits, bits): (u32, u32),
) -> ([Poly; 2], Poly) {
    let (primes, degree) = (plan.kind.parameters.primes(), plan.kind.parameters.degree);
    let packing = plan.kind.packing;
    let mut c0 = Poly::zero(primes, degree);
    let mut c1 = Vec::with_capacity(packing);
    for (seat, sum) in sums.enumerate() {
        let [own_c0, own_c1] = sum.map(Poly::inverse);
        for ((_, all), own) in c0.residues_mut().zip(own_c0.residues()) {
            all[seat..]
                .iter_mut()
                .step_by(packing)
                .zip(own)
                .for_each(|(slot, &residue)| *slot = residue);
        }
        c1.push(plan.switching.fractions(&own_c1));
    }

    // This rounds to the last digit, and moves each digit's range from 0..2^bits to be about 0.
    let half = |digit: u32| 1u128 << (u128::BITS - 1 - digit * bits);
    let bias = (0..=digits).map(half).fold(0, u128::wrapping_add);
    let mut switched = [(); 2].map(|()| Poly::zero(primes, degree));
    let mut values = Buffer::<i64>::zeros(degree);
    for (strand, keys) in key.strands.chunks(digits as usize).enumerate() {
        for (digit, key) in (0..).zip(keys) {
            for (seat, fractions) in c1.iter().enumerate() {
                let slots = values.chunks_exact_mut(packing).zip(fractions.chunks_exact(packing));
                for (values, fractions) in slots {
                    let top = (fractions[strand].wrapping_add(bias) << (digit * bits) >> 64) as u64;
                    values[seat] = (top ^ 1 << 63) as i64 >> (u64::BITS - bits);
                }
            }
            let values = Poly::small(primes, &values).forward();
            switched.iter_mut().zip(key).for_each(|(half, key)| half.add_product(&values, key));
        }
    }
    (switched, c0)
}
