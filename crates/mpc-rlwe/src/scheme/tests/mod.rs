//! Both parties in one thread, and the products in plain integers.

mod noise;
mod products;
mod secrecy;

use super::{PublicKey, SecretKey, Sums};
use crate::layout::{KeyKind, Pass, Plan, Shape};
use crate::ring::{Coins, Poly, low_bits};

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

/// The sums of a pass, with all its requests added.
fn summed<'a>(
    pass: &Pass<'a>,
    secret: &SecretKey,
    left: &[u128],
    right: &[u128],
    coins: &mut Coins,
) -> Sums<'a> {
    let (sums, all) = (Sums::new(pass), 0..pass.requests());
    let message = secret.encrypt(pass, all.clone(), &|at| left[at % left.len()], coins);
    sums.add(all, &message, None, &|at| right[at % right.len()]).unwrap();
    sums
}

/// The results modulo 2^128.
fn exact(shape: Shape, x: &[u128], w: &[u128]) -> Vec<u128> {
    let [batches, rows, inner, columns] = shape.as_matrices();
    let mut results = vec![0u128; batches * rows * columns];
    for (batch, row) in (0..batches * rows).map(|at| (at / rows, at % rows)) {
        for l in 0..inner {
            let Some(at) = shape.left_entry(batch, row, l) else { continue };
            for column in 0..columns {
                let sum = &mut results[shape.result_entry(batch, row, column)];
                *sum = sum.wrapping_add(x[at].wrapping_mul(w[shape.right_entry(batch, l, column)]));
            }
        }
    }
    results
}

/// Multiplies uniform shares by these weights, and checks that each noisy sum is 16 times its result
/// plus 1 to 7.
fn check(plan: &Plan, weight: impl Fn(u128) -> u128) {
    let [left, right, _] = plan.shape.lengths().unwrap();
    let [x0, x1, w] =
        [(1, left), (2, left), (3, right)].map(|(seed, len)| coins(seed).uniform::<u128>(len));
    let w: Vec<_> = w.iter().map(|&random| weight(random)).collect();
    let x: Vec<_> = x0.iter().zip(&*x1).map(|(x0, &x1)| x0.wrapping_add(x1)).collect();
    for (noisy, exact) in run(plan, [&x0, &x1], &w).into_iter().zip(exact(plan.shape, &x, &w)) {
        let low = low_bits(noisy.wrapping_sub(exact << 4), plan.budget.bits + 4);
        assert!((1..=7).contains(&low), "{} {plan}: a result is off by {low}", plan.shape);
    }
}

fn minus(mut poly: Poly, other: Poly) -> Poly {
    poly.add(&other.scaled(|prime| prime.negate(1)));
    poly
}
