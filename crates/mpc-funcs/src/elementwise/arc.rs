//! The inverses of tangent, sine and cosine.
//!
//! No short table follows the arctangent's long tail, or the arcsine's steep end. So with `t = |x|`:
//!
//! - `atan t = pi/2 - atan(1 / t)`, which serves from `t = 1` on.
//! - `asin t = pi/2 - 2 asin(sqrt((1 - t) / 2))`, which is smooth in the root.
//!
//! The reciprocal or the root has 5 more fraction bits. Its error, below 1 of those, at most doubles.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use crate::approx::{self, Plan, Precision, TOLERANCE, Target, Wide, two_to};
use crate::arithmetic::order::rectify;
use crate::mantissa::{Exponent, Monomial, Radix};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares};
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Format, Party, Result, cache};

const INNER_GUARD: u32 = 5;

/// With this many guard bits, rounding the right angle errs by at most 1/64.
const LEAST_GUARD: u32 = 5;

/// **Tuning:** about what the sign and the inner function cost, in the unit of [`Plan::cost`].
const FOLDING_COST: f64 = 2500.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arc {
    Tangent,
    Sine,
    Cosine,
}

enum Way {
    Direct(Box<Plan>),
    Folded(Box<Folded>),
}

struct Folded {
    format: Format,
    input: Bound,
    inner: Monomial,
    outer: Plan,
    /// With the outer plan's guard bits.
    right_angle: i128,
}

impl Protocol for Arc {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (format, bound) = (x.format, x.bound);
        Precision::Double.require(name, format.one())?;
        if *self != Self::Tangent && bound.peak() > 1 << format.frac() {
            let range = format.show(bound);
            return Err(Error::Domain(format!(
                "{name} needs inputs from -1 to 1, but their range is {range}; declare or clamp it"
            )));
        }
        let [first, last] = [bound.low(), bound.high()].map(|end| self.at(format, end as f64));
        let result = format.hold(name, approx::results_between(first, last)?)?;
        let way =
            &*cache::planned((self, format, bound), || self.plan(format, bound, [first, last]))?;
        x.by_rows(party, name, 1, result, |mut party, x| async move {
            match way {
                Way::Direct(plan) => plan.rounded(&mut party, &x, x.ring()).await,
                Way::Folded(folded) => folded.apply(&mut party, *self, &x).await,
            }
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (mut min, mut max) = limits.ends();
        if *self != Self::Tangent {
            let one = 1 << limits.format.frac();
            (min, max) = ((-one as i64).max(min), i128::from(max).min(one) as i64);
        }
        let anchor = if *self == Self::Cosine { max } else { 0 };
        let fits = |raw: i64| limits.fit(self.at(limits.format, raw as f64));
        Ok(*limits.stretch(anchor, min, fits)?.start()..=*limits.stretch(anchor, max, fits)?.end())
    }
}

impl Arc {
    /// In ULP, at a raw input.
    fn at(self, format: Format, raw: f64) -> f64 {
        let x = raw / format.one();
        format.one()
            * match self {
                Self::Tangent => libm::atan(x),
                Self::Sine => libm::asin(x),
                Self::Cosine => libm::acos(x),
            }
    }

