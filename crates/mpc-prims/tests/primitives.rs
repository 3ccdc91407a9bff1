//! Each primitive in both profiles and every width, against plain integer arithmetic.

use chacha20::ChaCha8Rng;
use mpc_prims::*;
use rand_core::{Rng, SeedableRng};

/// Every pair of words in a small ring. In a large one, pairs of extreme, close and uniform words.
fn pairs(ring: Ring) -> [Vec<u64>; 2] {
    let (mut rng, half) = (ChaCha8Rng::seed_from_u64(ring.bits().into()), 1 << (ring.bits() - 1));
    let corners = if ring.bits() <= 6 {
        (0..2 * half).collect()
    } else {
        vec![0, 1, half - 1, half, half + 1, u64::MAX]
    };
    let mut pairs: Vec<_> =
        corners.iter().flat_map(|&a| corners.iter().map(move |&b| (a, b))).collect();
    for bit in 0..ring.bits() {
        let [a, b] = [rng.next_u64(), rng.next_u64()];
        pairs.extend([
            (a, b),
            (a, a),
            (a, a ^ 1 << bit),
            (a, !a ^ 1 << bit),
            (a, a.wrapping_neg()),
        ]);
    }
    pairs
        .into_iter()
        .map(|(a, b)| (ring.reduce(a), ring.reduce(b)))
        .unzip::<_, _, Vec<_>, Vec<_>>()
        .into()
}

fn in_both_profiles(program: impl AsyncFn(&mut Party) -> Result<()> + Sync) {
    for config in [Config::default(), Config::default().link(Link::Fast), Config::paper()] {
        run_local(config, &program).unwrap();
    }
}

fn each<T>([a, b]: &[Vec<u64>; 2], f: impl Fn(u64, u64) -> T) -> Vec<T> {
    a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect()
}

#[test]
fn comparisons_are_exact_at_every_width() {
    in_both_profiles(async |party| {
        for ring in (1..=64).map(Ring::new) {
            let (ring, role) = (ring?, party.role());
            let pairs = pairs(ring);
            let (own, x) = (&pairs[role.index()], Shares::new(ring, pairs[role.index()].clone())?);
            let less = less_than(party, ring, own).await?;
            assert_eq!(reveal_bits(party, &less).await?, each(&pairs, |a, b| a < b));
            let same = equal(party, ring, own).await?;
            assert_eq!(reveal_bits(party, &same).await?, each(&pairs, |a, b| a == b));
            let sign = drelu(party, &x).await?;
            assert_eq!(
                reveal_bits(party, &sign).await?,
                each(&pairs, |a, b| ring.signed(a.wrapping_add(b)) >= 0)
            );
        }
        Ok(())
    });
}

/// From this size on, the fast profile compares all digits one after another.
#[test]
fn comparisons_are_exact_in_a_large_batch() {
    let program = async |party: &mut Party| {
        for bits in [1, 4, 5, 6, 14, 64] {
            let ring = Ring::new(bits)?;
            let pairs = pairs(ring).map(|own| own.repeat((1usize << 18).div_ceil(own.len())));

            let less = less_than(party, ring, &pairs[party.role().index()]).await?;
            assert!(reveal_bits(party, &less).await? == each(&pairs, |a, b| a < b));
        }
        Ok(())
    };
    for link in [Link::Fast, Link::Medium, Link::Slow] {
        run_local(Config::default().link(link), program).unwrap();
    }
}

#[test]
fn bits_select_and_multiply_at_every_width() {
    in_both_profiles(async |party| {
        for ring in (1..=64).map(Ring::new) {
            let (ring, role) = (ring?, party.role().index());
            let pairs = pairs(ring);
            let (x, low) =
                (Shares::new(ring, pairs[role].clone())?, Bits::from_lowest(&pairs[role]));
            let top = Bits::from_lowest(x.high_bits(ring.bits() - 1)?.words());
            let bit = |a: u64, b: u64| (a ^ b) >> (ring.bits() - 1);

            let both = and(party, &low, &top).await?;
            assert_eq!(
                reveal_bits(party, &both).await?,
                each(&pairs, |a, b| (a ^ b) & bit(a, b) == 1)
            );
            let results = [
                (b2a(party, &top, ring).await?, each(&pairs, bit)),
                (bit_mul(party, &low, ring).await?, each(&pairs, |a, b| a & b & 1)),
                (
                    mux(party, &top, &x).await?,
                    each(&pairs, |a, b| ring.reduce(a.wrapping_add(b)) * bit(a, b)),
                ),
                (
                    cross_term(party, x.words(), [ring; 2], ring).await?,
                    each(&pairs, |a, b| ring.reduce(a.wrapping_mul(b))),
                ),
            ];
            for (shares, expected) in results {
                assert_eq!(reveal(party, &shares).await?, expected);
            }

            let (narrow, wide) =
                (Ring::new(ring.bits().div_ceil(3))?, Ring::<u128>::of(ring.bits() * 4 / 3 + 1)?);
            let own = if role == 0 { x } else { x.reduced(narrow)? };
            let product = cross_term(party, own.words(), [ring, narrow], wide).await?;
            assert_eq!(
                reveal(party, &product).await?,
                each(&pairs, |a, b| u128::from(a) * u128::from(narrow.reduce(b)))
            );
        }
        Ok(())
    });
}

