//! Comparison of shared values with public ones.

use crate::prims::{self, Word};
use crate::{Bits, Bound, Party, Result, Ring, Shares, extend};

/// A public value to compare with, and how sharp the comparison must be.
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    value: i128,
    slack_bits: u32,
}

impl Threshold {
    /// The exact test `x >= value`.
    pub fn exact(value: i128) -> Self {
        Self::loose(value, 0)
    }

    /// A test that is false below `value` and true from `value + 2^slack_bits` on. In between it
    /// depends on the shares. It skips the low `slack_bits` bits, and costs that much less.
    pub fn loose(value: i128, slack_bits: u32) -> Self {
        Self { value, slack_bits: slack_bits.min(125) }
    }

    /// The answer, if it is the same for all of `bound`.
    fn settled(self, bound: Bound) -> Option<bool> {
        (bound.low() >= self.value || bound.high() < self.value)
            .then_some(bound.low() >= self.value)
    }

    /// The width that holds the sign of `x - value` after its low bits, and their carry, are lost.
    fn bits(self, bound: Bound) -> Result<u32> {
        let lost = i128::from(self.slack_bits > 0);
        let [low, high] =
            [bound.low(), bound.high()].map(|end| (end - self.value) >> self.slack_bits);
        Ok(Bound::between(low - lost, high)?.signed_bits() + self.slack_bits)
    }
}

/// Whether each value has reached `threshold`.
///
/// Costs one comparison of the bits that `bound` needs above the slack, after an extension if
/// `x - threshold` can leave the ring's signed values. Free if the bound settles the answer.
pub async fn at_least<W: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    threshold: Threshold,
) -> Result<Bits> {
    Ok(at_least_each(party, x, bound, &[threshold]).await?.remove(0))
}

/// [`at_least`] for several thresholds, in the flights of one.
pub async fn at_least_each<W: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    thresholds: &[Threshold],
) -> Result<Vec<Bits>> {
    bound.gap(x.ring())?;
    let open: Vec<_> =
        thresholds.iter().filter(|threshold| threshold.settled(bound).is_none()).collect();
    let widths = open.iter().map(|threshold| threshold.bits(bound)).collect::<Result<Vec<_>>>()?;
    let (open, widths) = (&open, &widths);
    let values: Vec<_> =
        thresholds.iter().map(|t| format!("{}~{}", t.value, t.slack_bits)).collect();
    let description = format!(
        "op=at-least bits={} bound={bound} thresholds={}",
        x.ring().bits(),
        values.join(",")
    );

    party
        .batch(description, x, |mut party, x| async move {
            let role = party.role();
            let below = match widths.iter().max() {
                None => Vec::new(),
                Some(&bits) if bits <= x.ring().bits() => {
                    below(&mut party, &x, open, widths).await?
                }
                Some(&bits) => {
                    let wide = extend(&mut party, &x, bound, Ring::<u128>::of(bits)?).await?;
                    below(&mut party, &wide, open, widths).await?
                }
            };
            let mut below = below.iter();
            let answer = |threshold: &Threshold| match threshold.settled(bound) {
                Some(answer) => Some(Bits::constant(role, answer, x.len())),
                None => below.next().map(|below| below.not(role)),
            };
            Ok(thresholds.iter().filter_map(answer).collect())
        })
        .await
}

async fn below<W: Word>(
    party: &mut Party,
    x: &Shares<W>,
    thresholds: &[&Threshold],
    widths: &[u32],
) -> Result<Vec<Bits>> {
    let role = party.role();
    let difference = |(threshold, &bits): (&&Threshold, &u32)| {
        x.plus_public(role, -threshold.value)
            .reduced(Ring::<W>::of(bits)?)?
            .high_bits(threshold.slack_bits)
    };
    let differences = thresholds.iter().zip(widths).map(difference).collect::<Result<Vec<_>>>()?;
    prims::msb_each(party, &differences).await
}
