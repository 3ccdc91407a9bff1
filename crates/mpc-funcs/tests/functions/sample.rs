//! Inputs and shares that are likely to break a protocol, and the means to run one on them.

use std::ops::RangeInclusive;

use chacha20::ChaCha8Rng;
use mpc_funcs::{Config, Fixed, Format, Function, Party, Result, run_local};
use rand_core::{Rng, SeedableRng};

pub type Range = RangeInclusive<i64>;

/// How many ways [`share`] has of splitting a value.
pub const WAYS: usize = 7;

pub fn format(bits: u32, frac: u32) -> Format {
    Format::new(bits, frac).unwrap()
}

pub fn raw(format: Format, range: RangeInclusive<f64>) -> Range {
    format.encode(*range.start()).unwrap()..=format.encode(*range.end()).unwrap()
}

pub fn play(config: Config, program: impl AsyncFn(&mut Party) -> Result<()> + Sync) {
    run_local(config, program).unwrap();
}

/// This party's shares. By position they are uniform, lopsided either way, at the ring's middle or
/// end, or on a border between segments of any length.
pub fn share(party: &Party, format: Format, range: &Range, values: &[i64]) -> Fixed {
    let (mut rng, ring) = (ChaCha8Rng::seed_from_u64(values.len() as u64), format.ring());
    let own = |(index, &value): (usize, &i64)| {
        let (word, low) = (rng.next_u64(), u64::MAX >> (rng.next_u32() % 64));
        let given: [u64; WAYS] =
            [word, 0, word, (1 << (ring.bits() - 1)) - word % 2, u64::MAX, word | low, word & !low];
        let holder = if index % WAYS == 1 { index / WAYS % 2 } else { rng.next_u32() as usize % 2 };
        let given = given[index % WAYS];
        ring.reduce(if party.role().index() == holder {
            given
        } else {
            (value as u64).wrapping_sub(given)
        })
    };
    Fixed::from_shares(values.iter().enumerate().map(own).collect(), format)
        .unwrap()
        .assume_raw_range(range.clone())
        .unwrap()
}

/// Each value once for each way of sharing it.
pub fn in_every_way(values: impl IntoIterator<Item = i64>) -> Vec<i64> {
    values.into_iter().flat_map(|value| [value; WAYS]).collect()
}

pub fn uniform(range: &Range, count: usize, seed: u64) -> Vec<i64> {
    let (mut rng, size) =
        (ChaCha8Rng::seed_from_u64(seed), u128::from(range.end().abs_diff(*range.start())) + 1);
    (0..count)
        .map(|_| range.start().wrapping_add(((u128::from(rng.next_u64()) * size) >> 64) as i64))
        .collect()
}

/// The ends of the range, and what lies around every multiple of 1/8 up to 32 and every multiple
/// of 1/8 of a power of two, from either end and from 0. Segments, cut-offs and normalisation have
/// their borders there. Then values of every size at random.
pub fn probes(format: Format, range: &Range) -> Vec<i64> {
    let eighths = (0..=256).map(|eighths: i128| eighths << format.frac() >> 3);
    let steps: Vec<_> = (0..format.bits())
        .flat_map(|bit| [4, 6, 7].map(|top: i128| top << bit >> 2))
        .chain(eighths)
        .collect();
    let anchors = [(*range.start(), 1), (*range.end(), -1), (0, 1), (0, -1)];
    let borders = anchors
        .iter()
        .flat_map(|&(anchor, sign)| steps.iter().map(move |step| i128::from(anchor) + sign * step));
    let borders = borders
        .flat_map(|border| [border - 1, border])
        .filter_map(|value| i64::try_from(value).ok());
    let any_size = uniform(&format.raw_range(), 1500, 1)
        .into_iter()
        .zip(0..)
        .map(|(value, at)| value >> (at % format.bits()));
    let mut values: Vec<_> = borders
        .chain(any_size)
        .chain(uniform(range, 300, 2))
        .filter(|value| range.contains(value))
        .collect();
    values.sort_unstable();
    values.dedup();
    values
}

/// Opens `y`, and checks that it kept to the range that it claims.
pub async fn open(party: &mut Party, y: &Fixed) -> Result<Vec<i64>> {
    let values = y.reveal_raw(party).await?;
    assert!(
        values.iter().all(|value| y.raw_range().contains(value)),
        "a result is outside {:?}",
        y.range()
    );
    Ok(values)
}

/// The greatest error of `function`, in ULP.
pub async fn worst(
    party: &mut Party,
    function: Function,
    format: Format,
    range: &Range,
    values: &[i64],
) -> f64 {
    let y = function.apply(party, &share(party, format, range, values)).await;
    let y = y.unwrap_or_else(|error| panic!("{function:?} on {range:?} in {format}: {error}"));
    let errors = function.errors(format, values, &open(party, &y).await.unwrap()).unwrap();
    errors.into_iter().max_by(f64::total_cmp).unwrap_or_default()
}

/// Rows that are all equal, spread over the range, close together, or one value against the rest.
pub fn rows(format: Format, range: &Range, columns: usize) -> Vec<i64> {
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
    rows.extend(
        [1, 3, 8, 11, 15, 19]
            .map(|gap| one_against(high, high.saturating_sub(gap * one + one / 100))),
    );
    rows.extend(
        [i64::MAX, 20 * one, 2 * one, one / 2].map(|width| uniform(&near_top(width), columns, 3)),
    );
    rows.push(uniform(range, columns, 4));
    rows.concat().repeat(WAYS.min(1 + 200 / columns))
}
