//! Any smooth function, from a closure.

use std::ops::RangeInclusive;

use crate::approx::{Plan, Precision, Target};
use crate::mw::Bound;
use crate::value::raw_range;
use crate::{Error, Fixed, Format, Party, Result};

/// How many steps a range is sampled in. One with no more values than this is checked in full.
const SAMPLES: usize = 1 << 16;

/// A protocol for a function of your own, with results below 1 ULP.
///
/// The planner tries tables of 2 to 256 polynomials, and takes the segments, degree and widths of
/// least cost. Rounding errors are bounded for the worst case. The distance between the closure and
/// its polynomials is **measured by sampling**: at every input if the range has at most 65,537, and
/// otherwise at that many, evenly spaced. A spike narrower than that spacing can go unseen.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, Smooth, run_local};
///
/// let format = Format::new(32, 12)?;
/// let atan = Smooth::plan(libm::atan, -4.0..=4.0, format)?;
/// assert!(atan.error_bound() < 1.0);
///
/// let [y, _] = run_local(Config::default(), async |party| {
///     let x = Fixed::public(party, &[1.0], format)?;
///     atan.apply(party, &x).await?.reveal(party).await
/// })?;
/// assert!((y[0] - std::f64::consts::FRAC_PI_4).abs() < 1.0 / 4096.0);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Smooth {
    plan: Plan,
    digest: String,
    format: Format,
    input: Bound,
}

impl Smooth {
    /// Plans `function` on `range`, with inputs and results in `format`, or says why it cannot.
    ///
    /// The function must be smooth a little beyond the range too. Both parties must get the same
    /// bits from it, so build it from `libm`, not from the methods of `f64`, which differ between
    /// platforms. Parties whose plans differ get an error from [`apply`](Self::apply).
    ///
    /// # Errors
    ///
    /// [`Error::Domain`] if the function is not finite on the range, [`Error::Overflow`] if the
    /// format cannot hold its values, and [`Error::Precision`] if no table fits it.
    pub fn plan(
        function: impl Fn(f64) -> f64,
        range: RangeInclusive<f64>,
        format: Format,
    ) -> Result<Self> {
        let (input, one) = (format.bound_of(range)?, format.one());
        let target = Target { samples: SAMPLES, ..Target::new(input, format.bits()) };
        let plan = Plan::smooth(&|raw: f64| function(raw / one) * one, target)?;
        let result = format.hold("the function", plan.bound.rounded(plan.guard))?;
        Precision::Double.require("the function", result.peak() as f64)?;
        Ok(Self { digest: plan.digest(), plan, format, input })
    }

    /// The greatest error of a result, in ULP. Always below 1.
    pub fn error_bound(&self) -> f64 {
        self.plan.error + 0.75
    }

    /// The range of the results, in raw values.
    pub fn raw_result_range(&self) -> RangeInclusive<i64> {
        raw_range(self.plan.bound.rounded(self.plan.guard))
    }

    /// The cost that the planner minimised: for one value, the bits before the last rounding, with
    /// each COT counted as 2. [`Party::cost`] gives the exact bytes, COTs and flights of a call.
    pub fn cost_bits(&self) -> u32 {
        self.plan.cost as u32
    }

    /// The function of each value of `x`, whose range must be within the plan's.
    pub async fn apply(&self, party: &mut Party, x: &Fixed) -> Result<Fixed> {
        if x.format != self.format {
            return Err(Error::Parameter(format!(
                "the plan is for {}, but the input has {}",
                self.format, x.format
            )));
        }
        if !self.input.contains(x.bound) {
            let (planned, range) = (self.format.show(self.input), self.format.show(x.bound));
            return Err(Error::Domain(format!(
                "the plan covers {planned}, but the input's range is {range}; declare or clamp it"
            )));
        }
        let (operation, result) =
            (format!("smooth plan={}", self.digest), self.plan.bound.rounded(self.plan.guard));
        x.by_rows(party, &operation, 1, result, |mut party, x| async move {
            self.plan.rounded(&mut party, &x, x.ring()).await
        })
        .await
    }
}
