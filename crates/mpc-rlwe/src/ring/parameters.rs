//! The fixed table of parameters.

use crate::kernel::{PRIMES, Prime};

/// **Security:** for a uniform ternary secret and errors of deviation 3.19, the guidelines of Bossuat
/// et al. (ePrint 2024/463) allow `q` up to 53, 106 and 214 bits at these degrees, for 128 bits of
/// classical security. Ours have 50, 100 and 150.
pub(crate) const TABLE: [Parameters; 3] = [
    Parameters { degree: 2048, moduli: 1, digit_bits: None },
    Parameters { degree: 4096, moduli: 2, digit_bits: Some(32) },
    Parameters { degree: 8192, moduli: 3, digit_bits: Some(40) },
];

/// A row of the [`TABLE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Parameters {
    /// `N`.
    pub degree: usize,
    /// How many primes `q` has.
    pub moduli: usize,
    /// Packing cuts a coefficient into one digit of this size for each prime. One prime leaves no
    /// room for its noise.
    pub digit_bits: Option<u32>,
}

impl Parameters {
    pub fn primes(self) -> &'static [Prime] {
        &PRIMES[..self.moduli]
    }

    /// `q`, to the precision of a double.
    pub fn modulus(self) -> f64 {
        self.primes().iter().map(|prime| prime.value as f64).product()
    }
}
