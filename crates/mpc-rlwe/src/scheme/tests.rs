//! Products against plain integers, the noise at its worst, and each step that hides something.

use std::collections::BTreeSet;

use super::*;
use crate::layout::{KeyKind, Pass, Plan, Shape, Window};
use crate::message::{Malformed, Message};
use crate::ring::{Coins, ERROR_VARIANCE, Poly, Switching, expand, low_bits};

fn coins(seed: u64) -> Coins {
    Coins::new(&[seed; 4], &[!seed; 4])
}

fn keys(kind: KeyKind, coins: &mut Coins) -> (SecretKey, PublicKey) {
    let (secret, message) = SecretKey::generate(kind, coins);
    (secret, PublicKey::new(kind, &message).unwrap())
}

fn plan_of(kind: KeyKind, shape: Shape, bits: u32, peak: u128) -> Option<Plan> {
    Plan::cheapest_where(shape, bits, peak, 1 << 23, |other, _| other == kind)
}

/// The sum of the two noisy shares of each result. Messages go in uneven pieces, the last first.
fn run(plan: &Plan, left: [&[u128]; 2], right: &[u128]) -> Vec<u128> {
    let (coins, bits) = (&mut coins(7), plan.budget.bits + 4);
    let (secret, public) = keys(plan.kind, coins);
    let mut results = vec![None; plan.shape.lengths().unwrap()[2]];
    let pieces = |len: usize| [len / 3..len, 0..len / 3];
    for pass in plan.passes() {
        let sums = Sums::new(&pass);
        for requests in pieces(pass.requests()) {
            let message = secret.encrypt(&pass, requests.clone(), &|at| left[0][at], coins);
            sums.add(requests, &message, Some(&|at| left[1][at]), &|at| right[at]).unwrap();
        }
        for replies in pieces(pass.replies()) {
            let (message, masks) = sums.reply(replies.clone(), &public, coins);
            let shares = secret.decrypt(&pass, replies.clone(), &message).unwrap();
            pass.place_results(replies, |number, index| {
                assert!(
                    results[index]
                        .replace(low_bits(shares[number] + masks[number], bits))
                        .is_none()
                );
            });
        }
    }
    results.into_iter().map(Option::unwrap).collect()
}

/// The error of each result, having checked that all are within the budget.
fn errors(plan: &Plan, weight: impl Fn(u128) -> u128) -> Vec<i64> {
    let (shape, bits) = (plan.shape, plan.budget.bits);
    let [left, right, _] = shape.lengths().unwrap();
    let [x0, x1, w] =
        [(1, left), (2, left), (3, right)].map(|(seed, len)| coins(seed).uniform::<u128>(len));
    let w: Vec<_> = w.iter().map(|&random| weight(random)).collect();
    let noisy = run(plan, [&x0, &x1], &w);

    let [batches, rows, inner, columns] = shape.as_matrices();
    let error = |at: usize| {
        let (batch, row, column) = (at / columns / rows, at / columns % rows, at % columns);
        let term = |l: usize| {
            let x = shape.left_entry(batch, row, l).map_or(0, |at| x0[at].wrapping_add(x1[at]));
            x.wrapping_mul(w[shape.right_entry(batch, l, column)])
        };
        let exact = (0..inner).map(term).fold(0, u128::wrapping_add);
        let low = low_bits(
            noisy[shape.result_entry(batch, row, column)].wrapping_sub(exact << 4),
            bits + 4,
        );
        assert!((1..=7).contains(&low), "{shape} {plan}: result {at} is off by {low}");
        low as i64 - 4
    };
    (0..batches * rows * columns).map(error).collect()
}

fn within(peak: u128) -> impl Fn(u128) -> u128 {
    move |random| (random % (2 * peak + 1)).wrapping_sub(peak)
}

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

fn minus(mut poly: Poly, other: Poly) -> Poly {
    poly.add(&other.scaled(|prime| prime.negate(1)));
    poly
}

#[test]
fn every_kind_and_plane_gives_the_product() {
    let shapes =
        [Shape::matrices(2, 37, 23, 29), Shape::matrices(1, 3, 131, 50).exchanged().unwrap()];
    for (kind, shape) in KeyKind::all().zip(shapes.iter().cycle()) {
        for plane in [1, 2, 4, 16, 256] {
            let allowed = |other, room| other == kind && room == plane;
            errors(
                &Plan::cheapest_where(*shape, 18, 1000, 1 << 23, allowed).unwrap(),
                within(1000),
            );
        }
    }
}

