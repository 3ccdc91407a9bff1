//! Layer normalisation, and RMS normalisation.
//!
//! With `s = n sum(x^2) - sum(x)^2`, which is `n^2` times the variance and an exact integer, layer
//! norm is `(n x - sum(x)) / sqrt(s + n^2 epsilon)`. RMS norm is `sqrt(n) x / sqrt(s + n epsilon)`
//! with `s = sum(x^2)`. One [`Quotient`] does either division, within 1.95 ULP. The term for epsilon
//! is rounded, to so many more fraction bits that it moves no result by more than 1/32 ULP.

use crate::approx::{Wide, two_to};
use crate::mantissa::{Exponent, Normaliser, Quotient, Radix};
use crate::mw::{self, Bound};
use crate::partial::Square;
use crate::prims::{Input, Ring, Rows, Shares, Word};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Format, Party, Result, cache};

/// A row's length times the width of the raw range may have this many bits, for the spread to fit.
const LARGEST_EXTENT_BITS: u32 = 57;

/// The spread, with its fraction bits, must leave the normaliser room in the widest ring.
const LARGEST_SPREAD_BITS: u32 = 120;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Norm {
    /// Whether the row's mean is taken off.
    pub centred: bool,
    pub columns: usize,
    pub epsilon: f64,
}

impl Protocol for Norm {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (Self { columns, epsilon, .. }, format, bound) = (*self, x.format, x.bound);
        Rows(&x.shares, columns).rows()?;
        if !(0.0..=1.0).contains(&epsilon) {
            return Err(Error::Parameter(format!("epsilon must be from 0 to 1, not {epsilon}")));
        }
        let plan = &*cache::planned((self, format, bound), || Plan::new(*self, format, bound))?;
        let operation = format!("{name} columns={columns} epsilon={epsilon:e}");
        let bits = plan.square.bits.max(plan.value_bits).max(plan.quotient.bits());
        x.by_rows(party, &operation, columns, plan.quotient.result(), |mut party, x| async move {
            in_narrowest_word!(bits, rows(&mut party, plan, &x))
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (min, max) = limits.ends();
        let reach =
            ((1u64 << (LARGEST_EXTENT_BITS - 1)) / self.columns.max(1) as u64).max(1) as i64;
        Ok(min.max(-reach)..=max.min(reach - 1))
    }
}

struct Plan {
    norm: Norm,
    /// What is taken off every value first, and the bound of what is left.
    middle: i128,
    values: Bound,
    /// The width in which the values give both their sum and the numerators.
    value_bits: u32,
    square: Square,
    square_sums: Bound,
    square_of_sum: Option<Square>,
    spread_ring: Ring<u128>,
    /// The spread gets this many fraction bits, and then the term for epsilon.
    spread_frac: u32,
    floor: i128,
    quotient: Quotient,
}

impl Plan {
    fn new(norm: Norm, format: Format, input: Bound) -> Result<Self> {
        let (n, one) = (norm.columns as i128, format.one());
        let middle = if norm.centred { input.low().midpoint(input.high()) } else { 0 };
        let values = input.plus(Bound::between(-middle, -middle)?)?;
        let width = if norm.centred { input.high() - input.low() } else { input.peak() };
        if (width * n) >> LARGEST_EXTENT_BITS != 0 {
            return Err(Error::Overflow(format!(
                "the variance of {n} values in {} is too large; declare a narrower range",
                format.show(input)
            )));
        }

        // The greatest spread, the least but 0, the weight of epsilon, and the greatest result.
        let (greatest, least, weight, peak) = match norm.centred {
            true => {
                ((width * n).pow(2) / 4, (n - 1).max(1), n * n, one * libm::sqrt((n - 1) as f64))
            }
            false => (width * width * n, 1, n, one * libm::sqrt(n as f64)),
        };
        let floor = Wide::from(norm.epsilon) * Wide::integer(weight).scaled(one * one);
        // Rounding the floor changes the root by a quarter of a unit in the whole spread.
        let suffices = |frac: &u32| {
            norm.epsilon == 0.0 || (least as f64 + floor.high) * two_to(*frac) >= 8.0 * peak
        };
        let room = LARGEST_SPREAD_BITS
            .saturating_sub(greatest.saturating_add(floor.high as i128).max(1).ilog2() + 1);
        let spread_frac = (0..=room).step_by(2).find(suffices).unwrap_or(room & !1);
        let floor = floor.scaled(two_to(spread_frac)).rounded();

        let spreads =
            Bound::between(0, greatest << spread_frac)?.plus(Bound::between(floor, floor)?)?;
        let normaliser =
            Normaliser::new(spreads, floor.saturating_add(least << spread_frac), 2, Radix::Quick)?;
        let (sums, spread_bits) = (values.scaled(n)?, normaliser.ring_bits());
        let scale = Wide::integer(if norm.centred { 1 } else { n })
            .sqrt()
            .scaled(one * two_to(spread_frac / 2));
        let quotient = Quotient::new(normaliser, Exponent::InverseRoot, scale, peak)?;
        let square_sums = Square::bound(values)?.scaled(n)?;
        Ok(Self {
            norm,
            middle,
            values,
            value_bits: quotient.numerator_bits().max(if norm.centred {
                sums.lift_bits()
            } else {
                1
            }),
            square: Square::new(values, format.bits(), square_sums.lift_bits())?,
            square_sums,
            square_of_sum: norm.centred.then(|| Square::new(sums, 64, spread_bits)).transpose()?,
            spread_ring: Ring::of(spread_bits)?,
            spread_frac,
            floor,
            quotient,
        })
    }
}

async fn rows<V: Word>(party: &mut Party, plan: &Plan, x: &Shares) -> Result<Shares> {
    let (columns, n) = (plan.norm.columns, plan.norm.columns as i128);
    let x = &x.plus_public(party.role(), -plan.middle);
    let square_sums = |mut party| async move {
        let sums = plan.square.apply::<V>(&mut party, x).await?.row_sums(columns)?;
        mw::extend(&mut party, &sums, plan.square_sums, plan.spread_ring).await
    };
    let numerators = |mut party| async move {
        let x = mw::extend(&mut party, x, plan.values, Ring::<V>::of(plan.value_bits)?).await?;
        let Some(square_of_sum) = &plan.square_of_sum else { return Ok((x, None)) };
        let sums = x.row_sums(columns)?;
        let short = sums.reduced(Ring::new(plan.value_bits.min(64))?)?;
        let squares = square_of_sum.apply::<u128>(&mut party, &short).await?;
        Ok(((x * n - sums.repeated(columns))?, Some(squares)))
    };
    let (square_sums, (numerators, squares_of_sums)) = party.join(square_sums, numerators).await?;

    let spreads = match squares_of_sums {
        Some(squares_of_sums) => (square_sums * n - squares_of_sums)?,
        None => square_sums,
    };
    let spreads = (spreads * (1 << plan.spread_frac)).plus_public(party.role(), plan.floor);
    plan.quotient.apply(party, &numerators, &spreads, columns, x.ring()).await
}
