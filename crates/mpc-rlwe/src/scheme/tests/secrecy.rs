//! Each step that hides something, and whose absence would leave the results right.

use std::collections::BTreeSet;

use super::*;
use crate::message::{Malformed, Message};
use crate::ring::{ERROR_VARIANCE, Switching, expand};
use crate::scheme::keys::strand;

fn variance(values: &[i64]) -> f64 {
    values.iter().map(|&value| (value as f64).powi(2)).sum::<f64>() / values.len() as f64
}

/// The coefficients, which must be the same small integers modulo every prime.
fn small(poly: &Poly) -> Vec<i64> {
    let centred = |(prime, residues): (&crate::kernel::Prime, &[u64])| -> Vec<i64> {
        let p = prime.value as i64;
        residues.iter().map(|&residue| (residue as i64 + p / 2) % p - p / 2).collect()
    };
    let all: Vec<_> = poly.primes().iter().zip(poly.residues()).map(centred).collect();
    assert!(all.iter().all(|values| *values == all[0]));
    all[0].clone()
}

fn assert_errors(values: &[i64]) {
    let tolerance = 5.0 * ERROR_VARIANCE * (2.0 / values.len() as f64).sqrt();
    assert!((variance(values) - ERROR_VARIANCE).abs() < tolerance, "{}", variance(values));
}

fn assert_ternary(values: &[i64]) {
    assert!(
        values.iter().all(|value| value.abs() <= 1) && (variance(values) - 2.0 / 3.0).abs() < 0.05
    );
}

fn assert_uniform(values: &[u128], bits: u32) {
    for bit in 0..u128::BITS {
        let ones = values.iter().filter(|&value| value >> bit & 1 == 1).count() as f64;
        let spread = (ones - values.len() as f64 / 2.0).abs() / (values.len() as f64).sqrt();
        assert!(if bit < bits { spread < 2.6 } else { ones == 0.0 }, "bit {bit} of {bits}");
    }
}

/// The coefficients of a multiplier.
fn coefficients(multiplier: &Poly) -> Poly {
    Poly::small(multiplier.primes(), &vec![1; multiplier.degree()]).times(multiplier).inverse()
}

#[test]
fn a_key_has_new_ternary_secrets_and_an_error_in_each_part() {
    let (coins, mut seen) = (&mut coins(1), BTreeSet::new());
    for kind in KeyKind::all() {
        let (secret, public) = keys(kind, coins);
        let [request, reply] =
            [&secret.request, &secret.reply].map(|secret| small(&coefficients(secret)));
        assert_ternary(&request);
        assert_ternary(&reply);
        assert_eq!(request == reply, kind.packing == 1);
        assert!(seen.insert(request.clone()) && (kind.packing == 1 || seen.insert(reply)));

        let (primes, switching) = (kind.parameters.primes(), Switching::new(kind.parameters));
        let (digits, bits) = kind.digits().unwrap_or_default();
        let mut plain = vec![Poly::zero(primes, request.len())];
        for (shift, digit) in
            (0..kind.packing).flat_map(|shift| (1..=digits).map(move |digit| (shift, digit)))
        {
            let strand = Poly::small(primes, &strand(&request, shift, kind.packing));
            plain.push(strand.scaled(|prime| prime.negate(switching.step(prime, digit * bits))));
        }
        assert_eq!(plain.len(), 1 + public.strands.len());
        for ([b, a], plain) in [&public.zero].into_iter().chain(&public.strands).zip(plain) {
            let pad = coefficients(a).forward().times(&secret.reply).inverse();
            let error = small(&minus(minus(coefficients(b), pad), plain));
            assert_errors(&error);
            assert!(
                seen.insert(error)
                    && seen.insert(a.words().iter().map(|&word| word as i64).collect())
            );
        }
    }
}

#[test]
fn a_request_has_a_new_seed_and_a_new_error() {
    let (coins, mut seeds, mut seen) = (&mut coins(2), BTreeSet::new(), BTreeSet::new());
    for kind in KeyKind::all() {
        let (secret, _) = keys(kind, coins);
        for _ in 0..3 {
            let (seed, pad) = secret.pad(coins);
            let product = expand(kind.parameters, &seed).times(&secret.request);
            let error = small(&minus(pad, product.subring_part(kind.packing).inverse()));
            assert_errors(&error);
            assert!(seeds.insert(seed) && seen.insert(error));
        }

        let plan = plan_of(kind, Shape::matrices(3, 128, 64, 2), 20, 50).unwrap();
        let pass = plan.passes().next().unwrap();
        let [all_seeds, c0] = secret.encrypt(&pass, 0..pass.requests(), &|_| 0, coins);
        assert!(all_seeds.as_chunks().0.iter().all(|seed| seeds.insert(*seed)));
        assert_uniform(&c0, plan.budget.request_bits);
    }
}

