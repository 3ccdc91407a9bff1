//! What a party promises besides results: refusals, costs, precomputation and threads.

use std::num::NonZeroUsize;

use mpc_funcs::Function::*;
use mpc_funcs::*;

use crate::sample::*;

#[test]
fn refusals_are_typed_and_come_before_any_traffic() {
    assert_eq!(
        [(8, 8), (1, 0), (65, 2)].map(|(bits, frac)| Format::new(bits, frac).is_err()),
        [true; 3]
    );
    for config in [Config::default(), Config::paper()] {
        play(config, async |party| {
            let (format, before) = (format(37, 12), party.stats());
            let x = share(party, format, &format.raw_range(), &[1, 2, 3]);
            for (function, kind) in [
                (DivFloor(0), "Parameter"),
                (Power(-2.0), "Parameter"),
                (Power(f64::NAN), "Parameter"),
                (LayerNorm(3, -1.0), "Parameter"),
                (Softmax(2), "Shape"),
                (Softmax(0), "Shape"),
                (Exp, "Overflow"),
                (Abs, "Overflow"),
                (ExpNeg, "Domain"),
                (Rsqrt, "Domain"),
                (Asin, "Domain"),
                (Log1p, "Domain"),
                (Pow(1.5), "Domain"),
                (Pow(3.0), "Overflow"),
                (Square, "Overflow"),
                (LogSoftmax(3), "Overflow"),
                (Pow(f64::NAN), "Parameter"),
                (LeakyRelu(f64::INFINITY), "Parameter"),
                (Sqrt, "Domain"),
                (Log, "Domain"),
            ] {
                let refusal = format!("{:?}", function.apply(party, &x).await.unwrap_err());
                assert!(refusal.starts_with(kind), "{function:?}: {refusal}");
            }
            let fine = Fixed::from_shares(vec![0], Format::new(64, 50)?)?;
            assert!(matches!(sin(party, &fine).await, Err(Error::Precision(_))));
            assert!(matches!(
                less_than(party, &x, &x.gather([0])?).await,
                Err(Error::Length(3, 1))
            ));
            assert!(matches!(less_than(party, &x, &fine).await, Err(Error::Parameter(_))));
            let tiny = share(party, format, &(1..=3), &[1, 2, 3]);
            assert!(matches!(divide(party, &x, &tiny).await, Err(Error::Overflow(_))));
            assert!(matches!(divide_public(party, &x, 0.0).await, Err(Error::Parameter(_))));
            assert!(matches!(
                Private::new(&[1.0, 2.5], format, 0.0..=2.0),
                Err(Error::Value { index: 1, .. })
            ));
            assert!(matches!(
                Private::new(&[f64::NAN], format, 0.0..=2.0),
                Err(Error::Value { index: 0, .. })
            ));
            assert_eq!(party.stats(), before);

            for function in [ExpNeg, Sin, DivFloor(7), Softmax(4), Gelu, Sqrt, LayerNorm(4, 0.0)] {
                assert!(
                    function
                        .apply(party, &share(party, format, &(0..=1 << 30), &[]))
                        .await?
                        .is_empty()
                );
            }
            Ok(())
        });
    }
}

#[test]
fn parties_that_differ_are_told_in_what() {
    for (word, function, bits, high, len) in [
        ("function=", Sin, 37, 9, 2),
        ("divisor=", DivFloor(4), 37, 9, 2),
        ("bits=", DivFloor(3), 36, 9, 2),
        ("range=", DivFloor(3), 37, 8, 2),
        ("length=", DivFloor(3), 37, 9, 1),
    ] {
        play(Config::default(), async |party| {
            let (function, bits, high, len) =
                [(DivFloor(3), 37, 9, 2), (function, bits, high, len)][party.role().index()];
            let x = share(party, format(bits, 12), &(0..=high), &vec![0; len]);
            let error = function.apply(party, &x).await.unwrap_err();
            assert!(
                matches!(error, Error::Ot(ot::Error::Disagreement { ours, .. }) if ours.starts_with(word)),
                "{word}"
            );
            assert!(matches!(x.reveal(party).await, Err(Error::Ot(ot::Error::Broken))));
            Ok(())
        });
    }
}

#[test]
fn one_exponential_on_a_new_connection_is_cheap() {
    play(Config::default(), async |party| {
        exp_neg(party, &share(party, format(16, 12), &(0..=(8 << 12) - 1), &[5000])).await?;
        // An in-memory pair has no handshake, which takes one flight.
        assert!(
            party.stats().bytes() < 100 << 10 && party.stats().flights + 1 < 16,
            "{:?}",
            party.stats()
        );
        Ok(())
    });
}

#[test]
fn a_forecast_matches_the_run_with_and_without_precomputation() {
    for (config, threads) in [(Config::default(), 1), (Config::default(), 3), (Config::paper(), 2)]
    {
        play(config.threads(NonZeroUsize::new(threads).unwrap()), async |party| {
            let (format, range) = (format(37, 12), 0..=20 << 12);
            let (values, mut spent) = (uniform(&range, 30_000, 1), Vec::new());
            let x = share(party, format, &range, &values);
            for ahead in [false, true] {
                if ahead {
                    let cost = party.cost(async |party| exp_neg(party, &x).await).await?;
                    party.precompute(&cost).await?;
                }
                let (cost, before) =
                    (party.cost(async |party| exp_neg(party, &x).await).await?, party.stats());
                let y = exp_neg(party, &x).await?;
                let (bytes, flights) = (
                    party.stats().bytes() - before.bytes(),
                    party.stats().flights - before.flights,
                );
                assert!(
                    bytes.abs_diff(cost.bytes) < bytes / 200 && flights.abs_diff(cost.flights) <= 3,
                    "{cost:?}: {bytes}, {flights}"
                );
                let limit = if party.profile() == Profile::Fast { 1.0 } else { 3.0 };
                assert!(
                    ExpNeg
                        .errors(format, &values, &open(party, &y).await?)?
                        .iter()
                        .all(|&error| error < limit)
                );
                spent.push(bytes as f64 / (cost.payload_bits / 8) as f64);
            }
            assert!(spent[0] > 1.1 && spent[1] < 1.01, "{spent:?}");
            Ok(())
        });
    }
}

#[test]
fn functions_fuse_inside_a_batch() {
    play(Config::default(), async |party| {
        let (format, range) = (format(37, 12), -8 << 12..=8 << 12);
        let values = uniform(&range, 4000, 1);
        let x = share(party, format, &range, &values);
        let y = party.batch("op=distance", &x, |mut party, x| async move {
            let y = abs(&mut party, &x).await?;
            trunc(&mut party, &y, 3).await
        });
        let y = y.await?;
        assert!(open(party, &y).await?.into_iter().eq(values.iter().map(|value| value.abs() >> 3)));
        Ok(())
    });
}
