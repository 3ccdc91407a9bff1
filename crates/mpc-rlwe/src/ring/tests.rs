//! The changes of modulus against big integers, and the distributions of the samplers.

use num_bigint::BigInt;

use super::*;

fn coins() -> Coins {
    Coins::new(&[1; 4], &[2; 4])
}

fn modulus(parameters: Parameters) -> BigInt {
    parameters.primes().iter().map(|prime| BigInt::from(prime.value)).product()
}

/// Random values of so many bits, and the extreme ones.
fn values(bits: u32) -> Vec<u128> {
    let half = 1 << (bits - 1);
    let mut values = coins().uniform::<u128>(60).to_vec();
    values.extend([0, half - 1, half, u128::MAX]);
    values.into_iter().map(|value| low_bits(value, bits)).collect()
}

#[test]
fn the_table_is_within_the_guidelines() {
    for (parameters, (degree, bits)) in TABLE.iter().zip([(2048, 53), (4096, 106), (8192, 214)]) {
        assert_eq!(parameters.degree, degree);
        assert!(modulus(*parameters).bits() <= bits);
    }
}

#[test]
fn rescaling_rounds_to_the_nearest_and_fractions_undo_it() {
    for parameters in TABLE {
        let (switching, q) = (Switching::new(parameters), modulus(parameters));
        for bits in [5, 47, 48, 49, 96, 97, MOST_BITS] {
            let values = values(bits);
            let poly = switching.rescale(&values, bits);
            for (at, (&value, &fraction)) in
                values.iter().zip(&*switching.fractions(&poly)).enumerate()
            {
                let nearest: BigInt = ((&q * value + (1u128 << (bits - 1))) >> bits) % &q;
                for (prime, residues) in poly.primes().iter().zip(poly.residues()) {
                    assert_eq!(&nearest % prime.value, (residues[at] % prime.value).into());
                }
                let exact = u128::try_from((nearest << 128) / &q).unwrap();
                assert!(exact.wrapping_sub(fraction) < 4);
            }
        }
    }
}

#[test]
fn centred_integers_come_back_exactly() {
    for (parameters, bits) in TABLE.into_iter().zip([48, 98, MOST_BITS]) {
        let (switching, values) = (Switching::new(parameters), values(bits));
        let integers = switching.integers(switching.centred(&values, bits));
        for (at, &value) in values.iter().enumerate() {
            assert_eq!(integers.get(at) as i128, (value as i128) << (128 - bits) >> (128 - bits));
        }
    }
}

#[test]
fn secrets_are_uniform_ternary_and_errors_are_binomial() {
    const LEN: usize = 1 << 18;
    let (secret, errors) = (coins().ternary(LEN), coins().errors(LEN));
    let counts = [-1, 0, 1].map(|value| secret.iter().filter(|&&s| s == value).count());
    assert_eq!(counts.iter().sum::<usize>(), LEN);
    assert!(counts.iter().all(|count| count.abs_diff(LEN / 3) < 1200), "{counts:?}");

    let moment = |power| errors.iter().map(|e| e.pow(power)).sum::<i64>() as f64 / LEN as f64;
    assert!(moment(1).abs() < 0.03 && (moment(2) - ERROR_VARIANCE).abs() < 0.15);
    assert!((moment(4) - 325.5).abs() < 10.0);
}

#[test]
fn a_published_seed_is_no_part_of_any_secret() {
    for public in [[1; 4], [2; 4]] {
        let draw = || Coins::new(&[1; 4], &public);
        let (mut coins, secrets) = (draw(), draw().uniform::<u128>(64));
        assert!((0..32).flat_map(|_| coins.seed()).all(|half| !secrets.contains(&half)));
        assert_eq!(*secrets, *Coins::new(&[1; 4], &[3; 4]).uniform::<u128>(64));
    }
}

#[test]
fn a_seed_expands_to_uniform_residues() {
    let [first, second] = [[0, 0], [0, 1]].map(|seed| expand(TABLE[2], &seed));
    let mut all = [first.words(), second.words()].concat();
    for bit in 0..50 {
        let ones = all.iter().filter(|&word| word >> bit & 1 == 1).count();
        assert!(ones.abs_diff(all.len() / 2) < 550, "bit {bit}");
    }
    all.sort_unstable();
    assert!(all.windows(2).all(|pair| pair[0] < pair[1]));
}
