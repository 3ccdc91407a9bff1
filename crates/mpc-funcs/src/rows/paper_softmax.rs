//! Softmax as the paper has it: its own exponential, then one reciprocal for each row and a product.

use super::maximum::{Pace, row_max};
use crate::approx::{self, Precision, two_to};
use crate::mantissa::{Exponent, Monomial, Radix};
use crate::mw::{self, Bound, Multiplicand};
use crate::paper::exponential::Exponential;
use crate::prims::{Ring, Shares, Word};
use crate::{Fixed, Format, Party, Result, cache};

/// A short row's exponentials are as precise as those of a row this long.
const SHORTEST_ROW: usize = 8;

/// With fewer fraction bits the errors would compound, so the work is done with this many.
const LEAST_FRAC: u32 = 4;

/// Extra fraction bits of the two factors of the last product.
const EXPONENTIAL_GUARD: u32 = 3;
const RECIPROCAL_GUARD: u32 = 1;

/// The paper's exponentials are coarse, and may take a sum or a result this many ULP further out.
const SLACK: i128 = 12;

pub(super) async fn softmax(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    let (format, bound) = (x.format, x.bound);
    let result =
        format.hold("softmax", Bound::between(-SLACK, (1 << format.frac()) + 1 + SLACK)?)?;
    let plan = &*cache::planned((format, bound, columns), || Plan::new(format, bound, columns))?;
    let bits = plan.products.roomy_bits().max(plan.sum_bits());
    x.by_rows(
        party,
        &format!("softmax columns={columns}"),
        columns,
        result,
        |mut party, x| async move { in_narrowest_word!(bits, rows(&mut party, plan, &x)) },
    )
    .await
}

struct Plan {
    input: Bound,
    columns: usize,
    exponential: Exponential,
    /// The low bits that an exponential loses before the last product.
    shortening: u32,
    sums: Bound,
    reciprocal: Monomial,
    products: Bound,
    guard: u32,
}

impl Plan {
    fn new(format: Format, input: Bound, columns: usize) -> Result<Self> {
        let frac = format.frac().max(LEAST_FRAC);
        let point = frac + columns.max(SHORTEST_ROW).next_power_of_two().ilog2();
        Precision::Double.require("softmax", two_to(point - 1))?;
        let distances = Bound::between(0, input.high() - input.low())?;
        let exponential = Exponential::decay(format, distances, point)?;

        let least = two_to(point) - (SLACK as f64 + 0.6) * two_to(point - frac);
        let sums = Bound::between(least as i128, exponential.result.high() * columns as i128)?;
        let scale = two_to(point + frac + RECIPROCAL_GUARD).into();
        let reciprocal = Monomial::new(sums, Exponent::Inverse, scale, Radix::Quick)?;
        let guard = 2 * frac + EXPONENTIAL_GUARD + RECIPROCAL_GUARD - format.frac();
        let products = approx::reach([0.0, format.one()], 1.25 + SLACK as f64, guard)?;
        let shortening = point - frac - EXPONENTIAL_GUARD;
        Ok(Self { input, columns, exponential, shortening, sums, reciprocal, products, guard })
    }

    fn sum_bits(&self) -> u32 {
        self.sums.high().ilog2() + 3
    }
}

async fn rows<W: Word>(party: &mut Party, plan: &Plan, x: &Shares) -> Result<Shares> {
    let (columns, bound) = (plan.columns, plan.exponential.result);
    let greatest = row_max(party, (x, plan.input), columns, Pace::Thrifty).await?;
    let distances = (greatest.repeated(columns) - x)?;
    let powers =
        plan.exponential.evaluate(party, &distances, Ring::new(bound.roomy_bits())?).await?;
    let powers = mw::extend(party, &powers, bound, Ring::<W>::of(plan.sum_bits())?).await?;

    let inverse_bound = plan.reciprocal.result();
    let ring = Ring::new(inverse_bound.roomy_bits())?;
    let inverse = plan.reciprocal.apply(party, &powers.row_sums(columns)?, ring).await?;

    let ring = Ring::<W>::of(plan.products.roomy_bits())?;
    let short = mw::round(party, &powers, bound, plan.shortening, ring).await?;
    let products =
        mw::multiply_rows(party, (&inverse, inverse_bound), Multiplicand::Shared(&short), columns)
            .await?;
    mw::round(party, &products, plan.products, plan.guard, x.ring()).await
}
