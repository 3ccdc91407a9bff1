//! Arithmetic on `Fixed`, against integer arithmetic.

use mpc_funcs::Function::{DivFloor, Trunc};
use mpc_funcs::*;
use proptest::prelude::{ProptestConfig, proptest};
use proptest::test_runner::RngSeed;

use crate::sample::*;

#[test]
fn division_is_exact_for_all_shares_bounds_and_divisors_in_small_rings() {
    for config in [Config::default(), Config::paper()] {
        play(config, async |party| {
            for (bits, bound) in
                (2..=5).flat_map(|bits| (1..=1 << (bits - 1)).map(move |bound: i64| (bits, bound)))
            {
                let pairs = || {
                    (-bound..bound)
                        .flat_map(|value| (0..1 << bits).map(move |first: i64| (value, first)))
                };
                let shares = pairs().map(|(value, first)| {
                    [first, (value - first).rem_euclid(1 << bits)][party.role().index()] as u64
                });
                let x = Fixed::from_shares(shares.collect(), format(bits, 1))?
                    .assume_raw_range(-bound..=bound - 1)?;
                for divisor in 1..=(1 << (bits - 1)) + 2 {
                    let y = div_floor(party, &x, divisor as u64).await?;
                    assert!(
                        open(party, &y)
                            .await?
                            .into_iter()
                            .eq(pairs().map(|(value, _)| value.div_euclid(divisor)))
                    );
                }
            }
            Ok(())
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 3, max_shrink_iters: 8, ..ProptestConfig::default() })]

    #[test]
    fn division_and_truncation_are_exact_in_every_larger_ring(divisor in 1u64.., shift in 0..70u32, room: u64) {
        for config in [Config::default(), Config::paper()] {
            play(config, async |party| {
                for bits in 6..=64 {
                    let (format, odd) = (format(bits, 0), (divisor >> (63 - (bits * shift) % 64)).max(1));
                    let top = *format.raw_range().end() - ((room >> (65 - bits)) >> ((bits + shift) % 8 * 9)) as i64;
                    let near = |multiple: i64| [multiple.saturating_sub(1), multiple];
                    let multiples = uniform(&(-top..=top), 10, room).into_iter().map(|value| (i128::from(value) / i128::from(odd) * i128::from(odd)) as i64);
                    let values = in_every_way(multiples.chain([-top, 0, top]).flat_map(near));
                    for function in [DivFloor(odd), DivFloor(10_000), DivFloor(u64::MAX), Trunc(shift)] {
                        assert_eq!(worst(party, function, format, &(-top - 1..=top), &values).await, 0.0, "{function:?} in {format}");
                    }
                }
                Ok(())
            });
        }
    }
}

/// All pairs of the two ranges' ends and of values of every size.
fn operands(format: Format, ranges: &[Range; 2]) -> [Vec<i64>; 2] {
    let [xs, ys] = ranges.each_ref().map(|range| {
        let all = probes(format, range);
        all.iter()
            .step_by(all.len().div_ceil(30))
            .copied()
            .chain([*range.end()])
            .collect::<Vec<_>>()
    });
    xs.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y))).unzip::<_, _, Vec<_>, Vec<_>>().into()
}

fn private(party: &Party, format: Format, range: &Range, values: &[i64]) -> Result<Private> {
    let range = format.decode(*range.start())..=format.decode(*range.end());
    match party.role() {
        Role::One => Private::new(
            &values.iter().map(|&raw| format.decode(raw)).collect::<Vec<_>>(),
            format,
            range,
        ),
        Role::Zero => Private::of_peer(values.len(), format, range),
    }
}

/// Whether each result is within `ulp` of a fraction.
fn within(ulp: i128, results: Vec<i64>, exact: impl Fn(usize) -> (i128, i128)) -> bool {
    results.into_iter().enumerate().all(|(at, result)| {
        (i128::from(result) * exact(at).1 - exact(at).0).abs() < ulp * exact(at).1.abs()
    })
}

#[test]
fn products_are_below_1_ulp() {
    play(Config::default(), async |party| {
        for (bits, frac) in [(37, 12), (37, 16), (37, 20), (64, 12), (64, 20), (16, 4)] {
            let (format, root, one) =
                (format(bits, frac), 1i64 << ((bits + frac - 2) / 2), 1i64 << frac);
            for ranges in
                [[-root..=root, -root..=root], [format.raw_range(), 0..=one], [-9..=-2, 3..=one]]
            {
                let [a, b] = operands(format, &ranges);
                let (x, y) =
                    (share(party, format, &ranges[0], &a), share(party, format, &ranges[1], &b));
                let known = private(party, format, &ranges[1], &b)?;
                for product in
                    [multiply(party, &x, &y).await?, multiply_private(party, &x, &known).await?]
                {
                    assert!(within(1, open(party, &product).await?, |at| (
                        i128::from(a[at]) * i128::from(b[at]),
                        one.into()
                    )));
                }
            }
            let values = in_every_way(probes(format, &format.raw_range()));
            let x = share(party, format, &format.raw_range(), &values);
            for (y, above, below) in [
                (multiply_public(party, &x, -0.8125).await?, -13, 16),
                (divide_public(party, &x, -7.0).await?, 1, -7),
                (divide_public(party, &x, 1e15).await?, 1, 10i128.pow(15)),
                (convert(party, &x, Format::new(bits, frac - 3)?).await?, 1, 8),
            ] {
                assert!(within(1, open(party, &y).await?, |at| (
                    i128::from(values[at]) * above,
                    below
                )));
            }
        }
        Ok(())
    });
}

