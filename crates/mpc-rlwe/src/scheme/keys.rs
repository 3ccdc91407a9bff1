//! Keys, and encryptions of zero.

use std::fmt;

use crate::buffer::Buffer;
use crate::layout::KeyKind;
use crate::message::{self, Malformed, Message};
use crate::ring::{Coins, Parameters, Poly, Seed, Switching, expand};

/// The secrets of the party that encrypts. They are wiped on drop.
pub struct SecretKey {
    pub(super) kind: KeyKind,
    /// The secret of requests, as a multiplier.
    pub(super) request: Poly,
    /// The secret of replies. Packing moves them to a second one, so that no key encrypts itself.
    pub(super) reply: Poly,
}

/// What the party with the weights needs of its peer's [`SecretKey`].
pub struct PublicKey {
    pub(super) kind: KeyKind,
    /// An encryption `(b, a)` of zero under the secret of replies, as multipliers.
    pub(super) zero: [Poly; 2],
    /// Likewise of each strand of the secret of requests, times minus the place value of each digit.
    pub(super) strands: Vec<[Poly; 2]>,
}

impl SecretKey {
    /// New secrets, and the message that gives the peer their [`PublicKey`]. Use them on one
    /// connection only.
    pub fn generate(kind: KeyKind, coins: &mut Coins) -> (Self, Message) {
        let (parameters, primes) = (kind.parameters, kind.parameters.primes());
        let multiplier = |secret: &[i64]| Poly::small(primes, secret).forward().into_multiplier();
        let secret = coins.ternary(parameters.degree);
        let request = multiplier(&secret);
        let reply = match kind.digits() {
            Some(_) => multiplier(&coins.ternary(parameters.degree)),
            None => request.clone(),
        };

        let mut message = Message::default();
        let mut publish = |mut plain: Poly| {
            let seed = coins.seed();
            plain.add(&Poly::small(primes, &coins.errors(parameters.degree)));
            let mut b = plain.forward();
            b.add_product(&expand(parameters, &seed), &reply);
            message[0].extend(seed);
            message[1].extend(b.scaled(|_| 1).words().iter().map(|&residue| u128::from(residue)));
        };
        publish(Poly::zero(primes, parameters.degree));
        if let Some((digits, bits)) = kind.digits() {
            let switching = Switching::new(parameters);
            for shift in 0..kind.packing {
                let strand = Poly::small(primes, &strand(&secret, shift, kind.packing));
                for digit in 1..=digits {
                    publish(
                        strand
                            .clone()
                            .scaled(|prime| prime.negate(switching.step(prime, digit * bits))),
                    );
                }
            }
        }
        (Self { kind, request, reply }, message)
    }
}

impl PublicKey {
    /// Takes the peer's message from [`SecretKey::generate`].
    ///
    /// # Errors
    ///
    /// If its size is not that of this kind, or a residue is not below its prime.
    pub fn new(kind: KeyKind, message: &Message) -> Result<Self, Malformed> {
        message::check(message, kind.fields())?;
        let (parameters, [seeds, residues]) = (kind.parameters, message);
        let halves =
            seeds.as_chunks().0.iter().zip(residues.chunks(parameters.moduli * parameters.degree));
        let read = halves.map(|(seed, residues)| read_ciphertext(parameters, seed, residues));
        let mut strands = read.collect::<Result<Vec<_>, _>>()?;
        Ok(Self { kind, zero: strands.remove(0), strands })
    }

    /// Adds `(u b, u a + e)` to the values of a ciphertext, for a new ternary `u` and a new error `e`,
    /// and gives its coefficients. `c1` is then pseudo-random, whatever it was.
    ///
    /// `c0` gets no error, so it may leave only under a uniform mask.
    pub(super) fn rerandomise(&self, mut ciphertext: [Poly; 2], coins: &mut Coins) -> [Poly; 2] {
        let (primes, degree) = (self.kind.parameters.primes(), self.kind.parameters.degree);
        let u = Poly::small(primes, &coins.ternary(degree)).forward();
        for (half, key) in ciphertext.iter_mut().zip(&self.zero) {
            half.add_product(&u, key);
        }
        let [c0, mut c1] = ciphertext.map(Poly::inverse);
        c1.add(&Poly::small(primes, &coins.errors(degree)));
        [c0, c1.scaled(|_| 1)]
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SecretKey").field(&self.kind).finish_non_exhaustive()
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PublicKey").field(&self.kind).finish_non_exhaustive()
    }
}

/// The terms of `x^shift * secret` whose powers are multiples of `stride`.
pub(super) fn strand(secret: &[i64], shift: usize, stride: usize) -> Buffer<i64> {
    Buffer::from_fn(secret.len(), |power| match power.checked_sub(shift) {
        _ if !power.is_multiple_of(stride) => 0,
        Some(from) => secret[from],
        None => secret[secret.len() - shift].wrapping_neg(),
    })
}

fn read_ciphertext(
    parameters: Parameters,
    seed: &Seed,
    residues: &[u128],
) -> Result<[Poly; 2], Malformed> {
    let mut b = Poly::zero(parameters.primes(), parameters.degree);
    for ((prime, words), residues) in b.residues_mut().zip(residues.chunks(parameters.degree)) {
        if residues.iter().any(|&residue| residue >= prime.value.into()) {
            return Err(Malformed("a key has a residue beyond its prime"));
        }
        words.iter_mut().zip(residues).for_each(|(word, &residue)| *word = residue as u64);
    }
    Ok([b, expand(parameters, seed)].map(Poly::into_multiplier))
}
