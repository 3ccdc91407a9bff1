//! The natural logarithm.

use crate::approx::{Precision, TOLERANCE};
use crate::mantissa::{Log, Radix};
use crate::mw::Bound;
use crate::protocol::{Domain, Limits, Protocol};
use crate::{Error, Fixed, Party, Result, cache};

/// `ln(x + offset)`, for an offset of 0 or 1.
pub(crate) struct Logarithm {
    pub offset: i128,
}

impl Protocol for Logarithm {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (frac, one, offset) = (x.format.frac(), x.format.one(), self.offset << x.format.frac());
        let input = x.bound.plus(Bound::between(offset, offset)?)?;
        if offset == 0 {
            x.require_from(name, 1)?;
        } else if input.low() < 1 {
            let range = x.format.show(x.bound);
            return Err(Error::Domain(format!(
                "{name} needs inputs above -1, but their range is {range}; declare a narrower range"
            )));
        }
        let image = [input.low(), input.high()].map(|end| one * libm::log(end as f64 / one));
        Precision::Wide.require(name, one.max(-image[0]).max(image[1]))?;

        let plan = || Log::new(input, frac, one.into(), TOLERANCE, Radix::Thrifty);
        let log = &*cache::planned((frac, input), plan)?;
        x.by_rows(party, name, 1, log.result(), |mut party, x| async move {
            let input = x.plus_public(party.role(), offset);
            log.rounded(&mut party, &input, x.ring()).await
        })
        .await
    }

    fn domain(&self, limits: Limits) -> Result<Domain> {
        let (one, offset) = (limits.format.one(), self.offset << limits.format.frac());
        let depth = |raw: i64| one * libm::log((i128::from(raw) + offset) as f64 / one).min(0.0);
        limits.stretch(limits.ends().1, (1 - offset) as i64, |raw| limits.fit(depth(raw)))
    }
}
