//! Exact division of the raw integer by a public one.

use crate::constant::divider;
use crate::mw::{self, Bound, Lift, Threshold};
use crate::ot;
use crate::prims::{self, Ring, Shares};
use crate::protocol::Protocol;
use crate::{Error, Fixed, Party, Profile, Result, paper};

/// Division by this integer, rounded down.
pub(crate) struct DivFloor(pub u64);

impl Protocol for DivFloor {
    async fn apply(&self, party: &mut Party, x: &Fixed, _: &str) -> Result<Fixed> {
        let Self(divisor) = *self;
        if divisor == 0 {
            return Err(Error::Parameter("the divisor is 0".into()));
        }
        floor(party, x, &format!("div divisor={divisor}"), divisor).await
    }
}

/// Division by 2 to this power, rounded down.
pub(crate) struct Trunc(pub u32);

impl Protocol for Trunc {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let Self(shift) = *self;
        floor(party, x, &format!("{name} shift={shift}"), 1 << shift.min(63)).await
    }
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
    let steps = [(other_quotient - &quotient)?, (other_remainder - &remainder)?];
    let steps =
        steps.iter().map(|step| lift.wrap_times(party, step.ring(), |index| step.words()[index]));
    let steps = ot::all(steps.collect::<Result<Vec<_>>>()?).await?;

    let remainder = (remainder + &steps[1])?;
    let carry = mw::at_least(party, &remainder, remainders, Threshold::exact(d)).await?;
    quotient + &steps[0] + prims::b2a(party, &carry, ring).await?
}
