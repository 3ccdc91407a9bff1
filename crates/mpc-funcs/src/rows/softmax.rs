//! Softmax, its logarithm, and the logarithm of its denominator.
//!
//! With `d` a value's distance below the row's maximum `m`, and `L` the logarithm of the sum of all
//! `e^-d`: logsumexp is `m + L`, log-softmax is `-d - L`, and softmax is `e^(-d - L)`.
//!
//! | Error, in ULP | Softmax | The logarithms |
//! |---|--:|--:|
//! | All exponentials together, cut-off included | 0.68 | 0.11 |
//! | The logarithm of their sum | 0.245 | 0.125 |
//! | Shortening that to 6 guard bits, and errors of second order | 0.07 | 0.005 |
//! | The second exponential | 0.24 | |
//! | The rounding | 0.75 | 0.75 |

use super::exponential_sum::{ExponentialSum, Summed, Tolerances};
use super::mask::Mask;
use super::paper_softmax;
use crate::approx::{Plan, TOLERANCE, Target, Wide, two_to};
use crate::mw::{self, Bound};
use crate::prims::{self, Batch, Input, Ring, Rows, Shares};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Bits, Fixed, Format, Party, Profile, Result, cache};

/// The fraction bits that `d + L` has beyond the format's.
const EXPONENT_GUARD: u32 = 6;

/// As [`softmax`](crate::softmax), over the values that `mask` keeps. A masked value gives exactly
/// 0, so a row that is wholly masked gives zeros.
pub async fn masked_softmax(
    party: &mut Party,
    x: &Fixed,
    mask: &Mask,
    columns: usize,
) -> Result<Fixed> {
    Softmax { kind: Kind::Weights, columns }.masked(party, x, Some(mask), "softmax").await
}

/// As [`log_softmax`](crate::log_softmax), over the values that `mask` keeps.
///
/// A masked value gives the low end of the result's range, which stands for minus infinity: its
/// exponential rounds to 0. A row that is wholly masked gives zeros.
pub async fn masked_log_softmax(
    party: &mut Party,
    x: &Fixed,
    mask: &Mask,
    columns: usize,
) -> Result<Fixed> {
    Softmax { kind: Kind::LogWeights, columns }.masked(party, x, Some(mask), "log-softmax").await
}

/// As [`logsumexp`](crate::logsumexp), over the values that `mask` keeps. A row that is wholly
/// masked gives 0.
pub async fn masked_logsumexp(
    party: &mut Party,
    x: &Fixed,
    mask: &Mask,
    columns: usize,
) -> Result<Fixed> {
    Softmax { kind: Kind::LogSum, columns }.masked(party, x, Some(mask), "logsumexp").await
}

pub(crate) struct Softmax {
    pub kind: Kind,
    pub columns: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Weights,
    LogWeights,
    LogSum,
}

impl Protocol for Softmax {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        if self.kind == Kind::Weights && party.profile() == Profile::Paper {
            Rows(&x.shares, self.columns).rows()?;
            return paper_softmax::softmax(party, x, self.columns).await;
        }
        self.masked(party, x, None, name).await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (min, max) = limits.ends();
        let holds = |low: i64, high: i64| {
            let result = Bound::between(low.into(), high.into())
                .and_then(|x| self.result(limits.format, x, true));
            result.is_ok_and(|result| limits.format.bound().contains(result))
        };
        match self.kind {
            Kind::Weights => Ok(min..=max),
            Kind::LogSum => limits.stretch(min, max, |high| holds(min, high)),
            Kind::LogWeights => {
                let end = *limits.stretch(0, max, |end| holds(-end, end))?.end();
                Ok(-end..=end)
            }
        }
    }
}

impl Softmax {
    async fn masked(
        &self,
        party: &mut Party,
        x: &Fixed,
        mask: Option<&Mask>,
        name: &str,
    ) -> Result<Fixed> {
        let (format, bound, columns) = (x.format, x.bound, self.columns);
        let rows = Rows(&x.shares, columns).rows()?;
        let mut operation = format!("{name} columns={columns}");
        if let Some(mask) = mask {
            (&x.shares, &mask.kept).rows()?;
            operation = format!("{operation} {}", mask.describe(party));
        }
        let result = format.hold(name, self.result(format, bound, mask.is_some())?)?;
        let (weights, masked) = (self.kind == Kind::Weights, mask.is_some());
        let plan = || Pass::new(format, bound, columns, weights, masked);
        let pass = &*cache::planned((format, bound, columns, weights, masked), plan)?;

        let shares = party.batch(x.describe(&operation), rows, |mut party, rows| async move {
            let values = rows.start * columns..rows.end * columns;
            let (x, kept) =
                (x.shares.slice(values.clone()), mask.map(|mask| mask.kept.slice(values)));
            let summed = pass.sum.apply(&mut party, &x, kept.as_ref()).await?;
            match &pass.second {
                Some(second) => second.weights(&mut party, &pass.sum, &summed, x.ring()).await,
                None => {
                    self.logarithms(&mut party, &pass.sum, &summed, (&x, kept), result.low()).await
                }
            }
        });
        let shares = shares.await?;
        Ok(Fixed::agreed(party, shares, format, result))
    }

    fn result(&self, format: Format, x: Bound, masked: bool) -> Result<Bound> {
        let log_length =
            libm::ceil(libm::log(self.columns.max(1) as f64) * format.one()) as i128 + 1;
        match self.kind {
            Kind::Weights => Bound::between(0, (1 << format.frac()) + 1),
            Kind::LogSum => {
                let sums = x.plus(Bound::between(0, log_length)?)?;
                Ok(if masked { sums.union(Bound::between(0, 0)?) } else { sums })
            }
            Kind::LogWeights => {
                let vanishing = if masked { vanishing(format) } else { 0 };
                Bound::between((x.low() - x.high() - log_length - 1).min(-vanishing), 0)
            }
        }
    }