#[test]
fn convolutions_of_every_fold_give_the_product() {
    let windows = [
        Window::new([9, 11], [3, 3]).padding([1, 1], [1, 1]),
        Window::new([20, 17], [7, 5]).stride([2, 3]).padding([3, 0], [2, 4]),
        Window::new([13, 30], [2, 4]).stride([2, 4]).dilation([3, 6]),
        Window::new([1, 9000], [1, 3]).dilation([1, 4400]),
        Window::new([1, 300], [1, 100]),
        Window::new([70, 70], [3, 3]),
    ];
    for (kind, window) in KeyKind::all().zip(windows.iter().cycle()) {
        let shape = Shape::convolution(2, 4, 6, 2, *window);
        errors(&plan_of(kind, shape, 20, 99).unwrap(), within(99));
        errors(&Plan::cheapest(shape, 40, 4096).unwrap(), within(4096));
    }
}

#[test]
fn a_product_that_outgrows_memory_is_cut_into_passes() {
    let shape = Shape::matrices(2, 300, 5, 67);
    let plan = Plan::cheapest_where(shape, 30, 9, 100_000, |kind, plane| {
        kind.packing == 4 && plane == 256
    })
    .unwrap();
    assert!(plan.tiling.cuts > 1 && plan.passes().count() > 2);
    errors(&plan, within(9));
}

#[test]
fn weights_of_any_width_are_cut_into_parts_or_refused() {
    let shape = Shape::matrices(1, 9, 40, 7);
    for bits in [1, 2, 33, 47, 48, 49, 60, 64, 65, 89, 100] {
        let half = 1 << (bits - 1);
        let plan = Plan::cheapest(shape, bits, u128::MAX).unwrap();
        assert!(bits < 60 || plan.budget.parts > 1);
        errors(&plan, |random| [random >> 2, half, half - 1][(random % 3) as usize]);
    }
    for bits in [0, 110, 125, u32::MAX] {
        assert!(Plan::cheapest(shape, bits, u128::MAX).is_none());
    }
    assert!(Plan::cheapest(Shape::matrices(1, 0, 5, 5), 32, 1).is_none());
}

/// For the widest ring of each kind, and one narrower, the greatest weights for which the requests
/// keep their width. Every weight is at that peak, with one sign or with both.
#[test]
fn the_noise_keeps_its_budget_at_the_worst() {
    let shape = Shape::matrices(1, 128, 96, 16);
    for kind in KeyKind::all() {
        let widest = (1..=120).rev().find(|&bits| plan_of(kind, shape, bits, 2).is_some()).unwrap();
        for (bits, both_signs) in [(widest, true), (widest * 2 / 3, false)] {
            let widths = |peak| {
                let plan = plan_of(kind, shape, bits, peak)?;
                Some((plan.budget.request_bits, plan.budget.parts, plan.tiling.filters))
            };
            let start = (1..bits)
                .rev()
                .map(|power| 1 << power)
                .find(|&peak| widths(peak).is_some_and(|found| found.1 == 1));
            let start: u128 = start.unwrap();
            let steps = (0..32)
                .map(|step| start + start * step / 32)
                .filter(|&peak| peak < 1 << (bits - 1));
            let peak =
                steps.take_while(|&peak| widths(peak) == widths(start)).last().unwrap_or(start);

            let plan = plan_of(kind, shape, bits, peak).unwrap();
            let errors = errors(&plan, |random| {
                if both_signs && random & 1 == 1 { peak.wrapping_neg() } else { peak }
            });
            // Three terms of at most 1, 0.5 and 1.5 in 11 deviations, and two uniform roundings.
            let allowed = (1.0 + 0.25 + 2.25) / 121.0 + 2.0 / 12.0;
            assert!(variance(&errors) < 1.2 * allowed, "{plan}: {}", variance(&errors));
        }
    }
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
        assert!(seen.insert(request));

        for [b, a] in [&public.zero].into_iter().chain(&public.strands) {
            let phase =
                minus(coefficients(b), coefficients(a).forward().times(&secret.reply).inverse());
            assert!(seen.insert(a.words().iter().map(|&word| word as i64).collect()));
            // Strands lie at the powers of z, so the last of each `g` terms is bare error.
            let mut bare = Poly::zero(phase.primes(), kind.request_degree());
            for ((_, bare), all) in bare.residues_mut().zip(phase.residues()) {
                bare.iter_mut()
                    .zip(all.chunks(kind.packing))
                    .for_each(|(bare, run)| *bare = run[run.len() - 1]);
            }
            assert_errors(&small(&bare));
            assert!(seen.insert(small(&bare)));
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
        let (_, mut public) = keys(kind, coins);
        public.zero[0] = Poly::zero(kind.parameters.primes(), kind.parameters.degree);

        let sums = Sums::new(&pass);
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
        let sums = Sums::new(&pass);
        let message = secret.encrypt(&pass, 0..pass.requests(), &|_| 1, coins);
        sums.add(0..pass.requests(), &message, None, &|_| 50).unwrap();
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
    let (reply, _) = Sums::new(&pass).reply(0..1, &PublicKey::new(kind, &key).unwrap(), coins);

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
