//! The primes, and their roots of unity. All that is computed here is public.

use std::sync::LazyLock;

use super::vector::{LIMB, LIMB_BITS};

/// Every prime is just below 2 to this power, so that four times one fits a multiplier.
pub(crate) const PRIME_BITS: u32 = 50;

/// A product of two vectors of residues comes out divided by this.
pub(crate) const MONTGOMERY: u64 = 1 << LIMB_BITS;

/// The longest transform.
const DEGREE: usize = 1 << 13;

/// The three greatest primes below 2^50 that are 1 modulo 2^14.
pub(crate) static PRIMES: LazyLock<[Prime; 3]> =
    LazyLock::new(|| [0x3_ffff_ffff_c001, 0x3_ffff_fffc_c001, 0x3_ffff_ffef_4001].map(Prime::new));

pub(crate) struct Prime {
    pub value: u64,
    /// The prime's inverse modulo 2^52.
    pub(super) reciprocal: u64,
    /// The powers of a primitive root of `x^8192 + 1`, in bit-reversed order, and their inverses. A
    /// shorter transform uses the front of the same table.
    pub(super) roots: [Factors; 2],
}

/// Constants, each with its [`quotient`](Prime::quotient).
#[derive(Default)]
pub(super) struct Factors {
    pub values: Vec<u64>,
    pub quotients: Vec<u64>,
}

impl Prime {
    fn new(value: u64) -> Self {
        // Each of Newton's steps doubles the bits that are right, and the first 14 are.
        let refine = |x: u64| x.wrapping_mul(2u64.wrapping_sub(value.wrapping_mul(x)));
        let mut prime =
            Self { value, reciprocal: refine(refine(1)) & LIMB, roots: Default::default() };

        let mut root = 1;
        for base in 2.. {
            root = prime.power(base, (value - 1) / (2 * DEGREE as u64));
            if prime.power(root, DEGREE as u64) == value - 1 {
                break;
            }
        }
        prime.roots = [root, prime.invert(root)].map(|root| prime.powers(root));
        prime
    }

    pub fn times(&self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.value)) as u64
    }

    pub fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.times(power, power);
            if exponent >> bit & 1 == 1 { self.times(square, base) } else { square }
        })
    }

    pub fn invert(&self, a: u64) -> u64 {
        self.power(a, self.value - 2)
    }

    pub fn negate(&self, a: u64) -> u64 {
        self.times(a, self.value - 1)
    }

    /// The inverse of a power of two of up to 2^14, which divides `p - 1`.
    pub fn invert_length(&self, length: usize) -> u64 {
        self.value - (self.value - 1) / length as u64
    }

    /// `2^50` modulo the prime.
    pub(super) fn excess(&self) -> u64 {
        (1 << PRIME_BITS) - self.value
    }

    /// A number below `2p` in the class of any word. It may be secret.
    #[inline(always)]
    pub fn fold(&self, word: u64) -> u64 {
        (word & ((1 << PRIME_BITS) - 1))
            .wrapping_add((word >> PRIME_BITS).wrapping_mul(self.excess()))
    }

    /// `floor(2^52 factor / p)`, by which Shoup's method multiplies without a division.
    pub(super) fn quotient(&self, factor: u64) -> u64 {
        ((u128::from(factor) << LIMB_BITS) / u128::from(self.value)) as u64
    }

    fn powers(&self, root: u64) -> Factors {
        let (mut values, mut power) = (vec![0; DEGREE], 1);
        for exponent in 0..DEGREE {
            values[exponent.reverse_bits() >> (usize::BITS - DEGREE.ilog2())] = power;
            power = self.times(power, root);
        }
        Factors { quotients: values.iter().map(|&value| self.quotient(value)).collect(), values }
    }
}
