//! The paper's algorithms, on the inputs where their printed forms fail.

use mpc_funcs::Function::{Cos, ExpNeg, Power, Sin, Softmax};
use mpc_funcs::paper::{Factor, Separable};
use mpc_funcs::{Config, Profile};

use crate::sample::*;

#[test]
fn the_exponential_holds_on_every_input_up_to_8() {
    play(Config::paper(), async |party| {
        for (format, range) in
            [(format(16, 12), 0..=(8 << 12) - 1), (format(37, 12), 0..=(1 << 36) - 1)]
        {
            let values: Vec<_> = (0..=8 << 12)
                .chain(probes(format, &range))
                .filter(|value| range.contains(value))
                .collect();
            let error = worst(party, ExpNeg, format, &range, &values).await;
            assert!(error < 3.0, "{error}");
        }
        Ok(())
    });
}

#[test]
fn the_ends_of_the_exponential_are_right() {
    play(Config::paper(), async |party| {
        let (whole, short) = (0..=(1 << 36) - 1, 0..=9 << 16);
        // As printed, the range test admits 8, which then wraps and gives 0.9998.
        assert!(worst(party, ExpNeg, format(37, 12), &whole, &[8 << 12; WAYS]).await < 1.5);
        // As printed, the shift by one ULP is never made good, and every e^-0 is too small.
        let ones = ExpNeg.apply(party, &share(party, format(37, 12), &whole, &[0; 700])).await?;
        assert!((open(party, &ones).await?.iter().sum::<i64>() - 700 * 4096).abs() < 350);
        // A cut-off at 8 costs 22 ULP at f = 16.
        assert!(
            worst(party, ExpNeg, format(37, 16), &short, &in_every_way([8 << 16, 9 << 16])).await
                < 3.0
        );
        Ok(())
    });
}

/// The printed width suits no base below 1, and no ring much wider than the result.
#[test]
fn a_power_takes_any_base_into_any_ring() {
    play(Config::paper(), async |party| {
        for (base, bits) in [(0.5, 21), (0.1, 64), (1.0, 16), (2.0, 64), (10.0, 37)] {
            let format = format(bits, 12);
            let range = Power(base).domain(format, Profile::Paper)?;
            let values = probes(format, &range);
            let y = Power(base).apply(party, &share(party, format, &range, &values)).await?;
            for (&x, y) in values.iter().zip(open(party, &y).await?) {
                let exact = base.powf(format.decode(x)) * 4096.0;
                assert!((y as f64 - exact).abs() < 1.5 + exact / 1000.0, "{base} at {x}");
            }
        }
        Ok(())
    });
}

/// At 64 bits, an angle that goes through a double is off by up to 1,000 ULP.
#[test]
fn sine_and_cosine_hold_across_their_ring() {
    play(Config::paper(), async |party| {
        for (function, bits) in [(Sin, 21), (Cos, 21), (Sin, 64), (Cos, 64)] {
            let format = format(bits, 12);
            let values =
                [uniform(&format.raw_range(), 10_000, 1), probes(format, &format.raw_range())]
                    .concat();
            let error = worst(party, function, format, &format.raw_range(), &values).await;
            assert!(error < 1.5, "{error}");
        }
        Ok(())
    });
}

/// A row of equal values sums to its length, for which the printed widths leave no room.
#[test]
fn softmax_has_room_for_its_sum() {
    play(Config::paper(), async |party| {
        let (format, range) = (format(37, 12), -1 << 35..=(1 << 35) - 1);
        let values =
            [vec![5; 300], uniform(&(-40_000..=40_000), 600, 1), uniform(&range, 300, 2)].concat();
        assert!(worst(party, Softmax(300), format, &range, &values).await < 4.0);
        Ok(())
    });
}

#[test]
fn the_general_method_takes_a_caller_s_terms() {
    // (a + b + c)^2, with shares from 0 to 16.
    let power = |exponent: i32| Factor::new(move |x| x.powi(exponent), 0.0..=16f64.powi(exponent));
    let (input, output) = (format(10, 6), format(32, 8));
    let terms = [
        (2, 0, 0, 1.0),
        (0, 2, 0, 1.0),
        (0, 0, 2, 1.0),
        (1, 1, 0, 2.0),
        (1, 0, 1, 2.0),
        (0, 1, 1, 2.0),
    ];
    let add = |sum: Separable, (f, g, h, weight): (i32, i32, i32, f64)| {
        sum.term(power(f), power(g), |c| weight * c.powi(h))
    };
    let square = terms.into_iter().try_fold(Separable::new(input, 12, 0), add).unwrap();
    for config in [Config::paper(), Config::default()] {
        play(config, async |party| {
            let values = in_every_way(input.raw_range());
            let y = square
                .apply(
                    party,
                    &share(party, input, &input.raw_range(), &values),
                    output,
                    -1.0..=65.0,
                )
                .await?;
            assert!(
                values
                    .iter()
                    .zip(open(party, &y).await?)
                    .all(|(x, y)| (16 * y - x * x).abs() <= 16)
            );
            Ok(())
        });
    }
}
