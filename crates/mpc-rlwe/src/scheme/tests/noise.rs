//! The noise at its worst, measured before the last roundings hide it.

use super::*;
use crate::layout::Window;

/// The standard deviations of the requests' noise, and of what a reply adds to that before it is
/// rounded, in the last of `k + 4` bits. Every weight is this one.
fn deviations(plan: &Plan, weight: u128) -> [f64; 2] {
    let ([left, right, _], bits) = (plan.shape.lengths().unwrap(), plan.budget.bits);
    let (coins, packing) = (&mut coins(9), plan.kind.packing);
    let (x, w) = (coins.uniform::<u128>(left), vec![weight; right]);
    let (exact, (secret, public)) = (exact(plan.shape, &x, &w), keys(plan.kind, coins));
    let (mut squares, unit) = ([0.0; 2], 2f64.powi(bits as i32 + 4 - 128));
    for pass in plan.passes() {
        let sums = summed(&pass, &secret, &x, &w, coins);
        for reply in 0..pass.replies() {
            let phase = |sum| {
                let [c0, c1] = sums.get(sum);
                let phase = minus(c0, c1.times(&secret.request).subring_part(packing));
                plan.switching.fractions(&phase.inverse())
            };
            let before: Vec<_> = (reply * packing..pass.sums()).take(packing).map(phase).collect();
            let [c0, c1] = sums.ciphertext(reply, &public, coins);
            let after =
                plan.switching.fractions(&minus(c0, c1.forward().times(&secret.reply).inverse()));
            pass.results(reply, |_, power, index| {
                let before = before[power % packing][power / packing];
                let errors = [
                    before.wrapping_sub(exact[index] << (128 - bits)),
                    after[power].wrapping_sub(before),
                ];
                for (square, error) in squares.iter_mut().zip(errors) {
                    *square += (error as i128 as f64 * unit).powi(2);
                }
            });
        }
    }
    squares.map(|square| (square / exact.len() as f64).sqrt())
}

/// The last of some growing products that keeps its widths, so that it has no slack left.
fn at_the_edge(plan: impl Fn(usize) -> Option<Plan>, from: usize) -> Plan {
    let widths = |plan: &Plan| (plan.budget.request_bits, plan.budget.parts);
    let edge = (from..).find_map(|size| {
        let (this, next) = (plan(size).unwrap(), plan(size + 1));
        let same = |next: Plan| {
            widths(&next) == widths(&this) || next.tiling.filters != this.tiling.filters
        };
        (!next.is_some_and(same)).then_some(this)
    });
    edge.unwrap()
}

/// 11 deviations must be within the share, and at the edge they must nearly fill it: else this test
/// could not see a budget that is too small.
fn assert_fills_its_share(plan: &Plan, weight: u128) {
    let [requests, _] = deviations(plan, weight);
    assert!((0.8..1.04).contains(&(11.0 * requests)), "{} {plan}: {requests}", plan.shape);
    check(plan, |_| weight);
    check(plan, |random| if random & 1 == 1 { weight.wrapping_neg() } else { weight });
}

#[test]
fn the_requests_noise_fills_its_share_and_no_more() {
    for kind in KeyKind::all() {
        let allowed = |other, plane| other == kind && plane == 128;
        let shape = |inner| Shape::matrices(1, 1024, inner, 8);
        let plan =
            at_the_edge(|inner| Plan::cheapest_where(shape(inner), 20, 1000, 1 << 23, allowed), 20);
        assert_fills_its_share(&plan, 1000);
    }
}

/// Here few bits of a request are dropped, so its own errors count.
#[test]
fn so_it_does_where_q_has_no_bit_to_spare() {
    let allowed = |kind: KeyKind, plane| kind.parameters.degree == 2048 && plane == 2048;
    let plan = |inner| {
        Plan::cheapest_where(Shape::matrices(1, 4096, inner, 2), 22, 50_000, 1 << 23, allowed)
    };
    let inner = (1..).take_while(|&inner| plan(inner).unwrap().budget.parts == 1).last().unwrap();
    let plan = plan(inner).unwrap();
    assert_eq!(plan.budget.request_bits, 49);
    assert_fills_its_share(&plan, 50_000);
}

#[test]
fn so_it_does_with_taps_and_with_parts() {
    let allowed =
        |kind: KeyKind, plane| kind.parameters.degree == 4096 && kind.packing == 1 && plane == 4096;
    let convolution =
        |channels| Shape::convolution(2, channels, 2, 1, Window::new([60, 60], [3, 3]));
    let plan = at_the_edge(
        |channels| Plan::cheapest_where(convolution(channels), 30, 1000, 1 << 23, allowed),
        8,
    );
    assert_fills_its_share(&plan, 1000);

    let matrices = |inner| Shape::matrices(1, 4096, inner, 2);
    let plan = at_the_edge(
        |inner| Plan::cheapest_where(matrices(inner), 63, u128::MAX, 1 << 23, allowed),
        8,
    );
    assert_eq!((plan.budget.parts, plan.budget.part_bits), (3, 21));
    assert_fills_its_share(&plan, ((1 << 20) - 1) * (1 + (1 << 21) + (1 << 42)));
}

#[test]
fn packing_and_the_encryption_of_zero_keep_their_shares_in_the_widest_ring() {
    let shape = Shape::matrices(1, 128, 16, 32);
    for kind in KeyKind::all() {
        let plan = (1..=120).rev().find_map(|bits| plan_of(kind, shape, bits, 2)).unwrap();
        let [requests, added] = deviations(&plan, 2).map(|deviation| 11.0 * deviation);
        let fits = if kind.packing == 1 {
            requests.hypot(added) < 1.04
        } else {
            requests < 1.04 && added < 0.5
        };
        assert!(fits, "{plan}: {requests}, {added}");
        check(&plan, |_| 2);
    }
}

/// `11 sqrt(N / 18)` is 117, 166 and 235, and may be 1.5 of the guard's last bit.
#[test]
fn a_reply_keeps_enough_bits_of_c1() {
    for kind in KeyKind::all() {
        let plan = plan_of(kind, Shape::matrices(1, 8, 8, 8), 20, 2).unwrap();
        assert_eq!(plan.budget.reply_bits, if kind.parameters.degree == 8192 { 32 } else { 31 });
    }
}

#[test]
fn a_weight_beyond_the_peak_adds_no_noise() {
    for (bits, peak) in [(30, 9), (70, 9), (80, 1 << 60)] {
        let plan = Plan::cheapest(Shape::matrices(1, 16, 40, 16), bits, peak).unwrap();
        let [x, w] = [1, 2].map(|seed| coins(seed).uniform::<u128>(640));
        assert!(run(&plan, [&x, &x], &w).iter().all(|noisy| (1..=7).contains(&(noisy % 16))));
    }
}
