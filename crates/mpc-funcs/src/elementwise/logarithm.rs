//! The natural logarithm: a plan on the mantissa, less `ln 2` for each step of the shift.

use std::f64::consts::LN_2;

use crate::approx::{self, TOLERANCE, two_to};
use crate::mantissa::{Normaliser, Radix};
use crate::prims::{self, Batch, Ring};
use crate::protocol::{self, Domain, Protocol};
use crate::{Bits, Fixed, Format, Party, Profile, Result, mw};

/// Multiples of `ln 2` are rounded this many bits below the plan's guard bits. A dozen of them then
/// fit in what [`TOLERANCE`] and the last rounding leave of 1 ULP.
const EXTRA_GUARD: u32 = 9;

pub(crate) struct Logarithm;

impl Protocol for Logarithm {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        x.require_from(name, 1)?;
        let one = x.format.one();
        let image = [x.bound.low(), x.bound.high()].map(|end| one * libm::log(end as f64 / one));
        approx::require_precision(name, one.max(-image[0]).max(image[1]))?;

        let normaliser = &Normaliser::new(x.bound, x.bound.low(), 1, Radix::Thrifty)?;
        let plan = &normaliser.plan(|mantissa| one * libm::log(mantissa))?;
        let guard = plan.guard + EXTRA_GUARD;
        let guarded = approx::reach(image, TOLERANCE + 0.005, guard)?;
        let ring = Ring::new(guarded.roomy_bits().max(guard + 1))?;
        let doublings = |count: f64| libm::round(count * LN_2 * one * two_to(guard)) as i128;
        let of_top = doublings(f64::from(normaliser.top) - f64::from(x.format.frac()));

        x.by_rows(party, name, 1, guarded.rounded(guard), |mut party, x| async move {
            let (mantissa, steps) = normaliser.apply(&mut party, &x).await?;
            let y = plan.evaluate(&mut party, &mantissa).await?;
            let y = mw::extend(&mut party, &y, plan.bound, Ring::new(ring.bits() - EXTRA_GUARD)?)
                .await?;
            let mut y = y.shifted_left(EXTRA_GUARD, ring)?.plus_public(party.role(), of_top);
            let strides = steps
                .0
                .iter()
                .flat_map(|(stride, taken)| taken.iter().map(move |_| *stride))
                .collect::<Vec<_>>();
            let taken =
                Bits::concat(steps.0.into_iter().flat_map(|(_, taken)| taken)).unwrap_or_default();
            let taken = prims::b2a(&mut party, &taken, ring).await?;
            for (index, stride) in strides.into_iter().enumerate() {
                let taken = taken.slice(index * x.len()..(index + 1) * x.len());
                y = (y - taken * doublings(f64::from(stride)))?;
            }
            mw::round(&mut party, &y, guarded, guard, x.ring()).await
        })
        .await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        let depth = |raw: i64| format.one() * libm::log(format.decode(raw)).min(0.0);
        let fits = |raw| protocol::fits(format, depth(raw));
        protocol::stretch(format, *format.raw_range().end(), 1, fits)
    }
}
