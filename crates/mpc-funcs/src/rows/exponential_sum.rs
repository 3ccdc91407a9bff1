//! The logarithm of the sum of a row's exponentials, which softmax and its kin all start from.
//!
//! The row's maximum is taken off first, or up to 1/4 more, so the exponentials sum to at least 0.77.
//! Their errors together are a given fraction of that, and so an absolute error of the logarithm.

use super::maximum::{Pace, difference_bits, row_max};
use crate::approx::{Precision, Tailed, Target, two_to};
use crate::mantissa::{Log, Radix};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares};
use crate::{Bits, Format, Party, Result};

/// The search for the maximum reads only this many fraction bits.
const MAXIMUM_FRAC: u32 = 3;

/// With fewer fraction bits the errors would compound, so they count in ULP of this many.
const LEAST_FRAC: u32 = 5;

/// The errors that the exponentials together, and the logarithm, may have. Both are in ULP.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerances {
    pub sum: f64,
    pub log: f64,
}

pub(super) struct ExponentialSum {
    pub columns: usize,
    /// How many low bits the search for the maximum skips, and the bound of what it reads.
    skipped: u32,
    searched: Bound,
    /// The narrowest ring that the work needs, and the bound of the distances below the maximum.
    ring: Ring,
    pub distances: Bound,
    pub exponential: Tailed,
    /// The bound of the sum of a row that is not wholly masked.
    sums: Bound,
    pub log: Log,
}

/// What a pass over some rows finds.
pub(super) struct Summed {
    /// What was taken off each row, and how far each value lies below that.
    pub greatest: Shares,
    pub distances: Shares,
    /// Whether each exponential counts, if not all do.
    pub counted: Option<Bits>,
    pub sums: Shares<u128>,
    masked: bool,
}

impl ExponentialSum {
    pub fn new(
        format: Format,
        input: Bound,
        columns: usize,
        tolerances: Tolerances,
    ) -> Result<Self> {
        // Skipping bits costs up to two of the steps that are left, for which the ring needs room.
        let roomy = input.roomy_bits() <= format.bits() && format.frac() + 2 < format.bits();
        let skipped = if roomy { format.frac().saturating_sub(MAXIMUM_FRAC) } else { 0 };
        let (low, high) = (input.low(), input.high());
        let searched = Bound::between((low >> skipped) - i128::from(skipped > 0), high >> skipped)?;
        let distances = Bound::between(0, high - low + excess(skipped))?;
        let ring = Ring::new(format.bits().min(skipped + difference_bits(searched)?))?;

        // Exponentials count in a unit so fine that each may err by between a quarter and a half.
        let least_sum = libm::exp(-(excess(skipped) as f64) / format.one());
        let sum_error = tolerances.sum * least_sum / two_to(format.frac().max(LEAST_FRAC));
        let (tolerance, doublings) = libm::frexp(sum_error / columns as f64);
        let (tolerance, fine) = (tolerance / 2.0, (-1 - doublings) as u32);
        Precision::Wide.require("a row's exponentials", two_to(fine))?;
        let target = Target { tolerance, ..Target::new(distances, ring.bits()) };
        let exponential = Tailed::falling((1.0 / format.one()).into(), fine, target, tolerance)?;

        let (point, greatest) = (fine + exponential.plan.guard, exponential.plan.bound.high());
        let least = ((least_sum - sum_error) * (1.0 - 1e-13) * two_to(point)) as i128;
        let sums = Bound::between(least, greatest * columns as i128)?;
        let log = Log::new(sums, point, format.one().into(), tolerances.log, Radix::Quick)?;
        Ok(Self { columns, skipped, searched, ring, distances, exponential, sums, log })
    }

    pub async fn apply(
        &self,
        party: &mut Party,
        x: &Shares,
        kept: Option<&Bits>,
    ) -> Result<Summed> {
        let x = &x.reduced(self.ring)?;
        let greatest = self.greatest(party, x, kept).await?;
        let distances = (greatest.repeated(self.columns) - x)?;
        let (plan, below) = (&self.exponential.plan, &distances);
        let counted = |mut party| async move {
            match (self.exponential.near(&mut party, below).await?, kept) {
                (Some(near), Some(kept)) => prims::and(&mut party, &near, kept).await.map(Some),
                (near, kept) => Ok(near.or(kept.cloned())),
            }
        };
        let powers = |mut party| async move {
            let powers = plan.evaluate(&mut party, below).await?;
            mw::extend(&mut party, &powers, plan.bound, Ring::<u128>::of(self.log.input_bits())?)
                .await
        };
        let (counted, mut powers) = party.join(counted, powers).await?;
        if let Some(counted) = &counted {
            powers = prims::mux(party, counted, &powers).await?;
        }
        Ok(Summed {
            sums: powers.row_sums(self.columns)?,
            greatest,
            distances,
            counted,
            masked: kept.is_some(),
        })
    }

    /// The bound of what is taken off each row.
    pub fn greatest_bound(&self) -> Result<Bound> {
        let excess = excess(self.skipped);
        self.searched.scaled(1 << self.skipped)?.plus(Bound::between(excess, excess)?)
    }

    /// Under a mask, whether each row has a value that is kept. The sum of any other is exactly 0.
    pub async fn any_kept(&self, party: &mut Party, summed: &Summed) -> Result<Option<Bits>> {
        if !summed.masked {
            return Ok(None);
        }
        let slack_bits = self.sums.low().ilog2() - 1;
        let bound = Bound::between(0, self.sums.high())?;
        mw::at_least(party, &summed.sums, bound, Threshold::loose(1, slack_bits)).await.map(Some)
    }

    /// For each row, at least the greatest value that is kept, and at most [`excess`] more.
    async fn greatest(&self, party: &mut Party, x: &Shares, kept: Option<&Bits>) -> Result<Shares> {
        let (role, least) = (party.role(), self.searched.low());
        let mut coarse = x.high_bits(self.skipped)?;
        if let Some(kept) = kept {
            let heights = coarse.plus_public(role, -least);
            coarse = prims::mux(party, kept, &heights).await?.plus_public(role, least);
        }
        let pace = if party.saves_flights(x.len()) { Pace::Hurried } else { Pace::Thrifty };
        let greatest = row_max(party, (&coarse, self.searched), self.columns, pace).await?;
        Ok(greatest.shifted_left(self.skipped, x.ring())?.plus_public(role, excess(self.skipped)))
    }
}

/// The most by which a value exceeds what is left of it without the low bits of its two shares.
fn excess(skipped: u32) -> i128 {
    2 * ((1 << skipped) - 1)
}
