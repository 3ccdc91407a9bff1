//! Activations that are pieced together from polynomials, with joints at -3 and 3.

use crate::approx;
use crate::arithmetic::order::confined;
use crate::arithmetic::scale::{Rounding, Scaling};
use crate::mw::{self, Bound};
use crate::partial::Square;
use crate::prims::Ring;
use crate::protocol::Protocol;
use crate::{Error, Fixed, Party, Result};

/// `(t + 3) / 6`, where `t` is `x` held between the joints.
pub(crate) struct HardSigmoid;

impl Protocol for HardSigmoid {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (bound, joints, sixth) = (x.bound, joints(x)?, &over(6.0)?);
        let raised = bound.clamped(joints).plus(Bound::between(joints.high(), joints.high())?)?;
        x.by_rows(party, name, 1, sixth.result(raised)?, |mut party, x| async move {
            let t = confined(&mut party, &x, bound, joints).await?;
            let t = t.plus_public(party.role(), joints.high());
            sixth.apply(&mut party, (&t, raised), x.ring()).await
        })
        .await
    }
}

/// `t (t + 3) / 6`, which is `((2t + 3)^2 - 9) / 24`, plus what `x` has beyond 3.
pub(crate) struct HardSwish;

impl Protocol for HardSwish {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        let (bound, joints, one) = (x.bound, joints(x)?, x.format.one());
        // The square, of twice as many fraction bits, must fit a word.
        approx::require_within(name, one, f64::from(1 << 27))?;
        let (three, held) = (joints.high(), bound.clamped(joints));
        let centred = held.scaled(2)?.plus(Bound::between(three, three)?)?;
        let parabola =
            Square::bound(centred)?.plus(Bound::between(-three * three, -three * three)?)?;
        let square = &Square::new(centred, centred.lift_bits(), parabola.lift_bits())?;
        let scaling = &over(24.0 * one)?;
        let beyond = Bound::between((bound.low() - three).max(0), (bound.high() - three).max(0))?;
        let result = scaling.result(parabola)?.plus(beyond)?;

        let capped_only = Bound::between(bound.low().min(three), three)?;
        let floored_only = Bound::between(-three, bound.high().max(-three))?;
        x.by_rows(party, name, 1, result, |mut party, x| async move {
            let x = &x;
            let within = |limits| {
                move |mut party| async move { confined(&mut party, x, bound, limits).await }
            };
            let (capped, floored) = party.join(within(capped_only), within(floored_only)).await?;
            let t = (&capped + floored - x)?;
            let t = mw::extend(&mut party, &t, held, Ring::new(centred.lift_bits())?).await?;
            let centred = (t * 2).plus_public(party.role(), three);
            let squares = square.apply::<u64>(&mut party, &centred).await?;
            let lowered = squares.plus_public(party.role(), -three * three);
            x - capped + scaling.apply(&mut party, (&lowered, parabola), x.ring()).await?
        })
        .await
    }
}

fn joints(x: &Fixed) -> Result<Bound> {
    Bound::between(-3 << x.format.frac(), 3 << x.format.frac())
}

fn over(divisor: f64) -> Result<Scaling> {
    Scaling::new([1.0, divisor], 1, Rounding::Cheap)
        .ok_or_else(|| Error::Parameter(format!("the divisor is {divisor}")))
}
