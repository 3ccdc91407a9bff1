//! Secrets, errors and uniform polynomials.

use std::fmt;

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use super::parameters::Parameters;
use super::poly::Poly;
use crate::buffer::Buffer;
use crate::kernel::{self, PRIME_BITS};

/// The variance of an error: σ = 3.24.
pub(crate) const ERROR_VARIANCE: f64 = 10.5;

/// What stands for a uniform polynomial on the wire.
pub(crate) type Seed = [u128; 2];

/// A party's randomness for one step. What is published and what is secret come from two generators.
pub struct Coins {
    secret: ChaCha20Rng,
    public: ChaCha20Rng,
}

impl Coins {
    /// Both keys must be uniform, and **must never be used again**. `public` yields only seeds that
    /// go to the peer, and those tell nothing of the secrets even if the keys are equal.
    pub fn new(secret: &[u64; 4], public: &[u64; 4]) -> Self {
        let [secret, mut public] =
            [secret, public].map(|key| ChaCha20Rng::from_seed(bytemuck::cast(*key)));
        public.set_stream(1);
        Self { secret, public }
    }

    /// A seed that has never been used.
    pub(crate) fn seed(&mut self) -> Seed {
        let mut seed = Seed::default();
        self.public.fill_bytes(bytemuck::bytes_of_mut(&mut seed));
        seed
    }

    /// Secret integers with every bit uniform.
    pub(crate) fn uniform<T: bytemuck::Pod>(&mut self, len: usize) -> Buffer<T> {
        let mut words = Buffer::zeros(len);
        self.secret.fill_bytes(bytemuck::cast_slice_mut(&mut words));
        words
    }

    /// -1, 0 or 1, each with a chance within 2^-64 of a third.
    pub(crate) fn ternary(&mut self, len: usize) -> Buffer<i64> {
        let mut words = self.uniform::<i64>(len);
        for word in words.iter_mut() {
            let third = u128::from(*word as u64).wrapping_mul(3) >> 64;
            *word = (third as i64).wrapping_sub(1);
        }
        words
    }

    /// Centred binomial errors.
    pub(crate) fn errors(&mut self, len: usize) -> Buffer<i64> {
        let mut words = self.uniform(len);
        kernel::binomial(&mut words);
        words
    }
}

impl fmt::Debug for Coins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coins").finish_non_exhaustive()
    }
}

/// The values of the uniform polynomial that a public seed stands for, from BLAKE3 by rejection.
pub(crate) fn expand(parameters: Parameters, seed: &Seed) -> Poly {
    let mut stream = blake3::Hasher::new_keyed(bytemuck::cast_ref(seed)).finalize_xof();
    let mut poly = Poly::zero(parameters.primes(), parameters.degree);
    for (prime, residues) in poly.residues_mut() {
        // Fewer than one polynomial in 100,000 is drawn twice.
        loop {
            stream.fill(bytemuck::cast_slice_mut(residues));
            let mut fits = u64::MAX;
            for residue in residues.iter_mut() {
                *residue >>= u64::BITS - PRIME_BITS;
                fits &= residue.wrapping_sub(prime.value);
            }
            if fits >> 63 == 1 {
                break;
            }
        }
    }
    poly
}
