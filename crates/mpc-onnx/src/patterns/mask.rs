//! Masks that come as inputs.

use mpc_graph::{Kind, Tensor};

use crate::lower::{Call, Result};

/// Operators that give values of their first input, and no others.
const VIEWS: [&str; 6] = ["Unsqueeze", "Squeeze", "Reshape", "Expand", "Slice", "Transpose"];

fn behind_views(c: &Call, x: Tensor) -> Tensor {
    let step = |&x: &Tensor| {
        c.maker(x).filter(|maker| VIEWS.contains(&maker.node.operator.as_str()))?.input(0).ok()
    };
    std::iter::successors(Some(x), step).take(16).last().unwrap_or(x)
}

/// If the `Mul` in hand is `(1 - mask) * -10000`, or times less, the mask holds 0 and 1.
pub fn note_mask(c: &Call) {
    let mask = || {
        let (inverted, _) = c.with_single().filter(|&(_, factor)| factor <= -1e4)?;
        let (one, mask) = c.made_by(behind_views(c, inverted), "Sub")?.pair().ok()?;
        (c.number(one)? == 1.0).then(|| behind_views(c, mask))
    };
    if let Some(mask) = mask() {
        c.note_mask(mask);
    }
}

/// The lower end of a `Clip` that has no upper one.
pub fn floor_of(clip: &Call) -> Option<f64> {
    let open = clip.scalar(2, "max", f64::INFINITY).ok()? >= f32::MAX.into();
    clip.scalar(1, "min", f64::NEG_INFINITY).ok().filter(|&floor| open && floor >= 0.0)
}

/// A `Div` that is `sum(x * mask) / max(sum(mask), tiny)`, the mean of the tokens that count. The
/// count is whole, and where it is 0 so is the sum, so 1 does as well as the tiny number, and the
/// quotient keeps the range of the sum.
pub fn masked_mean(c: &Call) -> Option<Result<Tensor>> {
    let (total, divisor) = c.pair().ok()?;
    let clip = c.made_by(divisor, "Clip")?;
    let count = clip.input(0).ok()?;
    let (totalling, counting) = (c.made_by(total, "ReduceSum")?, c.made_by(count, "ReduceSum")?);
    let (terms, mask) = (totalling.input(0).ok()?, counting.input(0).ok()?);
    let same = c.made_by(terms, "Mul")?.inputs().ok()?.contains(&mask)
        && c.rank(terms) == c.rank(mask)
        && c.rank(total) == c.rank(count)
        && totalling.reduced_axes().ok()? == counting.reduced_axes().ok()?;
    (same && c.kind(mask) != Kind::Real && floor_of(&clip)? <= 1.0).then(|| {
        c.note_mask(behind_views(c, mask));
        c.divide(total, c.clamp(count, 1.0..=f64::INFINITY)?)
    })
}
