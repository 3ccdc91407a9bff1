//! Matrix products and lookups.

use mpc_funcs::mw::{Bound, Factor, Shape, linear_product};
use mpc_funcs::prims::{Ring, Shares, reveal};
use mpc_funcs::*;

use crate::case::*;
use crate::sample::*;

fn operands([batch, rows, inner, columns]: [usize; 4]) -> [Values; 2] {
    [
        Values::uniform(format(32, 12), -31 << 12..=31 << 12, batch * rows * inner),
        Values::uniform(format(20, 14), -3000..=1 << 14, batch * inner * columns),
    ]
}

/// Checks a product, unrounded and rounded, and tells whether it went by RLWE.
async fn check_both(
    party: &mut Party,
    sizes: [usize; 4],
    [x, y]: &[Values; 2],
    owners: [Owner; 2],
) -> Result<bool> {
    let product = Product::matrices(sizes[0], sizes[1], sizes[2], sizes[3]);
    let exact = matrix_products(sizes, &x.raw, &y.raw);
    check(party, &product, [x, y], owners, &exact).await?;
    check(party, &product.unrounded(), [x, y], owners, &exact).await
}

#[test]
fn either_party_may_own_either_side() {
    play(Config::default(), async |party| {
        for owners in all_owners() {
            for (sizes, by_rlwe) in [([2, 3, 4, 2], false), ([2, 29, 37, 31], true)] {
                assert_eq!(check_both(party, sizes, &operands(sizes), owners).await?, by_rlwe);
            }
        }
        Ok(())
    });
}

#[test]
fn shapes_of_every_kind_are_exact() {
    let oblong = [
        [1, 1, 1, 1],
        [1, 1, 4099, 1],
        [1, 2503, 1, 3],
        [1, 1, 2, 4999],
        [1, 1, 257, 131],
        [1, 9001, 7, 2],
        [97, 5, 11, 3],
    ];
    let empty = [[0, 2, 3, 4], [2, 0, 3, 4], [2, 3, 0, 4], [2, 3, 4, 0]];
    let random = uniform(&(0..=1 << 40), 4 * 12, 5);
    let random =
        random.as_chunks::<4>().0.iter().map(|draws| {
            std::array::from_fn(|axis| 1 + draws[axis] as usize % [3, 70, 150, 70][axis])
        });
    let shapes: Vec<_> = oblong.into_iter().chain(empty).chain(random).collect();
    play(Config::default(), async |party| {
        let mut by_rlwe = 0;
        for (&sizes, owners) in shapes.iter().zip(all_owners().cycle()) {
            by_rlwe += usize::from(check_both(party, sizes, &operands(sizes), owners).await?);
        }
        assert!(by_rlwe > 14, "{by_rlwe}");
        Ok(())
    });
}

#[test]
fn the_ends_of_the_ranges_are_exact() {
    let sizes = [1, 14, 64, 28];
    let ranges = [
        [-31 << 12..=31 << 12, -4096..=4096],
        [-(1 << 26)..=(1 << 26) - 1, -(1 << 28)..=(1 << 28) - 1],
        [1000..=1003, -70_000..=-69_999],
        [0..=1, 0..=0],
    ];
    play(Config::default(), async |party| {
        for ([left, right], owners) in ranges
            .iter()
            .flat_map(|ranges| all_owners().step_by(2).map(move |owners| (ranges, owners)))
        {
            // Whole rows and columns lie at one end, so every corner of the product's range is met.
            let ends = |range: &Range, len: usize, run: usize| {
                let raw = (0..len).map(|at| [*range.start(), *range.end()][at / run % 2]).collect();
                Values { format: format(64, 12), range: range.clone(), raw }
            };
            check_both(party, sizes, &[ends(left, 14 * 64, 64), ends(right, 64 * 28, 1)], owners)
                .await?;
        }
        Ok(())
    });
}

