//! Arithmetic modulo a prime, on vectors.

use super::prime::{PRIME_BITS, Prime};
use super::vector::{LIMB, LIMB_BITS, Vector};

/// A prime's constants, in registers.
#[derive(Clone, Copy)]
pub(super) struct Modulus<V> {
    pub once: V,
    pub twice: V,
    /// `-p` modulo 2^52.
    negated: V,
    reciprocal: V,
    excess: V,
}

impl<V: Vector> Modulus<V> {
    #[inline(always)]
    pub fn new(prime: &Prime) -> Self {
        Self {
            once: V::splat(prime.value),
            twice: V::splat(2 * prime.value),
            negated: V::splat(prime.value.wrapping_neg() & LIMB),
            reciprocal: V::splat(prime.reciprocal),
            excess: V::splat(prime.excess()),
        }
    }

    /// `x * factor`, below `2p`, for any `x` below 2^52, given the factor and its quotient.
    #[inline(always)]
    pub fn times(self, x: V, [factor, quotient]: [V; 2]) -> V {
        let zero = V::splat(0);
        let multiple = zero.add_high(x, quotient);
        zero.add_low(x, factor).add_low(multiple, self.negated).and(V::splat(LIMB))
    }

    /// `base + sum / 2^52`, below `2p`, by Montgomery's reduction.
    #[inline(always)]
    pub fn add_sum(self, base: V, sum: V::Sum) -> V {
        let ([low, high], zero) = (V::limbs(sum), V::splat(0));
        // This multiple of p has the same low 52 bits as the sum.
        let multiple = zero.add_low(low.and(V::splat(LIMB)), self.reciprocal);
        let carried = base.add(high).add(low.shift_right(LIMB_BITS));
        let word = carried.add(self.once).sub(zero.add_high(multiple, self.once));
        let rest = word.and(V::splat((1 << PRIME_BITS) - 1));
        rest.add_low(word.shift_right(PRIME_BITS), self.excess)
    }
}
