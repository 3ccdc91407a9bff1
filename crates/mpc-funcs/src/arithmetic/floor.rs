//! Exact division of the raw integer by a public one.

use crate::mw::{self, Bound, Divisor, Lift, Threshold};
use crate::ot;
use crate::prims::{self, Ring, Shares, Word};
use crate::{Error, Fixed, Party, Profile, Result, paper};

/// `floor(raw / divisor)` on the raw values, exactly, for any `divisor >= 1`.
///
/// Costs the comparison that the range needs, if any, and one of `log2(divisor)` bits.
pub async fn div_floor(party: &mut Party, x: &Fixed, divisor: u64) -> Result<Fixed> {
    if divisor == 0 {
        return Err(Error::Parameter("the divisor is 0".into()));
    }
    floor(party, x, &format!("div divisor={divisor}"), divisor).await
}

/// `floor(raw / 2^shift)` on the raw values, exactly.
pub async fn trunc(party: &mut Party, x: &Fixed, shift: u32) -> Result<Fixed> {
    floor(party, x, &format!("trunc shift={shift}"), 1 << shift.min(63)).await
}

async fn floor(party: &mut Party, x: &Fixed, operation: &str, divisor: u64) -> Result<Fixed> {
    // From L/2 on, every divisor gives -1 for negative values and 0 for the rest.
    let (ring, bound) = (x.format.ring(), x.bound);
    let divisor = divisor.min(1 << (ring.bits() - 1));
    let result = Bound::between(
        bound.low().div_euclid(divisor.into()),
        bound.high().div_euclid(divisor.into()),
    )?;
    x.by_rows(party, operation, 1, result, |mut party, x| async move {
        match divisor.is_power_of_two() {
            true => mw::truncate(&mut party, &x, bound, divisor.ilog2(), ring).await,
            false if party.profile() == Profile::Paper => {
                paper::division::divide(&mut party, &x, bound, divisor).await
            }
            false => by_remainders(&mut party, &x, bound, divisor).await,
        }
    })
    .await
}

/// Each party divides its own part of the lifted value, the lead's peer for both cases of the wrap. The
/// quotients sum to the result, but for one more if the remainders sum to the divisor or beyond.
async fn by_remainders(
    party: &mut Party,
    x: &Shares,
    bound: Bound,
    divisor: u64,
) -> Result<Shares> {
    let (ring, d) = (x.ring(), i128::from(divisor));
    let remainders = Bound::between(0, 2 * d - 2)?;
    let narrow = Ring::new(Bound::between(-d, d - 2)?.signed_bits())?;
    let lift = Lift::new(party, x, bound).await?;

    let (own, wrapped) = (divider(divisor, lift.own_offset())?, divider(divisor, -ring.size())?);
    let parts = |divide: &dyn Fn(u64) -> (u64, u64)| {
        let (quotients, remainders): (Vec<_>, Vec<_>) =
            lift.words().iter().map(|&word| divide(word)).unzip();
        (Shares::wrapping(ring, quotients.into()), Shares::wrapping(narrow, remainders.into()))
    };
    let (quotient, remainder) = parts(&own);
    let (other_quotient, other_remainder) =
        if party.leads() { parts(&own) } else { parts(&wrapped) };
    let steps = [other_quotient.minus(&quotient)?, other_remainder.minus(&remainder)?];
    let steps =
        steps.iter().map(|step| lift.wrap_times(party, step.ring(), |index| step.words()[index]));
    let steps = ot::all(steps.collect::<Result<Vec<_>>>()?).await?;

    let carry =
        mw::at_least(party, &remainder.plus(&steps[1])?, remainders, Threshold::exact(d)).await?;
    quotient.plus(&steps[0])?.plus(&prims::b2a(party, &carry, ring).await?)
}

/// Gives the quotient and remainder of a secret word plus a public constant, for a divisor of up to 2^63.
pub(crate) fn divider(
    divisor: u64,
    constant: i128,
) -> Result<impl Fn(u64) -> (u64, u64) + Send + Sync> {
    let by = Divisor::new(divisor)?;
    let (whole, rest) =
        (constant.div_euclid(divisor.into()) as u64, constant.rem_euclid(divisor.into()) as u64);
    Ok(move |word: u64| {
        let (quotient, remainder) = by.div_rem(word);
        let carry = (divisor - 1).minus(remainder + rest) >> 63;
        (quotient.plus(whole).plus(carry), (remainder + rest).minus(divisor.when(carry)))
    })
}
