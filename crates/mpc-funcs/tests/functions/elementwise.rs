//! Functions of one argument are below 1 ULP for every input and every pair of shares.

use mpc_funcs::Function::*;
use mpc_funcs::{Config, Format, Function, Party, Profile};

use crate::sample::*;

const EXPONENTIALS: [Function; 6] =
    [ExpNeg, Exp, Power(2.0), Power(0.3), Power(1000.0), Power(1.0)];

/// The named functions, and some with parameters.
fn all() -> Vec<Function> {
    [Function::NAMED, &EXPONENTIALS[2..], &[Pow(3.0), Pow(-0.3), LeakyRelu(0.01)]].concat()
}

/// Every format of these widths that holds 1.
fn formats(widths: &[u32], fracs: &[u32]) -> Vec<Format> {
    let pairs = widths.iter().flat_map(|&bits| fracs.iter().map(move |&frac| (bits, frac)));
    pairs.filter(|(bits, frac)| frac + 2 <= *bits).map(|(bits, frac)| format(bits, frac)).collect()
}

async fn check(
    party: &mut Party,
    function: Function,
    format: Format,
    range: &Range,
    values: &[i64],
) {
    let error = worst(party, function, format, range, values).await;
    assert!(error < 1.0, "{function:?} on {range:?} in {format} errs by {error}");
}

fn on_whole_domains(functions: &[Function], formats: &[Format]) {
    play(Config::default(), async |party| {
        for (&function, &format) in functions
            .iter()
            .flat_map(|function| formats.iter().map(move |format| (function, format)))
        {
            let range = function.domain(format, Profile::Fast)?;
            check(party, function, format, &range, &in_every_way(probes(format, &range))).await;
        }
        Ok(())
    });
}

#[test]
fn exponentials_hold_in_every_format() {
    on_whole_domains(&EXPONENTIALS, &formats(&[16, 21, 32, 37, 64], &[4, 8, 12, 16, 20, 24]));
}

#[test]
fn sine_and_cosine_hold_in_every_format() {
    on_whole_domains(&[Sin, Cos], &formats(&[16, 21, 32, 37, 64], &[4, 8, 12, 16, 20, 24, 32]));
}

#[test]
fn every_named_function_holds_on_its_whole_domain() {
    let odd = vec![format(21, 4), format(32, 24), format(32, 9)];
    on_whole_domains(Function::NAMED, &[formats(&[37, 64], &[12, 16, 20]), odd].concat());
}

#[test]
fn powers_and_leaky_ramps_hold_for_any_parameter() {
    let exponents = [-7.0, -2.0, -1.5, -1e-3, 0.0, 1.0 / 3.0, 1.0, 1.000_001, 2.0, 2.5, 4.0, 101.0];
    let slopes = [-3.0, 0.0, 0.01, 1.0, 1e6];
    let functions = [&exponents.map(Pow)[..], &slopes.map(LeakyRelu)].concat();
    on_whole_domains(&functions, &[format(37, 12), format(37, 16), format(64, 20)]);
}

#[test]
fn results_hold_up_to_2_to_the_48_ulp() {
    play(Config::default(), async |party| {
        let cases = [
            (Exp, 12),
            (Exp, 32),
            (Expm1, 20),
            (Power(0.3), 16),
            (ExpNeg, 46),
            (Sqrt, 24),
            (Sqrt, 33),
            (Rsqrt, 31),
            (Recip, 24),
            (Log, 42),
            (Pow(1.5), 12),
        ];
        for (function, frac) in cases {
            let format = format(64, frac);
            let mut range = function.full_domain(format, Profile::Fast)?;
            if function == Recip {
                range = 1..=*range.end();
            }
            let y = function.apply(party, &share(party, format, &range, &[])).await?;
            assert!(y.raw_range().end().max(&-y.raw_range().start()) >> 42 > 0, "{function:?}");
            check(party, function, format, &range, &probes(format, &range)).await;
        }
        Ok(())
    });
}