/// With `a = 2^20`, and nothing to hide, `c1` is `2^20 u + e`. With `b = 1`, `c0` is `u`.
#[test]
fn each_encryption_of_zero_has_a_new_u_and_a_new_error() {
    let (coins, mut seen) = (&mut coins(3), BTreeSet::new());
    for kind in KeyKind::all() {
        let (primes, degree) = (kind.parameters.primes(), kind.parameters.degree);
        let zero = [1, 1 << 20]
            .map(|constant| Poly::small(primes, &vec![constant; degree]).into_multiplier());
        let key = PublicKey { kind, zero, strands: Vec::new() };
        for _ in 0..2 {
            let [u, c1] = key
                .rerandomise([(); 2].map(|()| Poly::zero(primes, degree)), coins)
                .map(|half| small(&half));
            let error: Vec<_> = c1.iter().zip(&u).map(|(c1, u)| c1 - (u << 20)).collect();
            assert_ternary(&u);
            assert_errors(&error);
            assert!(seen.insert(u) && seen.insert(error));
        }
    }
}

/// Replies to requests of zeros times weights of zeros, under a key whose `b` is 0, hold nothing but
/// what hides: `c1` is the encryption of zero, and `c0` is the mask.
#[test]
fn a_reply_has_a_random_c1_and_uniform_masks_and_only_the_results() {
    let (coins, mut seen) = (&mut coins(4), BTreeSet::new());
    for kind in KeyKind::all() {
        let plan = plan_of(kind, Shape::matrices(1, 64, 40, 128), 24, 50).unwrap();
        let pass = plan.passes().next().unwrap();
        let (secret, mut public) = keys(kind, coins);
        public.zero[0] = Poly::zero(kind.parameters.primes(), kind.parameters.degree);

        let sums = summed(&pass, &secret, &[0], &[0], coins);
        for _ in 0..2 {
            let ([c1, c0], masks) = sums.reply(0..pass.replies(), &public, coins);
            assert_uniform(&c1, plan.budget.reply_bits);
            assert!(c1.chunks(kind.parameters.degree).all(|c1| seen.insert(c1.to_vec())));
            assert_uniform(&masks, 28);
            assert!(
                masks.chunks(pass.results_in_a_reply()).all(|masks| seen.insert(masks.to_vec()))
            );
            assert!(c0.iter().zip(&*masks).all(|(c0, mask)| low_bits(c0 + mask, 28) == 0));
            assert!(c0.len() < 64 * 128 * 5 / 4, "{plan}");
        }
    }
}

/// Whatever pads a reply is a bare mask, and no coefficient.
#[test]
fn no_other_coefficient_of_c0_leaves() {
    let coins = &mut coins(5);
    for kind in KeyKind::all() {
        let allowed = |other, plane| other == kind && plane == 8;
        let plan =
            Plan::cheapest_where(Shape::matrices(1, 13, 30, 11), 20, 50, 1 << 23, allowed).unwrap();
        let (pass, (secret, public)) = (plan.passes().next().unwrap(), keys(kind, coins));
        let sums = summed(&pass, &secret, &[1], &[50], coins);
        let ([_, c0], masks) = sums.reply(0..pass.replies(), &public, coins);
        let coefficients =
            c0.iter().zip(&*masks).filter(|&(c0, mask)| low_bits(c0 + mask, 24) != 0);
        assert!(c0.len() > 13 * 11);
        assert_eq!(coefficients.count(), 13 * 11);
    }
}