#[test]
fn a_matrix_product_is_rounded_once() {
    play(Config::default(), async |party| {
        let (format, (rows, inner, columns)) = (format(37, 12), (9, 40, 3));
        let range = raw(format, -100.0..=100.0);
        let (a, b) = (uniform(&range, rows * inner, 1), uniform(&range, inner * columns, 2));
        let (x, y, known) = (
            share(party, format, &range, &a),
            share(party, format, &range, &b),
            private(party, format, &range, &b)?,
        );
        let entry = |at: usize| {
            (0..inner)
                .map(|k| i128::from(a[at / columns * inner + k] * b[k * columns + at % columns]))
                .sum()
        };
        for product in
            [matmul(party, &x, &y, inner).await?, matmul_private(party, &x, &known, inner).await?]
        {
            assert_eq!(product.len(), rows * columns);
            assert!(within(1, open(party, &product).await?, |at| (entry(at), 1 << 12)));
        }
        Ok(())
    });
}

#[test]
fn quotients_of_shared_values_are_within_2_ulp() {
    play(Config::default(), async |party| {
        for (bits, frac) in [(37, 12), (37, 16), (37, 20), (64, 12), (64, 20), (16, 4)] {
            let format = format(bits, frac);
            let (min, max) = format.raw_range().into_inner();
            let (large, small) = (1i64 << (bits.min(37) - 2), 1i64 << (bits.min(37) - 2 - frac));
            let beyond = 1 << (bits.max(37) - 36 + frac);
            for ranges in [
                [-small..=small, 1..=max],
                [-large..=large, min..=-1 << frac],
                [min..=max, beyond..=max],
                [7..=7, 3..=3],
            ] {
                let [a, b] = operands(format, &ranges);
                let y = divide(
                    party,
                    &share(party, format, &ranges[0], &a),
                    &share(party, format, &ranges[1], &b),
                )
                .await?;
                assert!(
                    within(2, open(party, &y).await?, |at| (
                        i128::from(a[at]) << frac,
                        b[at].into()
                    )),
                    "{ranges:?} in {format}"
                );
            }
        }
        Ok(())
    });
}

#[test]
fn comparison_selection_and_clamping_are_exact() {
    play(Config::default(), async |party| {
        for format in [format(5, 1), format(37, 12), format(64, 20)] {
            for ranges in [[format.raw_range(), format.raw_range()], [-4..=3, 3..=12]] {
                let [a, b] = operands(format, &ranges);
                let (x, y) =
                    (share(party, format, &ranges[0], &a), share(party, format, &ranges[1], &b));
                let (less, same) = (less_than(party, &x, &y).await?, equal(party, &x, &y).await?);
                assert!(
                    prims::reveal_bits(party, &same)
                        .await?
                        .into_iter()
                        .eq(a.iter().zip(&b).map(|(a, b)| a == b))
                );
                let least = select(party, &less, &x, &y).await?;
                assert!(
                    open(party, &least).await?.iter().eq(a.iter().zip(&b).map(|(a, b)| a.min(b)))
                );
                let (clamped, limits) =
                    (clamp(party, &x, -1.5..=3.0).await?, raw(format, -1.5..=3.0));
                assert!(
                    open(party, &clamped)
                        .await?
                        .iter()
                        .eq(a.iter().map(|a| a.clamp(limits.start(), limits.end())))
                );
            }
        }
        Ok(())
    });
}

#[test]
fn local_arithmetic_derives_its_range() {
    play(Config::default(), async |party| {
        let x = Fixed::public(party, &[1.5, -2.0, 0.25, 4.0], format(16, 8))?;
        let y = x
            .plus(&x)?
            .minus(&x.gather([3, 2, 1, 0])?)?
            .times_integer(-2)?
            .plus_public(party, 0.5)?
            .sum(2)?;
        assert_eq!((y.reveal(party).await?, y.range()), (vec![11.5, -17.0], -39.0..=33.0));
        let wider = convert(party, &y, format(64, 40)).await?;
        assert_eq!(
            wider.reveal_to(party, Role::One).await?,
            (party.role() == Role::One).then(|| vec![11.5, -17.0])
        );
        Ok(())
    });
}
