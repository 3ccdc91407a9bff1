//! The exponential and the division of Rathee et al., SirNN (IEEE S&P 2021).

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{self, Ring, Shares};
use mpc_funcs::{Bits, Party, Result};

use super::steps::{non_negative, product, shorten};
use crate::values::FRAC;

const DIGIT_BITS: u32 = 8;

/// The reciprocal is a line on each of `2^SEGMENT_BITS` segments.
const SEGMENT_BITS: u32 = (FRAC - 2) / 2;

/// `e^-x`: a table for each digit, and a tree of products.
pub(super) async fn exp_neg(party: &mut Party, x: &Shares) -> Result<Shares> {
    let (ring, one) = (Ring::new(FRAC + 2)?, f64::from(1 << FRAC));
    let mut factors = Vec::new();
    for (place, digit) in (0..).step_by(DIGIT_BITS as usize).zip(digits(party, x).await?) {
        let entry = |digit| (libm::exp(-libm::ldexp(digit as f64, place) / one) * one) as u64;
        let table: Vec<_> = (0..digit.ring().size()).map(entry).collect();
        factors.extend(prims::lookup(party, &digit, &table, &[ring]).await?);
    }
    while factors.len() > 1 {
        let pair: Vec<_> = factors.drain(..2).collect();
        factors.push(
            product(party, non_negative(&pair[0])?, non_negative(&pair[1])?, 2 * FRAC + 2, FRAC)
                .await?,
        );
    }
    mw::extend(party, &factors[0], non_negative(&factors[0])?.1, x.ring()).await
}

/// Each row of `columns` values of `x` over one value of `y >= 1`: scale `y` to lie from 1 to 2,
/// take its reciprocal, multiply, and scale back.
pub(super) async fn divide(
    party: &mut Party,
    x: &Shares,
    y: &Shares,
    columns: usize,
) -> Result<Shares> {
    let bits = x.ring().bits();
    let wider = Ring::new(x.ring().bits() + 1)?;
    let mut scale = Shares::constant(party.role(), wider, 0, y.len());
    for (position, here) in (0..bits).zip(leading_bit(party, y).await?) {
        scale = scale.plus(
            &prims::b2a(party, &here, wider).await?.times_public(1 << (bits - 1 - position)),
        )?;
    }
    let normal =
        mw::multiply(party, (y, Bound::unsigned(y.ring())), non_negative(&scale)?, wider).await?;
    let inverse = reciprocal(party, &normal, bits - 1).await?.repeated(columns);

    let inverse = (&inverse, Bound::between(1 << (FRAC - 2), 1 << FRAC)?);
    let quotient = product(party, (x, Bound::signed(x.ring())), inverse, bits + FRAC, FRAC).await?;
    let shift = bits - 1 - FRAC;
    product(
        party,
        non_negative(&quotient)?,
        non_negative(&scale.repeated(columns))?,
        bits + shift,
        shift,
    )
    .await
}

/// `1 / y` with [`FRAC`] fraction bits, for `y` from 1 to 2 with `point` of them.
async fn reciprocal(party: &mut Party, y: &Shares, point: u32) -> Result<Shares> {
    const M: u32 = SEGMENT_BITS;
    let line = |segment: u32| {
        let [from, to] = [segment, segment + 1].map(|end| 1.0 + f64::from(end) / f64::from(1 << M));
        let sag = 1.0 / from + 1.0 / to - 2.0 / libm::sqrt(from * to);
        [(1.0 / (from * to), M + 3), (1.0 / from - sag / 2.0, 2 * M + 2)]
            .map(|(value, frac)| libm::round(value * f64::from(1 << frac)) as u64)
    };
    let segment = shorten(party, &y.reduced(Ring::new(point)?)?, point - M).await?;
    let table: Vec<_> = (0..1 << M).flat_map(line).collect();
    let line =
        prims::lookup(party, &segment, &table, &[Ring::new(M + 4)?, Ring::new(2 * M + 3)?]).await?;

    let offset = y.reduced(Ring::new(point - M)?)?;
    let wide = Ring::new(point + M + 4)?;
    let fall = mw::multiply(
        party,
        non_negative(&line[0])?,
        (&offset, Bound::unsigned(offset.ring())),
        wide,
    )
    .await?;
    shorten(party, &line[1].shifted_left(point - M + 1, wide)?.minus(&fall)?, point + M + 3 - FRAC)
        .await
}

/// For each position, whether it holds the leading bit.
async fn leading_bit(party: &mut Party, x: &Shares) -> Result<Vec<Bits>> {
    let bits = x.ring().bits();
    let role = party.role();
    let bit = Ring::new(1)?;
    let positions = Ring::new((bits - 1).ilog2() + 1)?;
    let mut position = Shares::constant(role, positions, 0, x.len());
    let mut zeros_above = None;
    for (number, digit) in digits(party, x).await?.iter().enumerate().rev() {
        let entry = |digit: u64| {
            [
                digit.checked_ilog2().map_or(0, |top| u64::from(top + number as u32 * DIGIT_BITS)),
                u64::from(digit == 0),
            ]
        };
        let table: Vec<_> = (0..digit.ring().size() as u64).flat_map(entry).collect();
        let found = prims::lookup(party, digit, &table, &[positions, bit]).await?;
        let zero = Bits::from_lowest(found[1].words());
        let (own, zeros) = match zeros_above {
            None => (found[0].clone(), zero),
            Some(above) => (
                prims::mux(party, &above, &found[0]).await?,
                prims::and(party, &above, &zero).await?,
            ),
        };
        (position, zeros_above) = (position.plus(&own)?, Some(zeros));
    }
    let one_hot: Vec<_> = (0..positions.size() as u32)
        .flat_map(|row| (0..bits).map(move |column| u64::from(row == column)))
        .collect();
    let columns = prims::lookup(party, &position, &one_hot, &vec![bit; bits as usize]).await?;
    Ok(columns.iter().map(|column| Bits::from_lowest(column.words())).collect())
}

/// The digits of `x`, lowest first.
async fn digits(party: &mut Party, x: &Shares) -> Result<Vec<Shares>> {
    let (mut digits, mut rest) = (Vec::new(), x.clone());
    while rest.ring().bits() > DIGIT_BITS {
        digits.push(rest.reduced(Ring::new(DIGIT_BITS)?)?);
        rest = shorten(party, &rest, DIGIT_BITS).await?;
    }
    digits.push(rest);
    Ok(digits)
}
