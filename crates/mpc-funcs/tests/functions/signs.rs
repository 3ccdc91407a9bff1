//! Reciprocals, negative powers and quotients, on ranges that hold 0.

use mpc_funcs::Function::{Pow, Recip};
use mpc_funcs::*;

use crate::sample::*;

#[test]
fn reciprocals_take_either_sign() {
    play(Config::default(), async |party| {
        let x = Fixed::public(party, &[-5.0, 8.0, 0.0], format(37, 12))?;
        let y = recip(party, &x).await?.reveal(party).await?;
        assert!((y[0] + 0.2).abs() < 1.0 / 4096.0 && y[1..] == [0.125, 0.0], "{y:?}");
        assert_eq!(Recip.domain(x.format(), Profile::Fast)?, 1..=(1 << 36) - 1);
        Ok(())
    });
}

#[test]
fn a_value_near_0_gives_the_largest_power_that_fits() {
    play(Config::default(), async |party| {
        for (bits, frac) in [(37, 12), (37, 16), (37, 20), (64, 20), (64, 30), (16, 12)] {
            for (function, degree) in [(Recip, 1.0), (Pow(-2.0), 2.0), (Pow(-3.0), 3.0)] {
                let format = format(bits, frac);
                let (min, max) = function.full_domain(format, Profile::Fast)?.into_inner();
                assert_eq!(min..=max, format.raw_range());
                let limit = if function == Recip { 2f64.powi(48) } else { 2f64.powi(43) / degree };
                let (one, limit) = (2f64.powi(frac as i32), limit.min(max as f64));
                let least = (one * (one / limit).powf(1.0 / degree) + 1e-9) as i64 + 1;
                for range in [min..=max, 0..=max, -3..=0, 0..=0] {
                    let values = [probes(format, &range), in_every_way([0, -1, 1])].concat();
                    let values: Vec<_> = values.into_iter().filter(|x| range.contains(x)).collect();
                    let y = function.apply(party, &share(party, format, &range, &values)).await?;
                    let raised = |&x: &i64| {
                        if x.unsigned_abs() < least as u64 { x.signum() * least } else { x }
                    };
                    let raised: Vec<_> = values.iter().map(raised).collect();
                    let errors = function.errors(format, &raised, &open(party, &y).await?)?;
                    assert!(
                        errors.iter().all(|&error| error < 1.0),
                        "{function:?} on {range:?} in {format}"
                    );
                }
            }
        }
        Ok(())
    });
}

#[test]
fn quotients_take_either_sign_and_saturate_near_0() {
    play(Config::default(), async |party| {
        for (bits, frac) in [(37, 12), (37, 20), (64, 16), (16, 8)] {
            let format = format(bits, frac);
            let (whole, small) = (format.raw_range(), raw(format, -0.25..=0.25));
            let limit = i128::from(*whole.end() - 2).min(1 << 44);
            for (above, below) in
                [(&whole, &whole), (&small, &whole), (&whole, &(0..=9)), (&(3..=9), &small)]
            {
                let ends = |range: &Range| [*range.start(), -1, 0, 1, *range.end()];
                let pairs = ends(above).into_iter().flat_map(|x| ends(below).map(|y| (x, y)));
                let probed = probes(format, above)
                    .into_iter()
                    .cycle()
                    .step_by(37)
                    .zip(probes(format, below));
                let pairs = pairs.flat_map(|pair| [pair; WAYS]).chain(probed);
                let (xs, ys): (Vec<_>, Vec<_>) =
                    pairs.filter(|(x, y)| above.contains(x) && below.contains(y)).unzip();
                let (x, y) = (share(party, format, above, &xs), share(party, format, below, &ys));
                let quotients = divide(party, &x, &y).await?;
                for ((q, x), y) in open(party, &quotients).await?.into_iter().zip(xs).zip(ys) {
                    let (q, x, y) = (i128::from(q), i128::from(x) << frac, i128::from(y));
                    let is_right = match y {
                        0 => q == 0,
                        _ if x.abs() >= limit * y.abs() => q == limit * x.signum() * y.signum(),
                        _ => (q * y - x).abs() < 2 * y.abs(),
                    };
                    assert!(is_right, "{x} / {y} gives {q} in {format}");
                }
            }
        }
        Ok(())
    });
}