/// `c1 s` is at its greatest where the secret is all ones and `c1` is all at one end.
#[test]
fn decryption_is_exact_at_the_widest_c1() {
    for kind in KeyKind::all().filter(|kind| kind.packing == 1) {
        let (primes, degree) = (kind.parameters.primes(), kind.parameters.degree);
        let plan = |bits| {
            Plan::cheapest_where(
                Shape::matrices(1, degree, 1, 1),
                bits,
                1,
                1 << 23,
                |other, plane| other == kind && plane == degree,
            )
        };
        let plan = (1..=120).rev().find_map(plan).unwrap();
        let (pass, bits, reply_bits) =
            (plan.passes().next().unwrap(), plan.budget.bits + 4, plan.budget.reply_bits);
        let ones = Poly::small(primes, &vec![1; degree]).forward().into_multiplier();
        let secret = SecretKey { kind, request: ones.clone(), reply: ones };

        let top = (1i128 << (reply_bits - 1)) - 1;
        for (sent, centred) in [(top, top), (top + 2, -top), (2 * top + 1, -1)] {
            let shares = secret
                .decrypt(&pass, 0..1, &[vec![sent as u128; degree], vec![0; degree]])
                .unwrap();
            for (power, &share) in shares.iter().enumerate() {
                let product = centred.wrapping_mul(2 * power as i128 + 2 - degree as i128);
                let pad = product.wrapping_add(1 << (reply_bits - bits - 1)) >> (reply_bits - bits);
                assert_eq!(share, low_bits((4 - pad) as u128, bits));
            }
        }
    }
}

#[test]
fn a_malformed_message_is_refused() {
    let plan = Plan::cheapest(Shape::matrices(1, 4, 4, 4), 30, 9).unwrap();
    let (kind, coins) = (plan.kind, &mut coins(6));
    let pass: Pass = plan.passes().next().unwrap();
    let (secret, key) = SecretKey::generate(kind, coins);
    let request = secret.encrypt(&pass, 0..1, &|_| 1, coins);
    let sums = summed(&pass, &secret, &[1], &[1], coins);
    let (reply, _) = sums.reply(0..1, &PublicKey::new(kind, &key).unwrap(), coins);

    let refuses =
        |good: &Message, bits: [u32; 2], take: &dyn Fn(&Message) -> Result<(), Malformed>| {
            assert_eq!(take(good), Ok(()));
            for (list, bits) in bits.into_iter().enumerate() {
                let [mut short, mut long, mut wide] = [(); 3].map(|()| good.clone());
                short[list].pop();
                long[list].push(0);
                wide[list][1] = 1u128.checked_shl(bits).unwrap_or(0);
                assert!(take(&short).is_err() && take(&long).is_err());
                assert_eq!(take(&wide).is_err(), bits < 128);
            }
        };
    let bits = |fields: [crate::Field; 2]| fields.map(|field| field.bits);
    refuses(&key, bits(kind.fields()), &|message| PublicKey::new(kind, message).map(drop));
    refuses(&request, bits(pass.request_fields(1)), &|message| {
        Sums::new(&pass).add(0..1, message, None, &|_| 1)
    });
    refuses(&reply, bits(pass.reply_fields(1)), &|message| {
        secret.decrypt(&pass, 0..1, message).map(drop)
    });

    let mut beyond = key;
    beyond[1][0] = kind.parameters.primes()[0].value.into();
    assert_eq!(
        PublicKey::new(kind, &beyond).unwrap_err(),
        Malformed("a key has a residue beyond its prime")
    );
}

#[test]
fn a_place_value_is_the_nearest_to_a_fraction_of_q() {
    let parameters = KeyKind::all().find(|kind| kind.packing == 2).unwrap().parameters;
    let q: u128 = parameters.primes().iter().map(|prime| u128::from(prime.value)).product();
    for prime in parameters.primes() {
        let step = (q + (1 << 31)) >> 32;
        assert_eq!(
            u128::from(Switching::new(parameters).step(prime, 32)),
            step % u128::from(prime.value)
        );
    }
}

#[test]
#[should_panic = "a request has not been added"]
fn a_partial_sum_is_not_returned() {
    let plan = Plan::cheapest(Shape::matrices(1, 4, 4, 4), 30, 9).unwrap();
    let (_, public) = keys(plan.kind, &mut coins(1));
    Sums::new(&plan.passes().next().unwrap()).reply(0..1, &public, &mut coins(2));
}

#[test]
#[should_panic = "a request was added twice"]
fn a_request_is_not_added_twice() {
    let plan = Plan::cheapest(Shape::matrices(1, 4, 4, 4), 30, 9).unwrap();
    let (pass, coins) = (plan.passes().next().unwrap(), &mut coins(1));
    let (secret, _) = keys(plan.kind, coins);
    let again = secret.encrypt(&pass, 0..1, &|_| 1, coins);
    summed(&pass, &secret, &[1], &[1], coins).add(0..1, &again, None, &|_| 1).unwrap();
}
