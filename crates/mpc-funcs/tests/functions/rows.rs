//! Functions of whole rows.

use mpc_funcs::Function::{LayerNorm, LogSoftmax, LogSumExp, RmsNorm, Softmax};
use mpc_funcs::{Config, Fixed, Link, Profile, argmax, max, mean};

use crate::sample::*;

#[test]
fn softmax_is_within_2_ulp_on_rows_of_any_length() {
    let lengths = [1, 2, 3, 5, 8, 9, 13, 100, 768, 4096].map(|columns| (format(37, 12), columns));
    let formats = [
        (16, 8, 7),
        (16, 12, 33),
        (21, 4, 40),
        (32, 16, 129),
        (64, 20, 1000),
        (64, 24, 65),
        (8, 2, 4),
    ];
    play(Config::default(), async |party| {
        for (format, columns) in lengths
            .into_iter()
            .chain(formats.map(|(bits, frac, columns)| (format(bits, frac), columns)))
        {
            let (least, greatest) = format.raw_range().into_inner();
            // Half the ring is the widest range on which the maximum is loose.
            for range in [least..=greatest, 0..=greatest, raw(format, -7.0..=5.0)] {
                let error =
                    worst(party, Softmax(columns), format, &range, &rows(format, &range, columns))
                        .await;
                assert!(error <= 2.0, "{columns} values in {format} err by {error}");
            }
        }
        Ok(())
    });
}

/// A cut-off at 8, as in the paper, gives 1.
#[test]
fn many_small_exponentials_still_count() {
    for config in [Config::default(), Config::paper()] {
        play(config, async |party| {
            let (format, mut row) = (format(37, 12), vec![format(37, 12).encode(-8.01)?; 768]);
            row[0] = 0;
            let y =
                Softmax(768).apply(party, &share(party, format, &format.raw_range(), &row)).await?;
            assert!((y.reveal(party).await?[0] - 0.797).abs() < 0.001);
            Ok(())
        });
    }
}

/// A large batch on a fast link takes other comparisons, and another tournament.
#[test]
fn softmax_is_within_2_ulp_in_a_large_batch() {
    play(Config::default().link(Link::Fast), async |party| {
        let (format, range) = (format(37, 12), -30 << 12..=30 << 12);
        let values = uniform(&range, 1 << 16, 5);
        assert!(worst(party, Softmax(64), format, &range, &values).await <= 2.0);
        Ok(())
    });
}

#[test]
fn the_logarithms_of_softmax_are_below_1_ulp() {
    let cases = [
        (37, 12, 1),
        (37, 12, 3),
        (37, 12, 768),
        (37, 16, 9),
        (37, 20, 100),
        (64, 24, 65),
        (16, 8, 7),
        (12, 2, 4),
    ];
    play(Config::default(), async |party| {
        for (bits, frac, columns) in cases {
            for function in [LogSoftmax(columns), LogSumExp(columns)] {
                let format = format(bits, frac);
                for range in [function.domain(format, Profile::Fast)?, raw(format, -7.0..=5.0)] {
                    let values = rows(format, &range, columns);
                    let error = worst(party, function, format, &range, &values).await;
                    assert!(error < 1.0, "{function:?} in {format} errs by {error}");
                }
            }
        }
        Ok(())
    });
}

/// The logarithm of a rounded softmax would be minus infinity for the first two.
#[test]
fn log_softmax_keeps_what_softmax_rounds_to_0() {
    for (config, frac) in [(Config::default(), 12), (Config::default(), 24), (Config::paper(), 12)]
    {
        play(config, async |party| {
            let x = Fixed::public(party, &[0.0, 3.0, 17.0], format(37, frac))?;
            let y = LogSoftmax(3).apply(party, &x).await?.reveal(party).await?;
            for (y, expected) in
                y.into_iter().zip([-17.000_000_873, -14.000_000_873, -0.000_000_873])
            {
                assert!((y - expected).abs() < x.format().decode(1), "{y}");
            }
            Ok(())
        });
    }
}

#[test]
fn layer_norm_and_rms_norm_are_within_2_ulp_for_any_variance() {
    let cases = [
        (37, 12, 1),
        (37, 12, 2),
        (37, 12, 768),
        (37, 16, 50),
        (37, 20, 7),
        (64, 20, 128),
        (16, 8, 10),
    ];
    play(Config::default(), async |party| {
        for (bits, frac, columns) in cases {
            let format = format(bits, frac);
            let domain = LayerNorm(columns, 0.0).domain(format, Profile::Fast)?;
            let large =
                (-1 << (19 + frac)).max(*domain.start())..=(1 << (19 + frac)).min(*domain.end());
            let narrow = raw(format, -50.0..=50.0);
            for (range, epsilon) in [
                (&domain, 0.0),
                (&domain, 1.0),
                (&large, 1e-12),
                (&large, 1e-5),
                (&narrow, 0.0),
                (&narrow, 1e-9),
            ] {
                // One value lies a step of any size from the others, at the range's end and at 0.
                let mut values = rows(format, range, columns);
                for (base, bit) in [*range.start(), 0]
                    .into_iter()
                    .flat_map(|base| (0..frac).step_by(3).map(move |bit| (base, bit)))
                {
                    values.extend((0..columns).map(|at| base + (i64::from(at == 0) << bit)));
                }
                values.extend(vec![0; columns]);
                for function in [LayerNorm(columns, epsilon), RmsNorm(columns, epsilon)] {
                    let error = worst(party, function, format, range, &values).await;
                    assert!(error <= 2.0, "{function:?} on {range:?} in {format} errs by {error}");
                }
            }
        }
        Ok(())
    });
}

#[test]
fn maximum_position_and_mean_are_right() {
    play(Config::default(), async |party| {
        for (bits, columns) in [(37, 1), (37, 2), (64, 3), (16, 7), (37, 50), (64, 129), (37, 1001)]
        {
            let format = format(bits, 8);
            for range in [format.raw_range(), -3..=2] {
                let values = rows(format, &range, columns);
                let x = share(party, format, &range, &values);
                let ys = [
                    max(party, &x, columns).await?,
                    argmax(party, &x, columns).await?,
                    mean(party, &x, columns).await?,
                ];
                let [greatest, position, mean] = [
                    open(party, &ys[0]).await?,
                    open(party, &ys[1]).await?,
                    open(party, &ys[2]).await?,
                ];
                for (at, row) in values.chunks(columns).enumerate() {
                    assert_eq!(Some(&greatest[at]), row.iter().max());
                    assert_eq!(
                        position[at],
                        (row.iter().position(|&value| value == greatest[at]).unwrap() as i64) << 8
                    );
                    let excess: i128 =
                        row.iter().map(|&value| i128::from(value) - i128::from(mean[at])).sum();
                    assert!(excess.abs() < columns as i128);
                }
            }
        }
        Ok(())
    });
}
