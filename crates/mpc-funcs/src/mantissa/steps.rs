//! How far each value was shifted, and shifting others by as much.

use crate::prims::{self, Shares, Word};
use crate::{Bits, Party, Result};

/// For each stage of a normaliser: its stride, in steps, and a bit for each stride that it could
/// take. Those that were taken come first.
pub(crate) struct Steps(pub(super) Vec<(u32, Vec<Bits>)>);

impl Steps {
    /// Shifts each row of `columns` values left by one bit for each step.
    pub async fn shift<W: Word>(
        &self,
        party: &mut Party,
        mut x: Shares<W>,
        columns: usize,
    ) -> Result<Shares<W>> {
        // A multiplexer for each binary digit costs less than one for each stride, but more flights.
        let stages = match columns {
            1 => self.0.clone(),
            _ => self.digits()?.into_iter().map(|(weight, digit)| (weight, vec![digit])).collect(),
        };
        for (stride, taken) in stages {
            x = shift_stage(party, &x, stride, &taken, columns).await?;
        }
        Ok(x)
    }

    /// The count of steps as a sum of bits with their weights, which takes no traffic: digit `k` of
    /// a stage's count is the parity of every `2^k`-th stride.
    pub fn digits(&self) -> Result<Vec<(u32, Bits)>> {
        let mut digits = Vec::new();
        for (stride, taken) in &self.0 {
            for every in (0..=taken.len().ilog2()).map(|digit| 1 << digit) {
                let mut others = taken[every - 1..].iter().step_by(every).skip(1);
                let parity = others.try_fold(taken[every - 1].clone(), |sum, bit| sum.xor(bit))?;
                digits.push((stride * every as u32, parity));
            }
        }
        Ok(digits)
    }

    /// The steps that were not taken.
    pub fn complement(&self, party: &Party) -> Self {
        let others =
            |taken: &[Bits]| taken.iter().rev().map(|taken| taken.not(party.role())).collect();
        Self(self.0.iter().map(|(stride, taken)| (*stride, others(taken))).collect())
    }
}

/// Shifts left by `bits` for each bit of `taken` that is set. The set ones come first.
pub(super) async fn shift_stage<W: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bits: u32,
    taken: &[Bits],
    columns: usize,
) -> Result<Shares<W>> {
    let after = |done: u32| x.shifted_left(done * bits, x.ring());
    let steps = (0..taken.len() as u32).map(|done| after(done + 1)? - after(done)?);
    x + prims::mux_sum(party, taken, &steps.collect::<Result<Vec<_>>>()?, columns).await?
}
