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
        let weights = self.kind == Kind::Weights;
        let plan = || Pass::new(format, bound, columns, weights);
        let pass = &*cache::planned((format, bound, columns, weights), plan)?;

        let shares = party.batch(x.describe(&operation), rows, |mut party, rows| async move {
            let values = rows.start * columns..rows.end * columns;
            let (x, kept) =
                (x.shares.slice(values.clone()), mask.map(|mask| mask.kept.slice(values)));
            let summed = pass.sum.apply(&mut party, &x, kept.as_ref()).await?;
            match &pass.second {
                Some(second) => second.weights(&mut party, &pass.sum, summed).await,
                None => self.logarithms(&mut party, &pass.sum, summed, kept, result.low()).await,
            }
        });
        let shares = shares.await?;
        Ok(Fixed::agreed(party, shares, format, result))
    }

    fn result(&self, format: Format, x: Bound, masked: bool) -> Result<Bound> {
        let raw = |real: f64| libm::ceil(real * format.one()) as i128;
        let log_length = raw(libm::log(self.columns.max(1) as f64)) + 1;
        match self.kind {
            Kind::Weights => Bound::between(0, (1 << format.frac()) + 1),
            Kind::LogSum => {
                let sums = x.plus(Bound::between(0, log_length)?)?;
                Ok(if masked { sums.union(Bound::between(0, 0)?) } else { sums })
            }
            Kind::LogWeights => {
                let vanishing = if masked { raw(libm::log(128.0 * format.one())) } else { 0 };
                Bound::between((x.low() - x.high() - log_length - 1).min(-vanishing), 0)
            }
        }
    }

    /// Logsumexp, or log-softmax with `nothing` for minus infinity.
    async fn logarithms(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        Summed { greatest, distances, sums, .. }: Summed,
        kept: Option<Bits>,
        nothing: i128,
    ) -> Result<Shares> {
        let (ring, sums, masked) = (greatest.ring(), &sums, kept.is_some());
        let logs = |mut party| async move { sum.log.rounded(&mut party, sums, ring).await };
        let any = |mut party| async move {
            if masked { sum.any_kept(&mut party, sums).await.map(Some) } else { Ok(None) }
        };
        let (logs, any) = party.join(logs, any).await?;
        let results = match self.kind {
            Kind::LogSum => (greatest + logs)?,
            _ => (-distances - logs.repeated(self.columns))?,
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

struct Pass {
    sum: ExponentialSum,
    second: Option<SecondExponential>,
}

impl Pass {
    fn new(format: Format, input: Bound, columns: usize, weights: bool) -> Result<Self> {
        let tolerances = match weights {
            true => Tolerances { sum: 0.68, log: TOLERANCE },
            false => Tolerances { sum: 0.11, log: 0.12 },
        };
        let sum = ExponentialSum::new(format, input, columns, tolerances)?;
        let second = weights.then(|| SecondExponential::new(format, &sum)).transpose()?;
        Ok(Self { sum, second })
    }
}

/// `e^(-d - L)`, for the values whose first exponential counted.
struct SecondExponential {
    /// The ring of `d + L`.
    ring: Ring,
    plan: Plan,
}

impl SecondExponential {
    fn new(format: Format, sum: &ExponentialSum) -> Result<Self> {
        let (unit, point) = (1 << EXPONENT_GUARD, format.frac() + EXPONENT_GUARD);
        // The true `d + L` is not negative, and `L` errs by less than 1 ULP.
        let high = (sum.exponential.covered().high() + sum.log.result().high() + 1) * unit;
        let exponents = Bound::between(-unit, high)?;
        let ring = Ring::new(exponents.lift_bits() + 3)?;
        let target = Target::new(exponents, ring.bits())
            .image(0.0, format.one() * libm::exp(1.0 / format.one()));
        let log_scale = Wide::LN_2 * f64::from(format.frac()).into();
        Ok(Self {
            ring,
            plan: Plan::exponential((-1.0 / two_to(point)).into(), log_scale, target)?,
        })
    }

    async fn weights(
        &self,
        party: &mut Party,
        sum: &ExponentialSum,
        summed: Summed,
    ) -> Result<Shares> {
        let (ring, out) = (self.ring, summed.distances.ring());
        let Summed { distances, counted, sums, .. } = summed;
        let lost = sum.log.guard - EXPONENT_GUARD;
        let logs = |mut party| async move {
            let logs = sum.log.evaluate(&mut party, &sums, ring.bits() + lost).await?;
            // Dropping the low bits of each share loses from 0 to 2, and adding 1 centres that.
            Ok(logs.high_bits(lost)?.reduced(ring)?.plus_public(party.role(), 1))
        };
        let distances = |mut party| async move {
            let coarse = Ring::new(ring.bits() - EXPONENT_GUARD)?;
            let distances = mw::extend(&mut party, &distances, sum.distances, coarse).await?;
            distances.shifted_left(EXPONENT_GUARD, ring)
        };
        let (logs, distances) = party.join(logs, distances).await?;

        let exponents = (distances + logs.repeated(sum.columns))?;
        let mut weights = self.plan.evaluate(party, &exponents).await?;
        if let Some(counted) = counted {
            weights = prims::mux(party, &counted, &weights).await?;
        }
        mw::round(party, &weights, self.plan.bound, self.plan.guard, out).await
    }
}
