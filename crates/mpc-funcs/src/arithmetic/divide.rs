//! Division by a shared value.

use crate::mantissa::{Exponent, Normaliser, Quotient, Radix};
use crate::{Error, Fixed, Party, Result, approx};

/// `x / y` for each pair of values, within 2 ULP. The range of `y` is all positive or all negative.
pub async fn divide(party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
    let format = x.common_format(y)?;
    if y.bound.low() <= 0 && y.bound.high() >= 0 {
        let range = format.show(y.bound);
        return Err(Error::Domain(format!(
            "the divisor's range {range} includes 0; declare a positive or a negative range"
        )));
    }
    let sign = y.bound.low().signum();
    let (above, below) = (x.bound.scaled(sign)?, y.bound.scaled(sign)?);
    let over =
        |end: i128| [below.low(), below.high()].map(|by| end as f64 / by as f64 * format.one());
    let ([a, b], [c, d]) = (over(above.low()), over(above.high()));
    let image = [a.min(b), c.max(d)];
    let bound = format.hold("a quotient", approx::reach(image, Quotient::ERROR + 0.75, 0)?)?;

    let normaliser = Normaliser::new(below, below.low(), 1, Radix::Thrifty)?;
    let quotient =
        &Quotient::new(normaliser, Exponent::Inverse, format.one(), image[1].max(-image[0]))?;
    let description = format!("{} {}", x.describe("divide"), y.describe("divisor"));
    let shares = party.batch(description, (&x.shares, &y.shares), |mut party, (x, y)| async move {
        quotient.apply(&mut party, (&(x * sign), above), &(y * sign), 1, format.ring()).await
    });
    let shares = shares.await?;
    Ok(Fixed::agreed(party, shares, format, bound))
}