    fn plan(self, format: Format, bound: Bound, [first, last]: [f64; 2]) -> Result<Way> {
        let target = Target::new(bound, format.bits()).image(first, last);
        let is_narrow = bound.peak() <= 32 << format.frac();
        let direct = is_narrow.then(|| Plan::smooth(&|raw| self.at(format, raw), target));
        let folded = Folded::new(self, format, bound)?;
        Ok(match direct {
            Some(Ok(plan)) if plan.cost < folded.outer.cost + FOLDING_COST => {
                Way::Direct(plan.into())
            }
            _ => Way::Folded(folded.into()),
        })
    }
}

impl Folded {
    fn new(arc: Arc, format: Format, input: Bound) -> Result<Self> {
        let (one, point) = (1 << format.frac(), format.frac() + INNER_GUARD);
        let (unit, fine) = (Wide::from(format.one()), Wide::from(two_to(point)));
        let inner = if arc == Arc::Tangent {
            let large = Bound::between(one, input.peak().max(one))?;
            Monomial::new(large, Exponent::Inverse, fine * unit, Radix::Thrifty)?
        } else {
            Monomial::new(
                Bound::between(0, one)?,
                Exponent::Root,
                fine / unit.sqrt(),
                Radix::Thrifty,
            )?
        };
        let outer = |raw: f64| match arc {
            Arc::Tangent => unit.high * libm::atan(raw / fine.high),
            _ => unit.high * (FRAC_PI_2 - 2.0 * libm::asin(raw / fine.high * FRAC_1_SQRT_2)),
        };
        let tolerance = TOLERANCE - 2.0 / two_to(INNER_GUARD) - 0.5 / two_to(LEAST_GUARD);
        // The outer plan's ring holds the angle with either sign, and a little beyond.
        let right_angle = FRAC_PI_2 * unit.high;
        let target = Target::new(Bound::between(0, 1 << point)?, Self::inner_ring(format)?.bits());
        let target = Target { tolerance, least_guard: LEAST_GUARD, ..target };
        let outer = Plan::smooth(&outer, target.image(-right_angle - 0.1, right_angle + 0.1))?;
        let right_angle = (Wide::PI * unit).scaled(two_to(outer.guard - 1)).rounded();
        Ok(Self { format, input, inner, outer, right_angle })
    }

    fn inner_ring(format: Format) -> Result<Ring> {
        Ring::new(format.frac() + INNER_GUARD + 5)
    }

    async fn apply(&self, party: &mut Party, arc: Arc, x: &Shares) -> Result<Shares> {
        let (positive, ramp) = rectify(party, x, self.input).await?;
        let t = (ramp * 2 - x)?;
        let angle = match arc {
            Arc::Tangent => self.arctangent(party, &t).await?,
            _ => self.arcsine(party, &t).await?,
        };
        let mut angle = (prims::mux(party, &positive, &angle).await? * 2 - &angle)?;
        let mut bound = self.outer.bound;
        if arc == Arc::Cosine {
            angle = (-angle).plus_public(party.role(), self.right_angle);
            bound = bound.negated().plus(Bound::between(self.right_angle, self.right_angle)?)?;
        }
        mw::round(party, &angle, bound, self.outer.guard, x.ring()).await
    }

    async fn arcsine(&self, party: &mut Party, t: &Shares) -> Result<Shares> {
        let rest = (-t).plus_public(party.role(), 1 << self.format.frac());
        let root = self.inner.apply(party, &rest, Self::inner_ring(self.format)?).await?;
        self.outer.evaluate(party, &root).await
    }

    async fn arctangent(&self, party: &mut Party, t: &Shares) -> Result<Shares> {
        let (ring, bound) = (Self::inner_ring(self.format)?, self.input.magnitudes());
        let reciprocal = |mut party| async move { self.inner.apply(&mut party, t, ring).await };
        let as_it_is = |mut party| async move {
            let one = Threshold::exact(1 << self.format.frac());
            let large = mw::at_least(&mut party, t, bound, one).await?;
            let t = mw::extend(&mut party, t, bound, Ring::new(ring.bits() - INNER_GUARD)?).await?;
            Ok((large, t.shifted_left(INNER_GUARD, ring)?))
        };
        let (reciprocal, (large, t)) = party.join(reciprocal, as_it_is).await?;
        let step = (reciprocal - &t)?;
        let small = (t + prims::mux(party, &large, &step).await?)?;
        let angle = self.outer.evaluate(party, &small).await?;
        let step = (&angle * -2).plus_public(party.role(), self.right_angle);
        angle + prims::mux(party, &large, &step).await?
    }
}
