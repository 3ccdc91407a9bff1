//! Everything here is exact: on all pairs of shares in small rings, and on extreme ones in large rings.

use mpc_mw::prims::{reveal, reveal_bits};
use mpc_mw::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Values within a bound, each with a pair of shares.
struct Case {
    ring: Ring,
    bound: Bound,
    values: Vec<(i128, [u64; 2])>,
}

impl Case {
    /// Each value with each share, held by either party.
    fn new(bits: u32, bound: Bound, values: &[i128], shares: &[u64]) -> Self {
        let ring = Ring::new(bits).unwrap();
        let split = |value: i128, share: u64| {
            let [given, rest] =
                [share, (value as u64).wrapping_sub(share)].map(|word| ring.reduce(word));
            [(value, [given, rest]), (value, [rest, given])]
        };
        let values = values
            .iter()
            .flat_map(|&value| shares.iter().flat_map(move |&share| split(value, share)));
        Self { ring, bound, values: values.collect() }
    }

    fn exhaustive(bits: u32, bound: Bound) -> Self {
        Self::new(
            bits,
            bound,
            &(bound.low()..=bound.high()).collect::<Vec<_>>(),
            &(0..1 << bits).collect::<Vec<_>>(),
        )
    }

    fn extreme(bits: u32, magnitude: u64, seeds: [u64; 2]) -> Self {
        let (b, half) = (i128::from(magnitude), 1 << (bits - 1));
        let values = [-b, -1, 0, b - 1, i128::from(seeds[0]) % (2 * b) - b];
        let shares = [
            0,
            1,
            magnitude - 1,
            magnitude,
            magnitude.wrapping_neg(),
            half - 1,
            half,
            u64::MAX,
            seeds[1],
        ];
        Self::new(bits, Bound::magnitude(magnitude).unwrap(), &values, &shares)
    }

    fn shares(&self, party: &Party) -> Shares {
        Shares::new(
            self.ring,
            self.values.iter().map(|(_, shares)| shares[party.role().index()]).collect(),
        )
        .unwrap()
    }

    fn each<T>(&self, f: impl Fn(i128) -> T) -> Vec<T> {
        self.values.iter().map(|&(value, _)| f(value)).collect()
    }

    /// By its definition, for the shares reduced to `ring`.
    fn mw(&self, ring: Ring) -> Vec<i128> {
        let sum = |shares: [u64; 2]| {
            shares.map(|share| i128::from(ring.reduce(share))).iter().sum::<i128>()
        };
        self.values.iter().map(|&(value, shares)| (sum(shares) - value) / ring.size()).collect()
    }

    async fn check(&self, party: &mut Party, shifts: impl Iterator<Item = u32>) -> Result<()> {
        let (x, bound, wide) = (self.shares(party), self.bound, Ring::new(64)?);
        let coefficient = mw(party, &x, bound, wide).await?;
        assert_eq!(
            opened(party, &coefficient).await?,
            self.mw(self.ring),
            "{bound} in {:?}",
            self.ring
        );

        for shift in shifts {
            for out in [self.ring, wide] {
                let floor = truncate(party, &x, bound, shift, out).await?;
                assert_eq!(opened(party, &floor).await?, self.each(|value| value >> shift));
            }
            let near = round(party, &x, bound, shift, wide).await?;
            for (near, (value, _)) in opened(party, &near).await?.into_iter().zip(&self.values) {
                assert!(4 * ((near << shift) - value).abs() <= 3 << shift);
            }
        }
        for threshold in [0, bound.low(), bound.high(), bound.low() / 3] {
            let reached = at_least(party, &x, bound, Threshold::exact(threshold)).await?;
            assert_eq!(reveal_bits(party, &reached).await?, self.each(|value| value >= threshold));
        }
        Ok(())
    }
}

async fn opened<W: prims::Word>(party: &mut Party, x: &Shares<W>) -> Result<Vec<i128>> {
    Ok(reveal(party, x).await?.into_iter().map(|word| x.ring().signed(word)).collect())
}

fn in_both_profiles(program: impl AsyncFn(&mut Party) -> Result<()> + Sync) {
    [Config::default(), Config::paper()]
        .into_iter()
        .try_for_each(|config| run_local(config, &program).map(drop))
        .unwrap();
}