/// From one bit to rings that no parameters hold, on shares that fill their ring.
#[test]
fn every_width_of_ring_is_exact() {
    let sizes @ [_, rows, inner, columns] = [1, 12, 20, 16];
    let whole = format(64, 0);
    let [x, y] = [rows * inner, inner * columns].map(|len| uniform(&(-1 << 62..=1 << 62), len, 3));
    let exact: Vec<u128> = {
        let halves =
            |shift: u32, mask: i64| y.iter().map(|y| y >> shift & mask).collect::<Vec<_>>();
        let [low, high] =
            [halves(0, (1 << 32) - 1), halves(32, -1)].map(|y| matrix_products(sizes, &x, &y));
        low.iter()
            .zip(high)
            .map(|(&low, high)| (low as u128).wrapping_add((high as u128) << 32))
            .collect()
    };
    play(Config::default(), async |party| {
        let [x, y] = [&x, &y].map(|values| share(party, whole, &whole.raw_range(), values));
        let [x, y] =
            [&x, &y].map(|values| Factor::Shared(values.as_ref(), Bound::signed(whole.ring())));
        for bits in [1, 17, 42, 50, 64, 65, 80, 100, 125] {
            let ring = Ring::<u128>::of(bits)?;
            let product =
                linear_product(party, Shape::matrices(1, rows, inner, columns), x, y, ring).await?;
            let expected: Vec<_> = exact.iter().map(|&value| ring.reduce(value)).collect();
            assert_eq!(reveal(party, &product).await?, expected, "{bits} bits");
        }
        Ok(())
    });
}

#[test]
fn a_result_may_take_any_format_and_a_proved_range_makes_it_cheaper() {
    let sizes = [1, 40, 100, 50];
    let [x, y] = &operands(sizes);
    let exact = matrix_products(sizes, &x.raw, &y.raw);
    let owners = [None, Some(Role::One)];
    play(Config::default(), async |party| {
        let product = Product::matrices(1, 40, 100, 50);
        for format in [format(14, 0), format(64, 12), format(41, 26), format(64, 40)] {
            check(party, &product.clone().format(format), [x, y], owners, &exact).await?;
        }

        let peak = exact.iter().map(|value| value.abs()).max().unwrap() as f64 / f64::from(1 << 26);
        let narrow = product.clone().format(format(23, 12));
        let refused = check(party, &narrow, [x, y], owners, &exact).await;
        assert!(matches!(refused, Err(Error::Overflow(_))));
        check(party, &narrow.assume_range(-peak..=peak), [x, y], owners, &exact).await?;

        let (x, y) = (x.held(party, owners[0]), y.held(party, owners[1]));
        let mut bytes = Vec::new();
        for product in [product.clone(), product.assume_range(-peak..=peak)] {
            bytes.push(party.cost(async |party| product.apply(party, &x, &y).await).await?.bytes);
        }
        assert!(bytes[1] < bytes[0], "{bytes:?}");
        Ok(())
    });
}

#[test]
fn the_paper_s_profile_and_a_batch_stay_on_ot() {
    let sizes = [1, 20, 24, 28];
    let values =
        &[operands(sizes)[0].clone(), Values::uniform(format(32, 12), -4096..=4096, 24 * 28)];
    play(Config::paper(), async |party| {
        assert!(!check_both(party, sizes, values, [None, None]).await?);
        Ok(())
    });
    play(Config::default(), async |party| {
        let owners = [None, Some(Role::Zero)];
        let (Held::Shared(x), Held::Private(y)) =
            (values[0].held(party, None), values[1].held(party, owners[1]))
        else {
            unreachable!()
        };
        let (y, rows) = (&y, prims::Rows(&x, 24));
        let fused = party.batch("op=layer", rows, |mut party, x| async move {
            matmul_private(&mut party, &x, y, 24).await
        });
        let fused = fused.await?;
        let exact = matrix_products(sizes, &values[0].raw, &values[1].raw);
        let errors = open(party, &fused)
            .await?
            .into_iter()
            .zip(exact)
            .map(|(y, exact)| exact.abs_diff(i128::from(y) << 12));
        assert!(errors.max().unwrap() < 1 << 12);
        assert!(check_both(party, sizes, values, owners).await?);
        Ok(())
    });
}

