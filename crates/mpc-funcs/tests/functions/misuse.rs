//! Programs that are wrong get an error, never a wrong number, a panic or a secret.

use std::sync::Mutex;

use mpc_funcs::Function::*;
use mpc_funcs::prims::{Batch, Ring, Shares};
use mpc_funcs::*;

use crate::sample::*;

/// Shares two values that party 0 knows.
async fn input(party: &mut Party, values: [f64; 2]) -> Result<Fixed> {
    let private = match party.role() {
        Role::Zero => Private::new(&values, format(37, 12), -9.0..=9.0)?,
        Role::One => Private::of_peer(2, format(37, 12), -9.0..=9.0)?,
    };
    Fixed::input(party, &private).await
}

fn disagrees<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::Ot(ot::Error::Disagreement { .. })))
}

/// Steps on two inputs, of which party 1 takes another version than party 0.
type Steps = fn(&Party, bool, &Fixed, &Fixed) -> Result<Fixed>;

const DIFFERING: [Steps; 11] = [
    |_, other, a, _| a.gather(if other { [1, 0] } else { [0, 1] }),
    |_, other, a, b| if other { a - b } else { a + b },
    |_, other, a, b| if other { b - a } else { a - b },
    |_, other, a, b| Ok(if other { b } else { a }.clone()),
    |_, other, a, _| a * if other { -2 } else { 2 },
    |_, other, a, _| if other { -a } else { Ok(a.clone()) },
    |party, other, a, _| a.plus_public(party, if other { 1.0 } else { 2.0 }),
    |party, other, a, _| Fixed::public(party, &[0.0, f64::from(other), 1.0], a.format()),
    |_, other, a, _| Ok(a.slice(if other { 1..2 } else { 0..1 })),
    |_, other, a, b| {
        Ok(Fixed::concat(if other { [b, a] } else { [a, b] }.map(Fixed::clone)).unwrap())
    },
    |_, other, a, _| {
        let sums = a.gather([0, 1, 1, 0, 1, 1])?.sum(if other { 2 } else { 3 })?;
        sums.gather([0])
    },
];

#[test]
fn different_local_steps_fail_on_both_sides_at_the_next_call() {
    for (number, steps) in DIFFERING.into_iter().enumerate() {
        for next in 0..9 {
            play(Config::default(), async |party| {
                let (a, b) = (input(party, [1.0, 2.0]).await?, input(party, [3.0, 5.0]).await?);
                // With the ranges made alike, nothing but the steps tells the parties apart.
                let x =
                    steps(party, party.role() == Role::One, &a, &b)?.assume_range(1.0..=99.0)?;
                let sound = a.gather(vec![0; x.len()])?;
                let bits = Bits::new(&vec![false; x.len()]);
                let failed = match next {
                    0 => disagrees(x.reveal(party).await),
                    1 => disagrees(x.reveal_to(party, Role::One).await),
                    2 => disagrees(x.refresh(party).await),
                    3 => disagrees(relu(party, &x).await),
                    4 => disagrees(multiply(party, &sound, &x).await),
                    5 => disagrees(divide(party, &sound, &x).await),
                    6 => disagrees(select(party, &bits, &sound, &x).await),
                    7 => disagrees(matmul(party, &sound, &x, 1).await),
                    _ => {
                        let copy = party.batch("op=copy", &x, |_, x| async { Ok(x) }).await?;
                        disagrees(copy.reveal(party).await)
                    }
                };
                assert!(failed, "steps {number}, call {next}");
                Ok(())
            });
        }
    }
}

#[test]
fn like_steps_pass_and_cost_no_flight() {
    play(Config::default(), async |party| {
        let (a, b) = (input(party, [1.0, 2.0]).await?, input(party, [3.0, 5.0]).await?);
        let sum = if party.role() == Role::Zero { &a + &b } else { &b + &a };
        let x = (sum? * 2 - &a)?.gather([1, 0])?;
        // One party's refusals and forecasts are its own affair.
        if party.role() == Role::One {
            assert!(sqrt(party, &x).await.is_err());
            party.cost(async |party| relu(party, &x).await).await?;
        }
        let y = relu(party, &x).await?;
        let flights = async |party: &mut Party, x: &Fixed| {
            party.cost(async |party| x.reveal(party).await).await.map(|cost| cost.flights)
        };
        assert_eq!(flights(party, &x).await?, flights(party, &a).await?);
        assert_eq!(y.reveal(party).await?, [12.0, 7.0]);
        Ok(())
    });
}