/// The paper's Algorithm 1 as printed fails here, at `x1 = 0` for `B = L/2` among others.
#[test]
fn mw_extension_and_truncation_hold_for_all_shares_and_bounds_in_small_rings() {
    in_both_profiles(async |party| {
        for bits in 2..=6 {
            for magnitude in 1..=1 << (bits - 1) {
                Case::exhaustive(bits, Bound::magnitude(magnitude)?).check(party, 0..=bits).await?;
            }
        }
        for (low, high) in (-8..8).flat_map(|low| (low..8).map(move |high| (low, high))) {
            Case::exhaustive(4, Bound::between(low, high)?).check(party, 0..2).await?;
        }
        Case::exhaustive(8, Bound::magnitude(102)?).check(party, 3..4).await
    });
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 4, max_shrink_iters: 8, ..ProptestConfig::default() })]

    #[test]
    fn they_hold_on_extreme_shares_in_every_larger_ring(seeds: [u64; 2], shift: u32, gap_shift: u32) {
        in_both_profiles(async |party| {
            for bits in 7..=64 {
                let half = 1 << (bits - 1);
                for magnitude in [half, half / 2, half / 5 * 4, half - ((seeds[0] % half) >> (gap_shift % bits))] {
                    let shift = shift % (bits + 1);
                    Case::extreme(bits, magnitude, seeds).check(party, shift..=shift).await?;
                }
            }
            Ok(())
        });
    }

    #[test]
    fn products_of_unequal_widths_are_exact(seeds: [u64; 2], turn in 1..90usize) {
        in_both_profiles(async |party| {
            for bits in 2..=64 {
                let other = 2 + (bits + turn as u32) % 59;
                let (x, mut y) = (Case::extreme(bits, 1 << (bits - 1), seeds), Case::extreme(other, 1 << (other - 2), seeds));
                y.values.rotate_left(turn);
                let (left, right) = (x.shares(party), y.shares(party));
                let product = multiply(party, (&left, x.bound), (&right, y.bound), Ring::<u128>::of(bits + other)?).await?;
                let expected: Vec<_> = x.values.iter().zip(&y.values).map(|(x, y)| x.0 * y.0).collect();
                assert_eq!(opened(party, &product).await?, expected);
            }
            Ok(())
        });
    }
}

#[test]
fn a_bound_of_a_quarter_of_the_ring_takes_one_bit_mul() {
    in_both_profiles(async |party| {
        let x = Shares::new(Ring::new(37)?, vec![0; 10])?;
        let cost = party
            .cost(async |party| mw(party, &x, Bound::magnitude(1 << 35)?, Ring::new(2)?).await)
            .await?;
        assert_eq!((cost.cots(), cost.payload_bits), (10, 30));
        Ok(())
    });
}

#[test]
fn both_ring_conversions_give_the_mw_of_the_low_bits() {
    in_both_profiles(async |party| {
        for (narrow, bits) in (2..=63).flat_map(|narrow| [(narrow, narrow + 1), (narrow, 64)]) {
            let (ring, out) = (Ring::new(narrow)?, Ring::new(3)?);
            let case = if bits <= 6 {
                Case::exhaustive(bits, Bound::signed(ring))
            } else {
                Case::extreme(bits, 1 << (narrow - 1), [u64::MAX / 7; 2])
            };
            let x = case.shares(party);
            for coefficient in [
                mw_by_conversion(party, &x, ring, out).await?,
                mw_of_low_bits(party, &x, ring, out).await?,
            ] {
                assert_eq!(opened(party, &coefficient).await?, case.mw(ring));
            }
        }
        Ok(())
    });
}