    /// Logsumexp, or log-softmax with `nothing` for minus infinity.
    async fn logarithms(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        summed: &Summed,
        (x, kept): (&Shares, Option<Bits>),
        nothing: i128,
    ) -> Result<Shares> {
        let ring = x.ring();
        let logs = |mut party| async move { sum.log.rounded(&mut party, &summed.sums, ring).await };
        let rest = |mut party| async move {
            let greatest =
                mw::extend(&mut party, &summed.greatest, sum.greatest_bound()?, ring).await?;
            Ok((greatest, sum.any_kept(&mut party, summed).await?))
        };
        let (logs, (greatest, any)) = party.join(logs, rest).await?;
        let log_sums = (greatest + logs)?;
        let results = match self.kind {
            Kind::LogSum => log_sums,
            _ => (x - log_sums.repeated(self.columns))?,
        };
        let Some((kept, any)) = kept.zip(any) else { return Ok(results) };
        if self.kind == Kind::LogSum {
            return prims::mux(party, &any, &results).await;
        }
        let heights = results.plus_public(party.role(), -nothing);
        let heights = |mut party| async move { prims::mux(&mut party, &kept, &heights).await };
        let any = |mut party| async move { prims::b2a(&mut party, &any, ring).await };
        let (heights, any) = party.join(heights, any).await?;
        heights + (any * nothing).repeated(self.columns)
    }
}

/// The raw distance from which an exponential is below 1/256 ULP, and so comes out as exactly 0.
fn vanishing(format: Format) -> i128 {
    libm::ceil(libm::log(256.0 * format.one()) * format.one()) as i128
}

struct Pass {
    sum: ExponentialSum,
    second: Option<SecondExponential>,
}

impl Pass {
    fn new(
        format: Format,
        input: Bound,
        columns: usize,
        weights: bool,
        masked: bool,
    ) -> Result<Self> {
        let tolerances = match weights {
            true => Tolerances { sum: 0.68, log: TOLERANCE },
            false => Tolerances { sum: 0.11, log: 0.12 },
        };
        let sum = ExponentialSum::new(format, input, columns, tolerances)?;
        let second = weights.then(|| SecondExponential::new(format, &sum, masked)).transpose()?;
        Ok(Self { sum, second })
    }
}

/// `e^(-d - L)`. A value whose first exponential did not count is moved to where the result is 0.
struct SecondExponential {
    /// The ring of `d + L`.
    ring: Ring,
    vanishing: i128,
    plan: Plan,
}

impl SecondExponential {
    fn new(format: Format, sum: &ExponentialSum, masked: bool) -> Result<Self> {
        let (unit, point) = (1 << EXPONENT_GUARD, format.frac() + EXPONENT_GUARD);
        let (covered, vanishing) = (sum.exponential.covered(), vanishing(format));
        let all_count = covered == sum.distances && !masked;
        let farthest = if all_count { covered.high() } else { covered.high().max(vanishing) };
        // The true `d + L` is not negative, and `L` errs by less than 1 ULP.
        let exponents =
            Bound::between(-unit, (farthest + sum.log.result().high().max(0) + 1) * unit)?;
        let ring = Ring::new(exponents.lift_bits().max(EXPONENT_GUARD) + 3)?;
        let greatest = format.one() * libm::exp(1.0 / format.one());
        let target = Target::new(exponents, ring.bits()).image(0.0, greatest);
        let log_scale = Wide::LN_2 * f64::from(format.frac()).into();
        let plan = Plan::exponential((-1.0 / two_to(point)).into(), log_scale, target)?;
        Ok(Self { ring, vanishing, plan })
    }

    async fn weights(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        summed: &Summed,
        out: Ring,
    ) -> Result<Shares> {
        let logs = |mut party| async move { self.logs(&mut party, sum, summed).await };
        let distances = |mut party| async move { self.distances(&mut party, sum, summed).await };
        let (logs, distances) = party.join(logs, distances).await?;
        self.plan.rounded(party, &(distances + logs.repeated(sum.columns))?, out).await
    }

    /// `L`, or 0 for a row that is wholly masked.
    async fn logs(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        summed: &Summed,
    ) -> Result<Shares> {
        let lost = sum.log.guard - EXPONENT_GUARD;
        let bits = self.ring.bits() + lost;
        let logs =
            |mut party| async move { sum.log.evaluate(&mut party, &summed.sums, bits).await };
        let any = |mut party| async move { sum.any_kept(&mut party, summed).await };
        let (logs, any) = party.join(logs, any).await?;
        // Dropping the low bits of each share loses from 0 to 2, and adding 1 centres that.
        let logs = logs.high_bits(lost)?.reduced(self.ring)?.plus_public(party.role(), 1);
        match any {
            Some(any) => prims::mux(party, &any, &logs).await,
            None => Ok(logs),
        }
    }

    async fn distances(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        summed: &Summed,
    ) -> Result<Shares> {
        let (role, coarse) = (party.role(), Ring::new(self.ring.bits() - EXPONENT_GUARD)?);
        let mut distances = mw::extend(party, &summed.distances, sum.distances, coarse).await?;
        if let Some(counted) = &summed.counted {
            let steps = distances.plus_public(role, -self.vanishing);
            distances = prims::mux(party, counted, &steps).await?.plus_public(role, self.vanishing);
        }
        distances.shifted_left(EXPONENT_GUARD, self.ring)
    }
}