#[test]
fn tables_of_different_lengths_fail_on_both_sides() {
    play(Config::default(), async |party| {
        let row = Shares::constant(party.role(), Ring::new(8)?, 5, 1);
        let index = Shares::constant(party.role(), Ring::new(2)?, 3, 1);
        let table = vec![row; 3 + party.role().index()];
        assert!(disagrees(prims::lookup_shared(party, &index, &table).await));
        Ok(())
    });
}

#[test]
fn appending_another_format_fails_the_next_call_that_can() {
    play(Config::default(), async |party| {
        for other in [format(16, 12), format(64, 12), format(37, 8)] {
            let parts = [(1.0, format(37, 12)), (-1.0, other)];
            let parts =
                parts.map(|(value, format)| Fixed::public(party, &[value], format).unwrap());
            let mixed = Fixed::concat(parts).unwrap();
            let before = party.stats();
            for x in [mixed.slice(0..2), Fixed::concat([mixed.slice(0..0), mixed.clone()]).unwrap()]
            {
                let errors = [
                    x.reveal(party).await.err(),
                    x.refresh(party).await.err(),
                    relu(party, &x).await.err(),
                    mean(party, &x, 2).await.err(),
                    matmul(party, &x, &x, 1).await.err(),
                    prims::reveal(party, &(x.as_ref() * 3)).await.err(),
                    (&x + &x).err(),
                    (&x * 2).err(),
                    x.plus_public(party, 1.0).err(),
                    x.sum(2).err(),
                    x.gather([0]).err(),
                    x.assume_range(0.0..=1.0).err(),
                ];
                for (number, error) in errors.into_iter().enumerate() {
                    let message = error.map(|error| error.to_string()).unwrap_or_default();
                    assert!(message.contains("different rings or formats"), "call {number}");
                }
            }
            assert_eq!(party.stats(), before);
        }

        let shares = |bits, len| Shares::constant(Role::One, Ring::new(bits).unwrap(), 0, len);
        assert!(Shares::concat([shares(8, 1), shares(9, 1)]).unwrap().row_sums(1).is_err());
        let uneven = Vec::concat([vec![shares(8, 1)], vec![shares(8, 1); 2]]).unwrap();
        assert!(matches!(uneven.checked_count(), Err(Error::Length(2, 1))));
        let pair = (shares(8, 1), shares(8, 2));
        let copy = party.batch("op=copy", &pair, |_, pair| async { Ok(pair) }).await;
        assert!(matches!(copy, Err(Error::Length(1, 2))));
        Ok(())
    });
}

#[test]
fn a_rehearsal_hands_the_program_zeros() {
    play(Config::default(), async |party| {
        let own = Fixed::from_shares(vec![12_345, 678], format(37, 12))?;
        party
            .cost(async |party| {
                assert!(party.is_rehearsal());
                assert_eq!(input(party, [1.0, 2.0]).await?.shares(), [0; 2]);
                assert_eq!(own.refresh(party).await?.shares(), [0; 2]);
                assert_eq!(own.reveal(party).await?, [0.0; 2]);
                assert!(own.reveal_to(party, Role::One).await?.is_none_or(|x| x == [0.0; 2]));
                assert_eq!(prims::reveal_bits(party, &Bits::new(&[true])).await?, [false]);
                Ok(())
            })
            .await?;

        // A batch rehearses its first row.
        let log = &Mutex::new(Vec::new());
        let logged = party.batch("op=log", &own, |mut party, x| async move {
            let values = x.reveal_raw(&mut party).await?;
            log.lock().unwrap().extend(values);
            Ok(x)
        });
        logged.await?;
        let mut log = log.lock().unwrap();
        log.retain(|&value| value != 0);
        assert_eq!(*log, [24_690, 1356]);
        Ok(())
    });
}

#[test]
fn a_value_from_a_rehearsal_cannot_be_used_for_real() {
    play(Config::default(), async |party| {
        let (x, mut escaped) = (input(party, [1.0, 2.0]).await?, None);
        party.cost(async |party| relu(party, &x).await.map(|y| escaped = Some(y))).await?;
        assert!(disagrees(escaped.unwrap().reveal(party).await));
        Ok(())
    });
}

#[test]
fn clamp_holds_after_a_false_range() {
    play(Config::default(), async |party| {
        let format = format(37, 12);
        let (min, max) = format.raw_range().into_inner();
        let values = in_every_way([min, -100 << 12, -1, 3 << 12, 100 << 12, max]);
        for limit in [1i32, 10] {
            let x = share(party, format, &(-1 << 12..=1 << 12), &values);
            let y = clamp(party, &x, f64::from(-limit)..=f64::from(limit)).await?;
            let limit = i64::from(limit) << 12;
            let expected = values.iter().map(|&value| value.clamp(-limit, limit));
            assert!(y.reveal_raw(party).await?.into_iter().eq(expected));
        }
        Ok(())
    });
}

