//! What products cost a connection: forecasts, keys, flights and threads.

use std::num::NonZeroUsize;

use mpc_funcs::*;

use crate::case::*;
use crate::sample::*;

fn values(len: usize) -> Values {
    Values::uniform(format(37, 12), -4096..=4096, len)
}

/// The bytes and flights that `program` takes, which must be those of its forecast.
async fn spent(
    party: &mut Party,
    program: impl AsyncFn(&mut Party) -> Result<Fixed>,
) -> Result<(u64, u32)> {
    let (cost, before) = (party.cost(&program).await?, party.stats());
    program(party).await?;
    let (bytes, flights) =
        (party.stats().bytes() - before.bytes(), party.stats().flights - before.flights);
    assert!(
        bytes.abs_diff(cost.bytes) < bytes / 500 && flights.abs_diff(cost.flights) <= 3,
        "{cost:?}: {bytes}, {flights}"
    );
    Ok((bytes, flights))
}

#[test]
fn costs_are_forecast_and_keys_are_sent_once() {
    let window = Window::new([20, 20], [3, 3]).padding([1, 1], [1, 1]);
    for owners in [[None, None], [None, Some(Role::One)], [Some(Role::Zero), None]] {
        play(Config::default().source(Source::SoftSpoken4), async |party| {
            let (x, y) = (values(6400).held(party, owners[0]), values(2304).held(party, owners[1]));
            let Held::Shared(image) = values(6400).held(party, None) else { unreachable!() };
            spent(party, async |party| max_pool(party, &image, window).await).await?;
            spent(party, async |party| {
                average_pool(party, &image, window.padding([0; 2], [0; 2]), false).await
            })
            .await?;

            let product = Product::matrices(2, 100, 32, 36);
            let (first, _) = spent(party, async |party| product.apply(party, &x, &y).await).await?;
            let (second, _) =
                spent(party, async |party| product.apply(party, &x, &y).await).await?;
            assert!(first > second + 50_000, "{first}, {second}");

            let convolution = Product::convolution(1, 16, 16, 1, window);
            spent(party, async |party| convolution.apply(party, &x, &y).await).await?;
            let indices = match party.role() {
                Role::Zero => Indices::new(&[7; 50], 96)?,
                Role::One => Indices::of_peer(50, 96),
            };
            spent(party, async |party| lookup(party, &indices, &y).await).await.map(drop)
        });
    }
}

#[test]
fn a_batch_takes_the_flights_of_one() {
    play(Config::default().source(Source::SoftSpoken4), async |party| {
        // One by RLWE and one by OT. A job that is large enough to draw COTs in both directions takes
        // a flight more, so here that holds for each batch or for none.
        for (rows, inner, columns) in [(128, 16, 130), (2, 3, 2)] {
            // The first two set the connection up.
            let mut flights = Vec::new();
            for batch in [6, 1, 6, 1] {
                let [x, y] = [rows * inner, inner * columns]
                    .map(|len| values(batch * len).held(party, None));
                party.agree("in step").await?;
                let before = party.stats().flights;
                Product::matrices(batch, rows, inner, columns).apply(party, &x, &y).await?;
                flights.push(party.stats().flights - before);
            }
            assert_eq!(flights[2], flights[3]);
        }
        Ok(())
    });
}

#[test]
fn threads_change_no_share() {
    let sizes = [1, 64, 600, 100];
    let shares = [1, 3].map(|threads| {
        let config =
            Config::default().insecure_test_seed(1).threads(NonZeroUsize::new(threads).unwrap());
        let program = async |party: &mut Party| {
            let [x, y] = [64 * 600, 600 * 100].map(values);
            let product = Product::matrices(1, 64, 600, 100);
            check(party, &product, [&x, &y], [None; 2], &matrix_products(sizes, &x.raw, &y.raw))
                .await?;
            Ok(product
                .apply(party, &x.held(party, None), &y.held(party, None))
                .await?
                .into_shares())
        };
        run_local(config, program).unwrap()
    });
    assert!(shares[0] == shares[1]);
}

#[test]
fn parties_that_differ_are_told_how() {
    let product = Product::matrices(1, 40, 40, 40);
    let owner = Some(Role::One);
    for (other, other_owner, word) in [
        (Product::matrices(4, 20, 20, 20), owner, "batch="),
        (product.clone().format(format(37, 11)), owner, "to-frac="),
        (product.clone().assume_range(-9.0..=9.0), owner, "exact="),
        (product.clone(), Some(Role::Zero), "owner="),
    ] {
        let outcome = run_local(Config::default(), async |party| {
            let (product, owner) = [(&product, owner), (&other, other_owner)][party.role().index()];
            let (x, y) = (values(1600).held(party, None), values(1600).held(party, owner));
            product.apply(party, &x, &y).await.map(drop)
        });
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains("disagree") && error.contains(word), "{error}");
    }
}