#[test]
fn the_constrained_comparison_and_wrap_hold_for_every_gap() {
    in_both_profiles(async |party| {
        let (ring, own) = (Ring::new(5)?, party.role().index());
        let pairs = || (0..32u64).flat_map(|a| (0..32u64).map(move |b| [a, b]));
        for gap in 1..=33 {
            let apart: Vec<_> = pairs().filter(|&[a, b]| b <= a || b - a >= gap).collect();
            let less = constrained_less_than(
                party,
                ring,
                &apart.iter().map(|pair| pair[own]).collect::<Vec<_>>(),
                gap,
            )
            .await?;
            assert_eq!(
                reveal_bits(party, &less).await?,
                apart.iter().map(|[a, b]| a < b).collect::<Vec<_>>()
            );

            let clear: Vec<_> =
                pairs().filter(|[a, b]| !(32..31 + gap).contains(&(a + b))).collect();
            let wrap = constrained_wrap(
                party,
                &Shares::new(ring, clear.iter().map(|pair| pair[own]).collect())?,
                gap - 1,
            )
            .await?;
            assert_eq!(
                reveal_bits(party, &wrap).await?,
                clear.iter().map(|[a, b]| a + b >= 32).collect::<Vec<_>>()
            );
        }
        Ok(())
    });
}

#[test]
fn a_matrix_product_is_exact_with_a_shared_or_a_private_operand() {
    in_both_profiles(async |party| {
        let (case, ring, (inner, columns)) =
            (Case::exhaustive(5, Bound::magnitude(15)?), Ring::new(30)?, (6, 5));
        let right: Vec<_> = (0..inner * columns).map(|at| (at * at) as i128 - 400).collect();
        let entry = |at: usize| {
            (0..inner)
                .map(|k| {
                    case.values[at / columns * inner + k].0 * right[k * columns + at % columns]
                })
                .sum()
        };
        let expected: Vec<i128> = (0..case.values.len() / inner * columns).map(entry).collect();

        let private = Shares::wrapping(
            ring,
            right.iter().map(|&value| value as u64 * party.role().index() as u64).collect(),
        );
        let (x, shared) = (case.shares(party), prims::refresh(party, &private).await?);
        for y in [Multiplicand::Private(Role::One, &private), Multiplicand::Shared(&shared)] {
            let product = matrix_product(party, (&x, case.bound), y, inner).await?;
            assert_eq!(opened(party, &product).await?, expected);
        }
        Ok(())
    });
}

#[test]
fn bad_parameters_are_refused_and_an_empty_batch_works() {
    in_both_profiles(async |party| {
        let (ring, bound) = (Ring::new(8)?, Bound::magnitude(128)?);
        let none = Shares::new(ring, Vec::new())?;
        assert!(matches!(
            mw(party, &none, Bound::magnitude(129)?, ring).await,
            Err(Error::Parameter(_))
        ));
        assert!(matches!(truncate(party, &none, bound, 9, ring).await, Err(Error::Parameter(_))));
        assert!(matches!(
            mw_by_conversion(party, &none, ring, ring).await,
            Err(Error::Parameter(_))
        ));
        assert!(matches!(
            constrained_less_than(party, ring, &[], 0).await,
            Err(Error::Parameter(_))
        ));
        assert!(matches!(
            (Bound::magnitude(0), Bound::between(1, 0)),
            (Err(Error::Parameter(_)), Err(Error::Parameter(_)))
        ));
        Case::new(8, bound, &[], &[]).check(party, 0..3).await
    });
}

#[test]
fn parties_that_both_claim_a_private_operand_are_told_so() {
    let outcome = run_local(Config::default(), async |party| {
        let x = Shares::new(Ring::new(8)?, vec![1])?;
        let y = Multiplicand::Private(party.role(), &x);
        multiply_rows(party, (&x, Bound::signed(x.ring())), y, 1).await
    });
    assert!(matches!(outcome, Err(Error::Ot(ot::Error::Disagreement { .. }))));
}

#[test]
fn rounding_away_a_whole_ring_keeps_whole_quotients_exact() {
    run_local(Config::default(), async |party| {
        for bits in [64, 124, 125] {
            let (ring, out) = (Ring::<u128>::of(bits)?, Ring::new(8)?);
            // Shares of 0, spread evenly over the ring.
            let sign = if party.role() == Role::Zero { 1 } else { -1 };
            let words = (0..64i128).map(|step| (sign * (step << (bits - 6))) as u128);
            let zeros = Shares::wrapping(ring, words.collect());
            let bound = Bound::between(-1, 1)?;
            let rounded = round(party, &zeros, bound, bits, out).await?;
            assert_eq!(reveal(party, &rounded).await?, [0; 64], "{bits} bits");
            assert_eq!(bound.rounded(bits), Bound::between(0, 0)?);
        }
        Ok(())
    })
    .unwrap();
}
