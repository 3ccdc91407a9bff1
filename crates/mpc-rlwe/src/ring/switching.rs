//! Between residues modulo `q` and integers modulo a power of two, with no branch on either.

use super::parameters::Parameters;
use super::poly::Poly;
use crate::buffer::{Buffer, LINE};
use crate::kernel::{self, PRIME_BITS, Prime};

/// No power of two is wider, so that the last bits of a 128-bit fraction do not matter.
pub(crate) const MOST_BITS: u32 = 120;

/// Integers are reduced in limbs of this size.
const LIMB_BITS: u32 = 48;

pub(crate) fn low_bits(value: u128, bits: u32) -> u128 {
    value & ((1 << bits) - 1)
}

/// The nearest integer to `value / 2^dropped`, modulo what is left of the word.
pub(crate) fn round_off(value: u128, dropped: u32) -> u128 {
    value.wrapping_add(1 << (dropped - 1)) >> dropped
}

/// The constants of the Chinese remainder theorem for one `q`.
#[derive(Clone, Debug)]
pub(crate) struct Switching {
    parameters: Parameters,
    /// `q` modulo 2^128.
    modulus: u128,
    places: Vec<Place>,
}

/// What a residue modulo one prime `p` is worth.
#[derive(Clone, Debug)]
struct Place {
    /// `q / p`.
    cofactor: u128,
    /// The cofactor's inverse modulo `p`.
    inverse: u64,
    /// The first 192 bits of `inverse / p`, from the top.
    fraction: [u64; 3],
}

/// The coefficients of a polynomial, as integers.
pub(crate) struct Integers<'a> {
    switching: &'a Switching,
    /// Each residue times its [`Place::inverse`].
    scaled: Poly,
}

impl Switching {
    pub fn new(parameters: Parameters) -> Self {
        let primes = parameters.primes();
        let place = |prime: &Prime| {
            let others = primes.iter().filter(|other| other.value != prime.value);
            let cofactor: u128 = others.map(|other| u128::from(other.value)).product();
            let p = u128::from(prime.value);
            let inverse = prime.invert((cofactor % p) as u64);
            let mut rest = u128::from(inverse);
            let fraction = [(); 3].map(|()| {
                let limb = (rest << 64) / p;
                rest = (rest << 64) % p;
                limb as u64
            });
            Place { cofactor, inverse, fraction }
        };
        let places: Vec<_> = primes.iter().map(place).collect();
        let modulus = places[0].cofactor.wrapping_mul(primes[0].value.into());
        Self { parameters, modulus, places }
    }

    /// Each coefficient divided by `q`, as a fraction of 128 bits that is short by less than 4.
    pub fn fractions(&self, poly: &Poly) -> Buffer<u128> {
        let mut fractions = Buffer::<u128>::zeros(poly.degree());
        for (place, residues) in self.places.iter().zip(poly.residues()) {
            let [top, middle, bottom] = place.fraction.map(u128::from);
            for (sum, &residue) in fractions.iter_mut().zip(residues) {
                let residue = u128::from(residue);
                let whole = residue.wrapping_mul(top << 64 | middle);
                *sum = sum.wrapping_add(whole).wrapping_add(residue.wrapping_mul(bottom) >> 64);
            }
        }
        fractions
    }

    /// `round(q v / 2^bits)` for each value `v`.
    ///
    /// That is `(q v - r) / 2^bits`, where `r` is `q v` modulo `2^bits`, centred. And `q v` vanishes
    /// modulo each prime.
    pub fn rescale(&self, values: &[u128], bits: u32) -> Poly {
        let remainder = |at: usize| values[at].wrapping_mul(self.modulus);
        let factor = |prime: &Prime| prime.negate(prime.power(prime.invert_length(2), bits.into()));
        self.reduce(values.len(), remainder, bits, factor)
    }

    /// `round(q / 2^bits)` modulo one of the primes.
    pub fn step(&self, prime: &Prime, bits: u32) -> u64 {
        let step = self.rescale(&[1; LINE], bits);
        let own =
            step.primes().iter().zip(step.residues()).filter(|(own, _)| own.value == prime.value);
        own.map(|(_, residues)| residues[0] % prime.value).sum()
    }

    /// The values, centred modulo `2^bits`.
    pub fn centred(&self, values: &[u128], bits: u32) -> Poly {
        self.reduce(values.len(), |at| values[at], bits, |_| 1)
    }

    /// The coefficients, which must be below `q / 4` in magnitude.
    pub fn integers(&self, poly: Poly) -> Integers<'_> {
        let mut scaled = poly;
        for ((prime, residues), place) in scaled.residues_mut().zip(&self.places) {
            kernel::scale(prime, residues, place.inverse);
        }
        Integers { switching: self, scaled }
    }

    /// Values that are centred modulo `2^bits`, times a constant.
    fn reduce(
        &self,
        len: usize,
        value: impl Fn(usize) -> u128,
        bits: u32,
        factor: impl Fn(&Prime) -> u64,
    ) -> Poly {
        // Adding half the modulus makes a centred value unsigned. It is taken off again below.
        let half = 1 << (bits - 1);
        let unsigned = Buffer::from_fn(len, |at| low_bits(value(at).wrapping_add(half), bits));
        let mut poly = Poly::zero(self.parameters.primes(), len);
        let mut weights: Vec<_> = poly.primes().iter().map(factor).collect();
        for ((prime, residues), &factor) in poly.residues_mut().zip(&weights) {
            residues
                .fill(prime.negate(prime.times((half % u128::from(prime.value)) as u64, factor)));
        }
        for shift in (0..bits).step_by(LIMB_BITS as usize) {
            let limbs =
                Buffer::from_fn(len, |at| low_bits(unsigned[at] >> shift, LIMB_BITS) as u64);
            for ((prime, residues), weight) in poly.residues_mut().zip(&mut weights) {
                kernel::add_scaled(prime, residues, &limbs, *weight);
                *weight = prime.times(*weight, 1 << LIMB_BITS);
            }
        }
        poly
    }
}

impl Integers<'_> {
    /// One coefficient, exactly, in two's complement.
    pub fn get(&self, at: usize) -> u128 {
        let (mut sum, mut wraps) = (0u128, 1u64 << (PRIME_BITS - 1));
        for (place, residues) in self.switching.places.iter().zip(self.scaled.residues()) {
            sum = sum.wrapping_add(place.cofactor.wrapping_mul(residues[at].into()));
            // The sum is near a multiple of q, and each prime is near 2^50, so this finds which.
            wraps = wraps.wrapping_add(residues[at]);
        }
        sum.wrapping_sub(self.switching.modulus.wrapping_mul((wraps >> PRIME_BITS).into()))
    }
}
