//! Exact squares, with one cross term where a product has two.
//!
//! Lifted, `x = a + b - wrap * L`, where the lead knows `a` and its peer `b`. So
//! `x^2 = a^2 + b^2 + 2ab - wrap * L * (2a + 2b - L)`.

use std::ops::Range;

use super::{ChosenSum, Summand};
use crate::mw::{Bound, Lift};
use crate::prims::{self, Ring, Secret, Shares, Word};
use crate::{Party, Result};

#[derive(Debug)]
pub(crate) struct Square {
    input: Bound,
    narrow: Ring,
    cross: ChosenSum,
    /// The width of the results' ring.
    pub bits: u32,
}

impl Square {
    /// For values in `input`, shared in a ring of `input_bits`, and results modulo `2^bits`.
    pub fn new(input: Bound, input_bits: u32, bits: u32) -> Result<Self> {
        let narrow = Ring::new(input.lift_bits().min(input_bits))?;
        let offered = Bound::between(input.high() + 1 - narrow.size(), input.high())?;
        let summands =
            (0..narrow.bits()).map(|bit| Summand { word: 0, bit, offered, shift: bit + 1 });
        Ok(Self { input, narrow, cross: ChosenSum::new(summands.collect(), bits)?, bits })
    }

    /// The bound of the squares of values in `input`.
    pub fn bound(input: Bound) -> Result<Bound> {
        input.magnitudes().times(input.magnitudes())
    }

    pub async fn apply<V: Word>(&self, party: &mut Party, x: &Shares) -> Result<Shares<V>> {
        let lift = &Lift::new(party, &x.reduced(self.narrow)?, self.input).await?;
        let parts = lift.words().iter().map(|&word| V::of(i128::from(word) + lift.own_offset()));
        let (ring, parts) = (Ring::<V>::of(self.bits)?, &parts.collect::<Secret<V>>());
        let own = Shares::wrapping(ring, parts.iter().map(|&part| part.times(part)).collect());

        let crossed = |mut party: Party| async move {
            let offered =
                |_, values: Range<usize>, out: &mut [V]| out.copy_from_slice(&parts[values]);
            let started = match party.leads() {
                true => self.cross.offer(&party, parts.len(), offered)?,
                false => self.cross.choose(&party, parts.len(), &[lift.words().to_vec().into()])?,
            };
            started.finish(&mut party).await
        };
        let wrapped = |mut party: Party| async move {
            let Ok(above) = Ring::<V>::of(self.bits.saturating_sub(self.narrow.bits())) else {
                return Ok(Shares::constant(party.role(), ring, 0, parts.len()));
            };
            let doubled = Shares::wrapping(above, parts.clone()) * 2;
            let step = doubled.plus_public(party.role(), -self.narrow.size());
            let wrap = lift.wrap(&party)?.await?;
            prims::mux(&mut party, &wrap, &step).await?.shifted_left(self.narrow.bits(), ring)
        };
        let (crossed, wrapped) = party.join(crossed, wrapped).await?;
        own + crossed - wrapped
    }
}
