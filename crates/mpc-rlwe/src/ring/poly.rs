//! A polynomial as its residues.

use crate::buffer::Buffer;
use crate::kernel::{self, MONTGOMERY, Prime};

/// A polynomial's coefficients or its values, modulo each prime in turn. Its residues are below
/// `2p`, but after [`forward`](Self::forward), when they are good only for products.
#[derive(Clone)]
pub(crate) struct Poly {
    primes: &'static [Prime],
    words: Buffer,
}

impl Poly {
    pub fn zero(primes: &'static [Prime], degree: usize) -> Self {
        Self { primes, words: Buffer::zeros(primes.len() * degree) }
    }

    /// The same integers modulo every prime. Their magnitudes are below 2^49.
    pub fn small(primes: &'static [Prime], values: &[i64]) -> Self {
        let mut poly = Self::zero(primes, values.len());
        for (prime, residues) in poly.residues_mut() {
            for (residue, &value) in residues.iter_mut().zip(values) {
                *residue = prime.value.wrapping_add_signed(value);
            }
        }
        poly
    }

    pub fn primes(&self) -> &'static [Prime] {
        self.primes
    }

    pub fn degree(&self) -> usize {
        self.words.len() / self.primes.len()
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn residues(&self) -> impl Iterator<Item = &[u64]> {
        self.words.chunks_exact(self.degree())
    }

    pub fn residues_mut(&mut self) -> impl Iterator<Item = (&'static Prime, &mut [u64])> {
        let degree = self.degree();
        self.primes.iter().zip(self.words.chunks_exact_mut(degree))
    }

    /// From coefficients to values.
    pub fn forward(mut self) -> Self {
        self.residues_mut().for_each(|(prime, residues)| kernel::forward(prime, residues, 1));
        self
    }

    /// From values to coefficients, which are below `p`.
    pub fn inverse(mut self) -> Self {
        let degree = self.degree();
        self.residues_mut().for_each(|(prime, residues)| kernel::inverse(prime, residues));
        self.scaled(|prime| prime.invert_length(degree))
    }

    /// Times a public constant. The residues are then below `p`.
    pub fn scaled(mut self, factor: impl Fn(&Prime) -> u64) -> Self {
        for (prime, residues) in self.residues_mut() {
            kernel::scale(prime, residues, factor(prime));
        }
        self
    }

    /// Values in the form of the second operand of [`add_product`](Self::add_product).
    pub fn into_multiplier(self) -> Self {
        self.scaled(|prime| prime.fold(MONTGOMERY))
    }

    pub fn add(&mut self, other: &Self) {
        for ((prime, sums), values) in self.residues_mut().zip(other.residues()) {
            kernel::add_scaled(prime, sums, values, 1);
        }
    }

    /// Adds the product of some values and a [multiplier](Self::into_multiplier).
    pub fn add_product(&mut self, values: &Self, multiplier: &Self) {
        let operands = values.residues().zip(multiplier.residues());
        for ((prime, sums), (a, b)) in self.residues_mut().zip(operands) {
            kernel::add_product(prime, sums, a, b);
        }
    }

    /// The product of these values and a [multiplier](Self::into_multiplier).
    pub fn times(&self, multiplier: &Self) -> Self {
        let mut product = Self::zero(self.primes, self.degree());
        product.add_product(self, multiplier);
        product
    }

    /// From the values of a polynomial to those of its terms in `z = x^stride`, as a polynomial in
    /// `z`. The other terms cancel in the sum over the points that agree on `z`.
    pub fn subring_part(self, stride: usize) -> Self {
        if stride == 1 {
            return self;
        }
        let mut part = Self::zero(self.primes, self.degree() / stride);
        for ((prime, sums), values) in part.residues_mut().zip(self.residues()) {
            for term in 0..stride {
                for (sum, run) in sums.iter_mut().zip(values.chunks_exact(stride)) {
                    *sum = sum.wrapping_add(run[term]);
                }
            }
            sums.iter_mut().for_each(|sum| *sum = prime.fold(*sum));
        }
        part.scaled(|prime| prime.invert_length(stride))
    }
}
