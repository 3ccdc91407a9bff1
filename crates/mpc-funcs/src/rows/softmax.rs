//! Softmax by rows.
//!
//! With the row's maximum taken off, or up to 1/4 more, the exponentials sum to at least 0.77. In ULP
//! the errors are then at most: 0.6 for all exponentials together, 0.13 for shortening one before
//! its product, 0.5 for the reciprocal of the sum, and 0.75 for the last rounding.

use super::maximum::row_max;
use crate::approx::{self, Tailed, Target, two_to};
use crate::mantissa::{Exponent, Monomial, Radix};
use crate::mw::{self, Bound, Multiplicand};
use crate::paper::exponential::Exponential;
use crate::prims::{Input, Ring, Rows, Shares, Word};
use crate::protocol::Protocol;
use crate::{Fixed, Party, Profile, Result};

/// The errors of a row's exponentials sum to at most this many ULP of the least sum.
const SUM_ERROR: f64 = 0.6;

/// The search for the maximum reads only this many fraction bits.
const MAXIMUM_FRAC: u32 = 3;

/// A short row's exponentials are as precise as those of a row this long. One of them and the two
/// roundings then err by less than 1 ULP, so no result is negative.
const SHORTEST_ROW: usize = 8;

/// With fewer fraction bits the errors would compound, so the work is done with this many.
const LEAST_FRAC: u32 = 4;

/// Extra fraction bits of the two factors of the last product.
const EXPONENTIAL_GUARD: u32 = 3;
const RECIPROCAL_GUARD: u32 = 1;

/// The paper's exponentials are coarser, and may take a sum or a result this many ULP further out.
const PAPER_SLACK: i128 = 12;

/// Softmax of rows of this length.
pub(crate) struct Softmax(pub usize);

impl Protocol for Softmax {
    async fn apply(&self, party: &mut Party, x: &Fixed, _: &str) -> Result<Fixed> {
        let Self(columns) = *self;
        Rows(&x.shares, columns).rows()?;
        let slack = if party.profile() == Profile::Paper { PAPER_SLACK } else { 0 };
        let result = x
            .format
            .hold("softmax", Bound::between(-slack, (1 << x.format.frac()) + 1 + slack)?)?;
        let plan = &Plan::new(x, columns, party.profile())?;
        x.by_rows(
            party,
            &format!("softmax columns={columns}"),
            columns,
            result,
            |mut party, x| async move {
                in_narrowest_word!(plan.product_bits(), rows(&mut party, plan, &x))
            },
        )
        .await
    }
}

struct Plan {
    /// How many low bits the search for the maximum skips, and the bound of what it reads.
    skipped: u32,
    searched: Bound,
    columns: usize,
    exponential: Decay,
    /// The bound of the exponentials.
    guarded: Bound,
    /// The low bits that an exponential loses before the last product.
    shortening: u32,
    sums: Bound,
    reciprocal: Monomial,
    products: Bound,
    guard: u32,
}

enum Decay {
    Fast(Tailed),
    Paper(Exponential),
}

impl Plan {
    fn new(x: &Fixed, columns: usize, profile: Profile) -> Result<Self> {
        let frac = x.format.frac().max(LEAST_FRAC);
        // Exponentials count in a unit so fine that each may err by between a half and a quarter.
        let length = columns.max(SHORTEST_ROW);
        let fine = frac + length.next_power_of_two().ilog2() - 1;
        approx::require_precision("softmax", two_to(fine))?;
        // Skipping bits costs up to two of the steps that are left, for which the ring needs room.
        let (low, high) = (x.bound.low(), x.bound.high());
        let roomy = profile != Profile::Paper
            && x.bound.roomy_bits() <= x.format.bits()
            && x.format.frac() + 2 < x.format.bits();
        let skipped = if roomy { x.format.frac().saturating_sub(MAXIMUM_FRAC) } else { 0 };
        let searched = Bound::between((low >> skipped) - i128::from(skipped > 0), high >> skipped)?;
        let least_sum = libm::exp(-(excess(skipped) as f64) / x.format.one());

        let tolerance = SUM_ERROR * least_sum * two_to(fine - frac) / length as f64;
        let distances = Bound::between(0, high - low + excess(skipped))?;
        let target = Target { tolerance, ..Target::new(distances, x.format.bits()) };
        let (point, guarded, slack, exponential) = if profile == Profile::Paper {
            let decay = Exponential::decay(x.format, distances, fine + 1)?;
            (fine + 1, decay.result, PAPER_SLACK as f64, Decay::Paper(decay))
        } else {
            let decay = Tailed::falling(1.0 / x.format.one(), fine, target, tolerance)?;
            (fine + decay.plan.guard, decay.plan.bound, 0.0, Decay::Fast(decay))
        };

        let least = least_sum * (two_to(point) - (SUM_ERROR + slack) * two_to(point - frac));
        let sums = Bound::between(least as i128, guarded.high() * columns as i128)?;
        let reciprocal = Monomial::new(
            sums,
            Exponent::Inverse,
            two_to(point + frac + RECIPROCAL_GUARD),
            Radix::Quick,
        )?;
        let guard = 2 * frac + EXPONENTIAL_GUARD + RECIPROCAL_GUARD - x.format.frac();
        let products = approx::reach([0.0, x.format.one()], 1.25 + slack, guard)?;
        let shortening = point - frac - EXPONENTIAL_GUARD;
        Ok(Self {
            skipped,
            searched,
            columns,
            exponential,
            guarded,
            shortening,
            sums,
            reciprocal,
            products,
            guard,
        })
    }

    /// The width that holds both a row's sum and the last products.
    fn product_bits(&self) -> u32 {
        self.products.roomy_bits().max(self.sum_bits())
    }

    fn sum_bits(&self) -> u32 {
        self.sums.high().ilog2() + 3
    }
}

/// The most by which a value exceeds what is left of it without the low bits of its two shares.
fn excess(skipped: u32) -> i128 {
    2 * ((1 << skipped) - 1)
}

async fn rows<W: Word>(party: &mut Party, plan: &Plan, x: &Shares) -> Result<Shares> {
    let (columns, guarded) = (plan.columns, plan.guarded);
    let greatest = row_max(party, &x.high_bits(plan.skipped)?, plan.searched, columns).await?;
    let greatest = greatest
        .shifted_left(plan.skipped, x.ring())?
        .plus_public(party.role(), excess(plan.skipped));
    let distances = (greatest.repeated(columns) - x)?;
    let exponentials = match &plan.exponential {
        Decay::Fast(decay) => decay.evaluate(party, &distances).await?,
        Decay::Paper(decay) => {
            decay.evaluate(party, &distances, Ring::new(guarded.roomy_bits())?).await?
        }
    };

    let exponentials =
        mw::extend(party, &exponentials, guarded, Ring::<W>::of(plan.sum_bits())?).await?;
    let inverse_bound = plan.reciprocal.result();
    let inverse = plan
        .reciprocal
        .apply(party, &exponentials.row_sums(columns)?, Ring::new(inverse_bound.roomy_bits())?)
        .await?;

    let short = mw::round(
        party,
        &exponentials,
        guarded,
        plan.shortening,
        Ring::<W>::of(plan.products.roomy_bits())?,
    )
    .await?;
    let products =
        mw::multiply_rows(party, (&inverse, inverse_bound), Multiplicand::Shared(&short), columns)
            .await?;
    mw::round(party, &products, plan.products, plan.guard, x.ring()).await
}
