//! Many small steps add up to what they should, whatever their shares.

use mpc_funcs::*;

use crate::sample::*;

const STEPS: usize = 10_000;

/// Five standard deviations of the sum of that many roundings of 0.3.
const SPREAD: i64 = 230;

/// `STEPS` copies of a raw value, shared in every way, or all with the shares `(value, 0)`.
fn copies(party: &Party, format: Format, range: &Range, value: i64) -> [Fixed; 2] {
    let own = if party.role() == Role::Zero { format.ring().reduce(value as u64) } else { 0 };
    let lopsided = Fixed::from_shares(vec![own; STEPS], format).unwrap();
    [
        share(party, format, range, &[value; STEPS]),
        lopsided.assume_raw_range(range.clone()).unwrap(),
    ]
}

#[test]
fn ten_thousand_updates_of_three_tenths_come_to_three_thousand() {
    play(Config::default().insecure_test_seed(1), async |party| {
        let (coarse, fine) = (format(64, 12), format(64, 28));
        for sign in [1, -1] {
            let mut sums = Vec::new();
            for x in copies(party, fine, &fine.raw_range(), sign * 19_661) {
                sums.push(convert_unbiased(party, &x, coarse).await?);
            }
            for x in copies(party, coarse, &(-9..=9), sign) {
                sums.push(multiply_public_unbiased(party, &x, 0.3).await?);
            }
            for steps in sums {
                let steps = open(party, &steps).await?;
                assert!(steps.iter().all(|&step| step == 0 || step == sign));
                let sum: i64 = steps.iter().sum();
                assert!((sum - sign * 3000).abs() < SPREAD, "{sum}");
            }
        }
        Ok(())
    });
}

#[test]
fn the_mean_error_is_below_a_hundredth_at_every_fraction() {
    play(Config::default().insecure_test_seed(2), async |party| {
        for eighths in 0..8 {
            let [_, x] = copies(party, format(20, 3), &(-99..=99), 40 + eighths);
            let x = x.gather((0..5 * STEPS).map(|at| at % STEPS))?;
            let y = convert_unbiased(party, &x, format(20, 0)).await?;
            let y = open(party, &y).await?;
            assert!(y.iter().all(|&y| y == 5 || y == 6 && eighths > 0));
            let mean = y.iter().sum::<i64>() as f64 / y.len() as f64;
            assert!((mean - 5.0 - eighths as f64 / 8.0).abs() < 0.01, "{eighths}: {mean}");
        }
        Ok(())
    });
}
