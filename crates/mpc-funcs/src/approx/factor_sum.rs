//! A sum of products, each of a value that the lead knows and a factor that its peer knows.

use std::ops::Range;
use std::sync::OnceLock;

use super::UnitFactor;
use crate::mw::Bound;
use crate::ot::kernel::vectorised;
use crate::partial::{ChosenSum, Started, Summand};
use crate::prims::{Ring, Secret, Shares};
use crate::{Party, Result};

/// One party's operand of each product: the lead's values in two's complement, or its peer's levels.
pub(crate) type Operands = OnceLock<Vec<Secret<u64>>>;

#[derive(Clone, Debug)]
pub(crate) struct FactorSum {
    pub factors: Vec<UnitFactor>,
    partials: ChosenSum,
}

impl FactorSum {
    /// Each factor comes with the bound of the values that it multiplies.
    pub fn new(products: Vec<(UnitFactor, Bound)>, ring: Ring) -> Result<Self> {
        let mut summands = Vec::new();
        for (word, (factor, known)) in products.iter().enumerate() {
            for bit in 0..factor.bits() {
                let partial = |end: i128| factor.partial(end as i64, bit).into();
                let offered = Bound::between(partial(known.low()), partial(known.high()))?;
                summands.push(Summand { word, bit, offered, shift: 0 });
            }
        }
        let factors = products.into_iter().map(|(factor, _)| factor).collect();
        Ok(Self { factors, partials: ChosenSum::new(summands, ring.bits())? })
    }

    pub fn cost(&self) -> f64 {
        self.partials.cost
    }

    /// Sends the peer's choices on their way. So the peer sets its `operands` before this, and the
    /// lead may wait until [`finish`](Self::finish).
    pub fn start<'a>(
        &'a self,
        party: &Party,
        len: usize,
        operands: &'a Operands,
    ) -> Result<Started<'a, u64>> {
        if !party.leads() {
            return self.partials.choose(party, len, set(operands));
        }
        let offered = move |Summand { word, bit, .. }, values: Range<usize>, out: &mut [u64]| {
            let (factor, known) = (&self.factors[word], &set(operands)[word][values]);
            vectorised(
                #[inline(always)]
                || {
                    for (out, &known) in out.iter_mut().zip(known) {
                        *out = factor.partial(known as i64, bit) as u64;
                    }
                },
            );
        };
        self.partials.offer(party, len, offered)
    }

    pub async fn finish(
        &self,
        party: &mut Party,
        started: Started<'_, u64>,
        operands: &Operands,
    ) -> Result<Shares> {
        let mut sum = started.finish(party).await?;
        if party.leads() {
            for (factor, known) in self.factors.iter().zip(set(operands)) {
                sum = (&sum + Shares::wrapping(sum.ring(), at_level_zero(factor, known)))?;
            }
        }
        Ok(sum)
    }
}

fn set(operands: &Operands) -> &[Secret<u64>] {
    operands.get().expect("operands are set before they are used")
}

fn at_level_zero(factor: &UnitFactor, known: &[u64]) -> Secret<u64> {
    let mut doubled: Secret<i64> =
        known.iter().map(|&known| factor.doubled_centre(known as i64)).collect();
    vectorised(
        #[inline(always)]
        || {
            for bit in 0..factor.bits() {
                for (doubled, &known) in doubled.iter_mut().zip(known) {
                    *doubled -= factor.partial(known as i64, bit);
                }
            }
        },
    );
    doubled.iter().map(|doubled| (doubled >> 1) as u64).collect()
}