#[test]
fn a_lookup_gives_the_rows_exactly() {
    let tables = [
        (1, 1, 1, 5..=5),
        (3, 4, 2, -9..=700),
        (0, 4, 2, 0..=1),
        (2, 4, 0, 0..=1),
        (33, 1009, 48, -4096..=4096),
        (20, 300, 31, i64::MIN..=i64::MAX),
    ];
    play(Config::default(), async |party| {
        for (len, rows, columns, range) in tables.clone() {
            let mut indices: Vec<_> =
                uniform(&(0..=rows as i64 - 1), len, 1).iter().map(|&at| at as usize).collect();
            indices.iter_mut().zip([rows - 1, 0, 0]).for_each(|(index, end)| *index = end);
            let mut table = Values::uniform(format(64, 12), range.clone(), rows * columns);
            // Doubles hold 53 bits.
            table
                .raw
                .iter_mut()
                .filter(|raw| raw.unsigned_abs() >> 53 > 0)
                .for_each(|raw| *raw &= -1 << 11);
            let expected: Vec<_> = indices
                .iter()
                .flat_map(|at| &table.raw[at * columns..][..columns])
                .copied()
                .collect();

            for [chooser, owner] in all_owners().filter(|owners| owners[0].is_some()) {
                let indices = match chooser == Some(party.role()) {
                    true => Indices::new(&indices, rows)?,
                    false => Indices::of_peer(len, rows),
                };
                let found = lookup(party, &indices, &table.held(party, owner)).await?;
                assert_eq!(
                    (open(party, &found).await?, found.raw_range()),
                    (expected.clone(), range.clone())
                );
            }
        }
        Ok(())
    });
}

#[test]
fn refusals_name_their_cause_and_come_before_any_traffic() {
    play(Config::default(), async |party| {
        let x = share(party, format(64, 40), &(-9..=9), &[1; 6]);
        let before = party.stats();
        let window = Window::new([2, 3], [1, 1]);
        for (product, cause) in [
            (Product::matrices(1, 2, 3, 3), "takes 6 and 9 values, not 6 and 6"),
            (Product::matrices(usize::MAX, 2, 3, 0), "at most 2^32 entries"),
            (Product::matrices(1, 2, 3, 2).unrounded(), "80 fraction bits"),
            (Product::matrices(1, 2, 3, 2).assume_range(5.0..=6.0), "no result of this product"),
            (
                Product::matrices(1, 2, 3, 2).assume_range(f64::NAN..=6.0),
                "no result of this product",
            ),
            (Product::convolution(1, 1, 1, 1, Window::new([1, 1 << 30], [1, 1 << 30])), "2^20"),
            (Product::convolution(1, 1, 6, 0, window), "groups must divide"),
            (Product::convolution(1, 1, 6, 2, window), "groups must divide"),
            (Product::convolution(1, 1, 6, 1, window.stride([0, 1])), "at least 1"),
            (Product::convolution(1, 1, 6, 1, window.dilation([1, 0])), "at least 1"),
            (Product::convolution(1, 1, 2, 1, Window::new([2, 3], [3, 1])), "must fit"),
            (Product::convolution(1, 1, 6, 1, window.padding([usize::MAX; 2], [0; 2])), "must fit"),
        ] {
            let error = product.apply(party, &x, &x).await.unwrap_err().to_string();
            assert!(error.contains(cause), "{product:?}: {error}");
        }
        assert!(matches!(Indices::new(&[0, 3, 4], 3), Err(Error::Value { index: 1, .. })));
        for rows in [0, 4] {
            assert!(matches!(
                lookup(party, &Indices::of_peer(1, rows), &x).await,
                Err(Error::Parameter(_))
            ));
        }

        let (ring, bound) = (Ring::new(8)?, Bound::between(-2, 2)?);
        for beyond in [3, 253] {
            let weights = Shares::new(ring, vec![2, 254, beyond])?;
            let (x, y) = (Factor::Peers(bound), Factor::Own(&weights, bound));
            let refused = linear_product(party, Shape::matrices(1, 1, 3, 1), x, y, ring).await;
            assert!(matches!(refused, Err(Error::Value { index: 2, .. })));
        }
        assert_eq!(party.stats(), before);
        Ok(())
    });
}
