//! Softmax and its kin over the values that a mask keeps.

use mpc_funcs::Function::{LogSoftmax, LogSumExp, Softmax};
use mpc_funcs::*;

use crate::sample::*;

/// Each kind of mask, for the same bits.
fn masks(party: &Party, kept: &[bool]) -> Result<[Mask; 4]> {
    let pads = uniform(&(0..=1), kept.len(), 7);
    let share = |(&kept, pad): (&bool, i64)| (pad == 1) ^ (kept && party.role() == Role::One);
    let shares: Vec<_> = kept.iter().zip(pads).map(share).collect();
    let of = |owner| match party.role() == owner {
        true => Ok(Mask::private(kept)),
        false => Mask::of_peer(kept.len()),
    };
    Ok([
        Mask::public(party, kept),
        of(Role::Zero)?,
        of(Role::One)?,
        Mask::shared(Bits::new(&shares)),
    ])
}

#[test]
fn masked_values_have_no_bearing_and_give_exactly_nothing() {
    play(Config::default(), async |party| {
        for (number, (bits, frac, columns)) in
            [(37, 12, 1), (37, 12, 5), (64, 16, 40), (16, 8, 6)].into_iter().enumerate()
        {
            let format = format(bits, frac);
            for range in
                [LogSoftmax(columns).domain(format, Profile::Fast)?, raw(format, 1.0..=2.0)]
            {
                // All rows with nothing kept, with all but their first value, and at random.
                let values = rows(format, &range, columns).repeat(3);
                let draws = uniform(&(0..=1), values.len(), 6);
                let keeps = |at: usize| {
                    [false, !at.is_multiple_of(columns), draws[at] == 1][3 * at / values.len()]
                };
                let kept: Vec<_> = (0..values.len()).map(keeps).collect();
                let (x, mask) =
                    (share(party, format, &range, &values), &masks(party, &kept)?[number]);

                let weights = masked_softmax(party, &x, mask, columns).await?;
                let logs = masked_log_softmax(party, &x, mask, columns).await?;
                let sums = masked_logsumexp(party, &x, mask, columns).await?;
                let nothing = *logs.raw_range().start();
                assert!(format.decode(nothing).exp() * f64::from(1 << frac) < 0.01);
                let (weights, logs) = (open(party, &weights).await?, open(party, &logs).await?);

                for (row, sum) in open(party, &sums).await?.into_iter().enumerate() {
                    let (on, off): (Vec<_>, Vec<_>) =
                        (row * columns..(row + 1) * columns).partition(|&at| kept[at]);
                    let nothing = if on.is_empty() { 0 } else { nothing };
                    assert!(off.iter().all(|&at| weights[at] == 0 && logs[at] == nothing));
                    if on.is_empty() {
                        assert_eq!(sum, 0);
                        continue;
                    }
                    let pick = |all: &[i64]| on.iter().map(|&at| all[at]).collect::<Vec<_>>();
                    let within = |function: Function, results: &[i64], bound: f64| {
                        let errors = function.errors(format, &pick(&values), results).unwrap();
                        errors.iter().all(|&error| error < bound)
                    };
                    assert!(within(Softmax(on.len()), &pick(&weights), 2.0));
                    assert!(within(LogSoftmax(on.len()), &pick(&logs), 1.0));
                    assert!(within(LogSumExp(on.len()), &[sum], 1.0));
                }
            }
        }
        Ok(())
    });
}

#[test]
fn a_mask_costs_little_on_the_whole_ring() {
    play(Config::default(), async |party| {
        let format = format(37, 12);
        let (min, max) = format.raw_range().into_inner();
        let x = share(party, format, &(min..=max), &[min, max, min, min]);
        let mask = Mask::public(party, &[true, false, false, true]);
        let plain = party.cost(async |party| softmax(party, &x, 4).await).await?;
        let masked = party.cost(async |party| masked_softmax(party, &x, &mask, 4).await).await?;
        assert!(masked.payload_bits < plain.payload_bits * 21 / 20);
        let y = masked_softmax(party, &x, &mask, 4).await?;
        let y = open(party, &y).await?;
        assert!(y[1..3] == [0; 2] && y[0].abs_diff(2048) < 2 && y[3].abs_diff(2048) < 2);
        Ok(())
    });
}

#[test]
fn masks_that_differ_or_do_not_fit_are_errors() {
    type Make = fn(&Party, bool) -> Mask;
    let differing: [Make; 2] =
        [|party, other| Mask::public(party, &[true, other]), |_, _| Mask::private(&[true; 2])];
    for mask in differing {
        play(Config::default(), async |party| {
            let x = Fixed::public(party, &[1.0, 2.0], format(37, 12))?;
            let short = masked_softmax(party, &x, &Mask::of_peer(1)?, 2).await;
            assert!(matches!(short, Err(Error::Length(2, 1))));
            let mask = mask(party, party.role() == Role::One);
            let error = masked_softmax(party, &x, &mask, 2).await.unwrap_err();
            assert!(error.to_string().contains("this side has mask="), "{error}");
            Ok(())
        });
    }
}