#[test]
fn lookups_give_the_indexed_row() {
    in_both_profiles(async |party| {
        for (bits, width) in [(1, 64), (2, 2), (3, 37), (5, 1), (8, 21)] {
            let (indices, ring, role) = (Ring::new(bits)?, Ring::new(width)?, party.role());
            let pairs = pairs(indices);
            let index = Shares::new(indices, pairs[role.index()].clone())?;
            let entry = |row: u64| ring.reduce((row + 3).wrapping_pow(23));
            let expected = each(&pairs, |a, b| entry(indices.reduce(a + b)));

            let table: Vec<_> = (0..1 << bits).flat_map(|row| [row, entry(row)]).collect();
            let public = lookup(party, &index, &table, &[indices, ring]).await?;
            assert_eq!(reveal(party, &public[1]).await?, expected);

            let mut table = Vec::new();
            for row in 0..1 << bits {
                table.push(
                    refresh(party, &Shares::constant(role, ring, entry(row).into(), index.len()))
                        .await?,
                );
            }
            let shared = lookup_shared(party, &index, &table).await?;
            assert_eq!(reveal(party, &shared).await?, expected);
        }
        Ok(())
    });
}

/// Enough rows for several chunks, in half of which party 1 leads.
const MANY: usize = 50_000;

#[test]
fn a_role_means_the_same_party_in_every_chunk_of_a_batch() {
    let (ring, values) = (Ring::new(20).unwrap(), &(0..MANY as u64).collect::<Vec<_>>());
    let [zero, one] = run_local(Config::default(), async |party| {
        let fused = party.batch("op=fused", MANY, |mut party, rows| async move {
            let own = (party.role() == Role::One).then(|| &values[rows.clone()]);
            let x = input(&mut party, Role::One, ring, rows.len(), own).await?;
            let below = [vec![MANY as u64 / 3; rows.len()], values[rows].to_vec()];
            let below = &below[party.role().index()];
            let above = less_than(&mut party, ring, below).await?;
            let kept = mux(&mut party, &above, &x).await?;
            let seen = reveal_to(&mut party, Role::Zero, &kept).await?.unwrap_or_default();
            Ok((Secret::from(seen), Secret::from(vec![party.lead().index()])))
        });
        fused.await
    })
    .unwrap();
    let expected: Vec<_> =
        values.iter().map(|&value| if value > MANY as u64 / 3 { value } else { 0 }).collect();
    assert!(*zero.0 == expected && one.0.is_empty());
    assert!(*zero.1 == *one.1 && zero.1.contains(&0) && zero.1.contains(&1));
}

#[test]
fn refreshing_hides_a_share_that_was_the_plaintext() {
    let ring = Ring::new(64).unwrap();
    let [zero, one] = run_local(Config::default(), async |party| {
        let x = Shares::constant(party.role(), ring, 7, 100);
        Ok([refresh(party, &x).await?.into_words(), refresh(party, &x).await?.into_words()]
            .concat())
    })
    .unwrap();
    assert_eq!(zero.iter().collect::<std::collections::HashSet<_>>().len(), 200);
    assert_eq!(each(&[zero, one], u64::wrapping_add), [7; 200]);
}

#[test]
fn a_refusal_leaves_the_party_usable_and_an_empty_batch_works() {
    in_both_profiles(async |party| {
        let (ring, before) = (Ring::new(8)?, party.stats());
        let (x, none) = (Shares::new(ring, vec![201, 202])?, Shares::new(ring, Vec::new())?);
        assert!(matches!(mux(party, &Bits::new(&[true]), &x).await, Err(Error::Length(1, 2))));
        assert!(matches!(
            less_than(party, ring, &[1, 256]).await,
            Err(Error::Value { index: 1, .. })
        ));
        assert!(matches!(lookup(party, &x, &[1, 2], &[ring]).await, Err(Error::Length(256, 2))));
        assert!(matches!(
            [0, 65].map(Ring::new),
            [Err(Error::Parameter(_)), Err(Error::Parameter(_))]
        ));
        assert_eq!(party.stats(), before);
        assert_eq!(format!("{x:?}"), "Shares { bits: 8, len: 2, .. }");

        let signs = drelu(party, &none).await?;
        let kept = mux(party, &signs, &none).await?;
        assert_eq!(reveal(party, &kept).await?, []);
        assert_eq!(reveal(party, &x).await?, [146, 148]);
        Ok(())
    });
}
