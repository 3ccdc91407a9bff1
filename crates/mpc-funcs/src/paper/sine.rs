//! Algorithm 6: sine and cosine.

use super::{Factor, Separable, product_over_bits};
use crate::approx::two_to;
use crate::mw::{self, Bound};
use crate::prims::Ring;
use crate::{Fixed, Party, Result};

/// The paper's `f_t` and `f_T` at `f = 12` exceed `f` by this much.
const FACTOR_GUARD: u32 = 2;
const CONSTANT_GUARD: u32 = 18;

/// `sin(x + quarter_turns * pi / 2)`, for 0 or 1 quarter turns.
pub(crate) async fn wave(
    party: &mut Party,
    x: &Fixed,
    operation: &str,
    quarter_turns: i128,
) -> Result<Fixed> {
    let (format, input, frac) = (x.format, x.bound, x.format.frac());
    let rotation = |angle: f64| [libm::cos(angle), libm::sin(angle)];
    let steps: Vec<_> =
        (0..format.bits()).map(|bit| rotation(two_to(bit) / format.one())).collect();
    let part = |axis: usize, sign: f64| {
        let steps = steps.clone();
        Factor::of_share(move |share| sign * product_over_bits(share, &steps)[axis], -1.0..=1.0)
    };
    let (cos, sin, minus_sin) = (|| part(0, 1.0), || part(1, 1.0), || part(1, -1.0));
    let turned = |angle: f64| match rotation(angle) {
        [cos, sin] if quarter_turns == 0 => [cos, sin],
        [cos, sin] => [-sin, cos],
    };

    // sin(a + b + c) = sin(a + b) cos c + cos(a + b) sin c.
    let terms = &Separable::new(format, frac + FACTOR_GUARD, frac + CONSTANT_GUARD)
        .term(sin(), cos(), |c| turned(c)[0])?
        .term(cos(), sin(), |c| turned(c)[0])?
        .term(cos(), cos(), |c| turned(c)[1])?
        .term(minus_sin(), sin(), |c| turned(c)[1])?;
    let result = Bound::between(-(1 << frac) - 1, (1 << frac) + 1)?;
    x.by_rows(party, operation, 1, result, |mut party, x| async move {
        let mw = mw::mw(&mut party, &x, input, Ring::new(2)?).await?;
        terms.evaluate(&mut party, &x, &mw, frac, (result, format.ring())).await
    })
    .await
}