/// The true values are from Python's `decimal`, at 60 digits.
#[test]
fn large_exponentials_agree_with_arbitrary_precision() {
    play(Config::default(), async |party| {
        for (frac, x, whole) in [
            (12, 21.0, 5_401_869_248_443),
            (32, 5.5, 1_050_943_846_669),
            (12, 24.75, 229_693_325_266_672),
        ] {
            let format = format(64, frac);
            let range = Exp.full_domain(format, Profile::Fast)?;
            let x = share(party, format, &range, &[format.encode(x)?; 10 * WAYS]);
            let y = Exp.apply(party, &x).await?;
            assert!(open(party, &y).await?.iter().all(|y| (whole..=whole + 1).contains(y)));
        }
        Ok(())
    });
}

#[test]
fn every_input_of_a_16_bit_ring_is_right() {
    play(Config::default(), async |party| {
        let core = EXPONENTIALS.into_iter().chain([Sin, Cos]).map(|function| (function, 8));
        for (function, frac) in core.chain(all().into_iter().map(|function| (function, 12))) {
            let range = function.domain(format(16, frac), Profile::Fast)?;
            check(party, function, format(16, frac), &range, &range.clone().collect::<Vec<_>>())
                .await;
        }
        let (format, range) = (format(37, 12), 0..=8 << 12);
        check(party, ExpNeg, format, &range, &in_every_way(range.clone())).await;
        Ok(())
    });
}

#[test]
fn declared_ranges_hold_however_narrow_or_far_out() {
    let format = format(37, 12);
    play(Config::default(), async |party| {
        for function in all() {
            let domain = function.domain(format, Profile::Fast)?;
            let reals = [
                -8.0..=8.0,
                0.0..=0.0,
                1.0..=1.0,
                -0.01..=0.02,
                0.5..=2.0,
                -700.0..=-3.0,
                9.0..=1000.0,
                5000.0..=5000.5,
            ];
            for range in reals.map(|range| raw(format, range)) {
                let range = *range.start().max(domain.start())..=*range.end().min(domain.end());
                if !range.is_empty() {
                    check(party, function, format, &range, &probes(format, &range)).await;
                }
            }
        }
        let negative = *format.raw_range().start()..=-1;
        check(party, Recip, format, &negative, &probes(format, &negative)).await;
        Ok(())
    });
}

/// A format may be too small for a function, but that is a refusal and never a wrong value.
#[test]
fn tiny_formats_are_right_or_refused() {
    play(Config::default(), async |party| {
        let mut accepted = 0;
        for format in (2..=7).flat_map(|bits| (0..bits).map(move |frac| format(bits, frac))) {
            for function in all() {
                let Ok(range) = function.domain(format, Profile::Fast) else { continue };
                if party
                    .cost(async |party| {
                        function.apply(party, &share(party, format, &range, &[])).await
                    })
                    .await
                    .is_ok()
                {
                    check(party, function, format, &range, &in_every_way(range.clone())).await;
                    accepted += 1;
                }
            }
        }
        assert!(accepted > 600, "{accepted}");
        Ok(())
    });
}

#[test]
fn a_power_reaches_2_to_the_36_ulp() {
    let format = format(64, 12);
    assert!(*Power(2.0).domain(format, Profile::Fast).unwrap().end() >= 24 << 12);
}

/// The true values are from mpmath, at 50 digits.
#[test]
fn the_reference_agrees_with_arbitrary_precision() {
    for (function, input, whole, rest) in [
        (Sin, 9_223_372_036_854_775_807, -208_738, 0.1349),
        (Cos, -9_223_372_036_854_763_463, -1_029_976, 0.4887),
        (ExpNeg, 3_000_001, 59_989, 0.1930),
        (Power(0.3), -9_000_001, 32_248_140_823, 0.1586),
        (Gelu, -1_300_001, -139_788, 0.4014),
        (Silu, 2_500_001, 2_289_034, 0.6363),
        (Erf, 700_001, 686_688, 0.0188),
        (Softplus, -400_001, 545_776, 0.0400),
        (Sigmoid, -2_400_001, 96_524, 0.7590),
        (Rsqrt, 3, 619_925_131, 0.1266),
        (Log, 4_611_686_018_427_387_909, 30_526_334, 0.9161),
    ] {
        let error = function.errors(format(64, 20), &[input], &[whole]).unwrap()[0];
        assert!((error - rest).abs() < 1e-3, "{function:?}: {error}");
    }
}
