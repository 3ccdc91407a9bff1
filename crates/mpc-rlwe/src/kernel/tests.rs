//! Every level against plain arithmetic, and against the portable one bit for bit.

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use super::dispatch::{ALLOWED, Level};
use super::*;

/// What `work` gives, which must be the same at every level.
fn at_every_level(work: impl Fn() -> Vec<u64>) -> Vec<u64> {
    let [portable, avx2, ifma] = [Level::Portable, Level::Avx2, Level::Ifma].map(|level| {
        ALLOWED.set(level);
        work()
    });
    assert!(portable == avx2 && portable == ifma);
    portable
}

/// Numbers below `limit`: random ones, or else the greatest.
fn words(len: usize, limit: u64, extreme: bool) -> Vec<u64> {
    let mut rng = ChaCha20Rng::seed_from_u64(len as u64 ^ limit);
    (0..len).map(|_| if extreme { limit - 1 } else { rng.next_u64() % limit }).collect()
}

fn cases() -> impl Iterator<Item = (&'static Prime, bool)> {
    PRIMES.iter().flat_map(|prime| [(prime, false), (prime, true)])
}

#[test]
fn the_moduli_are_prime() {
    for prime in &*PRIMES {
        assert!((3..1 << 25).step_by(2).all(|divisor| !prime.value.is_multiple_of(divisor)));
        assert_eq!(prime.value.ilog2() + 1, PRIME_BITS);
    }
}

#[test]
fn transforms_multiply_polynomials() {
    for ((prime, extreme), degree) in cases().zip([16, 64, 8192, 256, 2048, 32]) {
        let p = prime.value;
        let (a, b) = (words(degree, 4 * p, extreme), words(degree, 4 * p - 1, extreme));
        let product = at_every_level(|| {
            let (mut a, mut b, mut product) = (a.clone(), b.clone(), vec![0; degree]);
            forward(prime, &mut a, 1);
            forward(prime, &mut b, 1);
            add_product(prime, &mut product, &a, &b);
            inverse(prime, &mut product);
            scale(prime, &mut product, prime.times(MONTGOMERY, prime.invert_length(degree)));
            product
        });
        for at in (0..degree).step_by(degree.div_ceil(61)) {
            let term = |i: usize| {
                let term = prime.times(a[i], b[(degree + at - i) % degree]);
                if i > at { p - term } else { term }
            };
            assert_eq!(product[at], (0..degree).fold(0, |sum, i| (sum + term(i)) % p));
        }
    }
}

#[test]
fn a_polynomial_in_a_power_of_x_has_runs_of_equal_values() {
    let (prime, width, run) = (&PRIMES[1], 24, 16);
    for slots in [1, 2, 32] {
        let short = words(slots * width, 4 * prime.value, false);
        let values = at_every_level(|| {
            let mut values = short.clone();
            forward(prime, &mut values, width);
            values
        });
        for which in 0..width {
            let mut long = vec![0; slots * run];
            (0..slots).for_each(|slot| long[slot * run] = short[slot * width + which]);
            forward(prime, &mut long, 1);
            for (at, value) in long.iter().enumerate() {
                assert_eq!(value % prime.value, values[at / run * width + which] % prime.value);
            }
        }
    }
}

#[test]
fn scaled_values_are_added() {
    for (prime, extreme) in cases() {
        let p = prime.value;
        let (before, values) = (words(64, 2 * p, extreme), words(64, 1 << 52, extreme));
        let after = at_every_level(|| {
            let mut sums = before.clone();
            add_scaled(prime, &mut sums, &values, p - 2);
            sums
        });
        for ((after, before), &value) in after.iter().zip(&before).zip(&values) {
            assert!(*after < 2 * p);
            assert_eq!(after % p, (before + prime.times(value, p - 2)) % p);
        }
    }
}

#[test]
fn inner_products_are_exact_up_to_the_most_inputs() {
    let (lines, slots) = (4, 2);
    let shapes = [(1, 1), (1024, 9), (7, 24), (64, 8), (33, 13), (1024, 3)];
    for ((prime, extreme), (inputs, outputs)) in cases().zip(shapes) {
        let (p, table) = (prime.value, inputs * outputs + 5);
        let panel = words(lines * inputs * 8, 4 * p, extreme);
        let weights = words(slots * table, 4 * p, extreme);
        let before = words(lines * outputs * 8, 2 * p, extreme);
        let after = at_every_level(|| {
            let (mut sums, panel) = (before.clone(), Panel { words: &panel, inputs });
            inner_product(prime, &mut sums, outputs, panel, &weights, slots);
            sums
        });
        for (at, (after, before)) in after.iter().zip(&before).enumerate() {
            let (line, output, lane) = (at / 8 / outputs, at / 8 % outputs, at % 8);
            let sum = (0..inputs).fold(0, |sum, input| {
                let weight = weights[line * slots / lines * table + input * outputs + output];
                (sum + prime.times(panel[(line * inputs + input) * 8 + lane], weight)) % p
            });
            assert!(*after < 2 * p);
            assert_eq!(prime.times(after + 2 * p - before, MONTGOMERY), sum);
        }
    }
}
