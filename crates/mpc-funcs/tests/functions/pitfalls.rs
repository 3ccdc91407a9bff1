//! Kinds of fault that users of other libraries have met. Each gives the right value, or an error
//! that names the cause.

use mpc_funcs::Function::*;
use mpc_funcs::*;

use crate::sample::*;

/// `value`, shared in every way.
fn shared(party: &Party, format: Format, range: &Range, value: f64) -> Fixed {
    share(party, format, range, &[format.encode(value).unwrap(); WAYS])
}

async fn is_near(party: &mut Party, y: Result<Fixed>, expected: f64, ulp: f64) -> bool {
    let y = y.unwrap();
    y.reveal(party)
        .await
        .unwrap()
        .iter()
        .all(|value| (value - expected).abs() <= ulp * y.format().decode(1))
}

#[test]
fn tails_and_extreme_operands_are_right() {
    play(Config::default(), async |party| {
        for (function, (bits, frac), x, expected, ulp) in [
            (Sigmoid, (37, 12), -11.0, 0.5 / 4096.0, 0.5),
            (Erf, (37, 12), -3.5, -1.0, 0.0),
            (Gelu, (37, 12), -50.0, 0.0, 0.0),
            (Exp, (37, 12), -21.0, 0.0, 0.0),
            (ExpNeg, (64, 12), 2e15, 0.0, 0.0),
            (Recip, (37, 12), 700.0, 0.001_428_571, 1.0),
            (Sqrt, (32, 8), 400_000.0, 632.455_532, 1.0),
            (Log, (37, 12), 1.0 / 4096.0, -8.317_766, 1.0),
            (Cos, (64, 32), 3.5, -0.936_456_687_290_796, 1.0),
        ] {
            let format = format(bits, frac);
            let y = function
                .apply(party, &shared(party, format, &function.domain(format, Profile::Fast)?, x))
                .await;
            assert!(is_near(party, y, expected, ulp).await, "{function:?}");
        }
        Ok(())
    });
}

#[test]
fn quotients_are_right_with_large_operands_and_few_fraction_bits() {
    play(Config::default(), async |party| {
        for (format, above, below) in [
            (format(37, 12), 4e6, 40.0),
            (format(37, 12), 1.0, 700.0),
            (format(32, 4), 120.0, 20.0),
        ] {
            let x = shared(party, format, &raw(format, -4e6..=4e6), above);
            let y = shared(party, format, &raw(format, 1.0..=1000.0), below);
            let (secret, public) =
                (divide(party, &x, &y).await, divide_public(party, &x, -below).await);
            assert!(
                is_near(party, secret, above / below, 2.0).await
                    && is_near(party, public, -above / below, 1.0).await
            );
        }
        Ok(())
    });
}

#[test]
fn a_product_beyond_the_format_is_refused_and_a_wider_one_holds_it() {
    play(Config::default(), async |party| {
        let narrow = format(37, 12);
        let x = shared(party, narrow, &raw(narrow, 0.0..=1.3e6), 1_200_000.5);
        let refusal = multiply(party, &x, &x).await.unwrap_err();
        assert!(
            matches!(refusal, Error::Overflow(_)) && refusal.to_string().contains("use more bits")
        );
        let x = convert(party, &x, format(64, 12)).await?;
        let square = multiply(party, &x, &x).await;
        assert!(is_near(party, square, 1_440_001_200_000.25, 0.0).await);
        Ok(())
    });
}

#[test]
fn a_mean_is_right_where_the_sum_would_overflow() {
    play(Config::default(), async |party| {
        let format = format(37, 12);
        let values: Vec<_> = (0..10_000).map(|at| (16_000_000 + at) << 12).collect();
        let x = share(party, format, &format.raw_range(), &values);
        assert!(matches!(x.sum(10_000), Err(Error::Overflow(_))));
        let y = mean(party, &x, 10_000).await;
        assert!(is_near(party, y, 16_004_999.5, 0.0).await);
        Ok(())
    });
}

#[test]
fn an_input_equals_the_same_public_constant() {
    play(Config::default(), async |party| {
        let (format, values) = (format(37, 12), [10.07, -10.07]);
        let own = match party.role() {
            Role::Zero => Private::new(&values, format, -10.07..=10.07)?,
            Role::One => Private::of_peer(2, format, -10.07..=10.07)?,
        };
        let x = Fixed::input(party, &own).await?;
        let same = equal(party, &x, &Fixed::public(party, &values, format)?).await?;
        assert_eq!(prims::reveal_bits(party, &same).await?, [true; 2]);
        assert_eq!(x.plus_public(party, -10.07)?.reveal(party).await?[0], 0.0);
        Ok(())
    });
}
