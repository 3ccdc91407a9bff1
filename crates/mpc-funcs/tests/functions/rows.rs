//! Functions of whole rows.

use mpc_funcs::Function::{LayerNorm, Softmax};
use mpc_funcs::{Config, Format, Profile, argmax, max, mean};

use crate::sample::*;

/// Rows that are all equal, spread over the range, close together, or one value against the rest.
fn rows(format: Format, range: &Range, columns: usize) -> Vec<i64> {
    let (low, high, one) = (*range.start(), *range.end(), 1i64 << format.frac());
    let one_against = |first: i64, rest: i64| {
        (0..columns).map(|at| if at == 0 { first } else { rest }.max(low)).collect()
    };
    let near_top = |width: i64| high.saturating_sub(width).max(low)..=high;
    let mut rows = vec![
        vec![low; columns],
        vec![high; columns],
        one_against(high, low),
        one_against(low, high),
    ];
    rows.extend([1, 3, 8, 11, 15, 19].map(|gap| one_against(high, high - gap * one - one / 100)));
    rows.extend(
        [i64::MAX, 20 * one, 2 * one, one / 2].map(|width| uniform(&near_top(width), columns, 3)),
    );
    rows.push(uniform(range, columns, 4));
    rows.concat().repeat(WAYS.min(1 + 200 / columns))
}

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

#[test]
fn layer_norm_is_within_2_ulp() {
    play(Config::default(), async |party| {
        for (bits, frac, columns) in [
            (37, 12, 1),
            (37, 12, 2),
            (37, 12, 768),
            (37, 16, 50),
            (37, 20, 7),
            (64, 20, 128),
            (16, 8, 10),
        ] {
            let format = format(bits, frac);
            for range in
                [LayerNorm(columns, 0.0).domain(format, Profile::Fast)?, raw(format, -50.0..=50.0)]
            {
                let error = worst(
                    party,
                    LayerNorm(columns, 0.0),
                    format,
                    &range,
                    &rows(format, &range, columns),
                )
                .await;
                assert!(error <= 2.0, "{columns} values in {format} err by {error}");

                // Alternating between two values, a row has a variance of just 2^-6.
                let flat: Vec<_> = (0..columns as i64 * 8)
                    .map(|at| range.start() + ((at % 2) << (frac - 2)))
                    .collect();
                for epsilon in [1e-12, 1e-5, 1.0] {
                    assert!(
                        worst(party, LayerNorm(columns, epsilon), format, &range, &flat).await
                            <= 2.0
                    );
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