#[test]
fn saturation_is_exact_and_pays_only_for_the_ends_that_it_needs() {
    play(Config::default(), async |party| {
        let (format, range) = (format(37, 0), -20..=20);
        let values = in_every_way(range.clone());
        let x = share(party, format, &range, &values);
        let mut cots = Vec::new();
        for (low, high) in [(-20, 20), (-30, 4), (-4, 30), (-4, 4), (3, 3), (25, 30), (-30, -25)] {
            let limits = low as f64..=high as f64;
            let cost = party.cost(async |party| saturate(party, &x, limits.clone()).await).await?;
            cots.push(cost.cots());
            let y = saturate(party, &x, limits).await?;
            assert!(
                open(party, &y).await?.into_iter().eq(values.iter().map(|&x| x.clamp(low, high)))
            );
        }
        assert!(cots[0] == 0 && cots[1] < cots[3] && cots[2] < cots[3], "{cots:?}");
        Ok(())
    });
}

#[test]
fn absurd_sizes_and_parameters_are_refused_or_work() {
    play(Config::default(), async |party| {
        let format = format(37, 12);
        let one = share(party, format, &(1..=9), &[5]);
        assert!(one.gather(0..).is_err() && one.gather(std::iter::repeat(0)).is_err());
        assert!(Private::of_peer(usize::MAX, format, 0.0..=1.0).is_err());
        let peer = party.role().peer();
        assert!(prims::input::<u64>(party, peer, format.ring(), usize::MAX, None).await.is_err());
        let endless = party.batch("op=none", usize::MAX, |_, _| async { Ok(Bits::default()) });
        assert!(endless.await.is_err());
        let long = one.gather(vec![0; 1 << 20])?;
        assert!(matches!(matmul(party, &long, &long, 1).await, Err(Error::Parameter(_))));
        let nothing = one.gather([])?;
        assert!(matmul(party, &one, &nothing, 1).await?.is_empty());
        assert!(matmul(party, &nothing, &one, 1).await?.is_empty());
        let no_terms = paper::Separable::new(format, u32::MAX, u32::MAX);
        assert!(no_terms.apply(party, &one, format, 0.0..=1.0).await.is_err());

        // Neither outcome is wrong here, so long as it is no panic and the party goes on.
        for size in [0, 1 << 31, 1 << 36, 1 << 62, usize::MAX] {
            for x in [&nothing, &one] {
                for function in [
                    Softmax(size),
                    LogSoftmax(size),
                    LogSumExp(size),
                    LayerNorm(size, 0.5),
                    RmsNorm(size, 0.5),
                    Trunc(size as u32),
                ] {
                    let _ = function.domain(format, Profile::Fast);
                    let _ = function.errors(format, &[], &[]);
                    let _ = function.apply(party, x).await;
                }
                let _ = (max(party, x, size).await, argmax(party, x, size).await, x.sum(size));
                let _ = (mean(party, x, size).await, matmul(party, x, x, size).await);
            }
        }
        for real in [0.0, f64::MIN_POSITIVE, 5e-324, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN] {
            for function in [Power(real), Pow(real), LeakyRelu(real), LayerNorm(1, real)] {
                let _ = (function.domain(format, Profile::Fast), function.apply(party, &one).await);
                let _ = function.errors(format, &[-5, 5], &[0, 0]);
            }
            let _ = multiply_public(party, &one, real).await;
            let _ = divide_public(party, &one, real).await;
            let _ = (clamp(party, &one, real..=real).await, one.plus_public(party, real));
            let _ = Smooth::plan(|x| x * real, 0.0..=1.0, format);
        }
        for frac in [50, 62, 63] {
            let x = share(party, Format::new(64, frac)?, &(1..=9), &[5; 3]);
            let others = [
                Pow(2.5),
                LeakyRelu(0.1),
                LogSoftmax(3),
                Softmax(3),
                LayerNorm(3, 1.0),
                RmsNorm(1, 1.0),
            ];
            for function in Function::NAMED.iter().chain(&others) {
                let _ = function.full_domain(x.format(), Profile::Fast);
                let _ = party.cost(async |party| function.apply(party, &x).await).await;
            }
        }
        assert_eq!(one.reveal_raw(party).await?, [5]);
        Ok(())
    });
}
