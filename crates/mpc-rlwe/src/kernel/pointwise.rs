//! Arithmetic on residues side by side. Every length is a multiple of 8.

use super::modular::Modulus;
use super::prime::Prime;

/// An error is the difference of two sums of this many random bits.
const COINS: u32 = 21;

kernel! {
    /// Adds `a * b / 2^52` to `sums`, and leaves them below `2p`.
    fn add_product(prime: &Prime, sums: &mut [u64], a: &[u64], b: &[u64]) {
        let modulus = Modulus::<V>::new(prime);
        let operands = a.chunks_exact(V::LANES).zip(b.chunks_exact(V::LANES));
        for (sum, (a, b)) in sums.chunks_exact_mut(V::LANES).zip(operands) {
            let product = V::accumulate(V::empty_sum(), V::load(a), V::load(b));
            modulus.add_sum(V::load(sum), product).store(sum);
        }
    }
}

kernel! {
    /// Adds `values * factor` to `sums`, which are below `2p` before and after. The values may be any
    /// numbers below 2^52.
    fn add_scaled(prime: &Prime, sums: &mut [u64], values: &[u64], factor: u64) {
        let modulus = Modulus::<V>::new(prime);
        let factor = [V::splat(factor), V::splat(prime.quotient(factor))];
        for (sum, value) in sums.chunks_exact_mut(V::LANES).zip(values.chunks_exact(V::LANES)) {
            let product = modulus.times(V::load(value), factor);
            V::load(sum).add(product).below(modulus.twice).store(sum);
        }
    }
}

kernel! {
    /// Multiplies `values` by `factor`, and leaves them below `p`.
    fn scale(prime: &Prime, values: &mut [u64], factor: u64) {
        let modulus = Modulus::<V>::new(prime);
        let factor = [V::splat(factor), V::splat(prime.quotient(factor))];
        for value in values.chunks_exact_mut(V::LANES) {
            modulus.times(V::load(value), factor).below(modulus.once).store(value);
        }
    }
}

kernel! {
    /// Turns uniform words into centred binomial errors, of variance 10.5.
    fn binomial(words: &mut [i64]) {
        for word in words {
            let heads = |from: u32| i64::from((*word >> from & ((1 << COINS) - 1)).count_ones());
            *word = heads(0).wrapping_sub(heads(COINS));
        }
    }
}
