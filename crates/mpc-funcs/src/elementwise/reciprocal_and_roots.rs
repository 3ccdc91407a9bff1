//! `1 / x`, `sqrt x` and `1 / sqrt x`.

use crate::approx::{self, TOLERANCE};
use crate::mantissa::{Exponent, Monomial, Radix};
use crate::protocol::{self, Domain, Protocol};
use crate::{Error, Fixed, Format, Party, Profile, Result};

impl Protocol for Exponent {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        match self {
            Self::Inverse => require_one_sign(x)?,
            Self::InverseRoot => x.require_from(name, 1)?,
            Self::Root => x.require_from(name, 0)?,
        }
        let sign = if x.bound.low() < 0 { -1 } else { 1 };
        let input = x.bound.scaled(sign)?;
        let scale = self.scale(x.format);
        let image = Monomial::image(input, *self, scale);
        x.format.hold(name, approx::reach(image, TOLERANCE + 0.75, 0)?.scaled(sign)?)?;
        approx::require_precision(name, image[1])?;

        let monomial = &Monomial::new(input, *self, scale, Radix::Thrifty)?;
        x.by_rows(party, name, 1, monomial.result().scaled(sign)?, |mut party, x| async move {
            Ok(monomial.apply(&mut party, &(&x * sign), x.ring()).await? * sign)
        })
        .await
    }

    fn domain(&self, format: Format, _: Profile) -> Result<Domain> {
        let max = *format.raw_range().end();
        let fits = |raw: i64| protocol::fits(format, self.scale(format) * self.of(raw as f64));
        match self {
            Self::Root => protocol::stretch(format, 0, max, fits),
            _ => protocol::stretch(format, max, 1, fits),
        }
    }
}

fn require_one_sign(x: &Fixed) -> Result<()> {
    if x.bound.low() > 0 || x.bound.high() < 0 {
        return Ok(());
    }
    let range = x.format.show(x.bound);
    Err(Error::Domain(format!(
        "recip needs inputs of one sign, but their range {range} includes 0; declare a positive range"
    )))
}
