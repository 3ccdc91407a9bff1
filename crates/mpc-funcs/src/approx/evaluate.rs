//! Running a plan on shares.

use std::ops::Range;

use super::{Basis, Operands, Plan, Precision, Real, UnitFactor, Wide};
use crate::mw::{self, Lift};
use crate::prims::{self, Ring, Secret, Shares, Word};
use crate::{Party, Result, ot};

/// Party 1 finds its factors for this many values at a time, which stay in cache.
const TILE: usize = 256;

impl Plan {
    /// The function's values in `ring`, rounded to whole ULP.
    pub async fn rounded<V: Word>(
        &self,
        party: &mut Party,
        x: &Shares,
        ring: Ring<V>,
    ) -> Result<Shares<V>> {
        let guarded = self.evaluate(party, x).await?;
        mw::round(party, &guarded, self.bound, self.guard, ring).await
    }

    /// The function's values with their guard bits, in three flights. An input outside the plan's
    /// range gives an arbitrary value.
    pub async fn evaluate(&self, party: &mut Party, x: &Shares) -> Result<Shares> {
        let (index, positions) = self.cut(party, x).await?;
        // The peer knows its factors already, so its choices travel with that of the row.
        let operands = Operands::new();
        let levels = match party.leads() {
            true => &[][..],
            false => operands.get_or_init(|| self.levels(positions.words())),
        };
        let products = self.products.start(party, x.len(), &operands)?;
        let entries = self.look_up(party, index, positions).await?;

        let mut sum = Shares::constant(party.role(), self.ring, 0, x.len());
        let (mut lead_parts, mut peer_parts) = (Vec::new(), Vec::new());
        for (column, entries) in self.columns.iter().zip(entries) {
            if !column.has_factor {
                sum = (sum + entries.shifted_left(column.shift, self.ring)?)?;
                continue;
            }
            let lift = Lift::new(party, &entries, column.bound).await?;
            if party.leads() {
                let part = |word: &u64| word.plus(lift.offset() as u64) << column.shift;
                lead_parts.push(lift.words().iter().map(part).collect());
            }
            let factor = &self.products.factors[peer_parts.len()];
            let levels = levels.get(peer_parts.len()).map_or(&[][..], |levels| levels);
            peer_parts.push(factor.times_peer_part(
                party,
                (&lift, column.shift),
                levels,
                self.ring,
            )?);
        }
        operands.get_or_init(|| lead_parts);

        let sum = (sum + self.products.finish(party, products, &operands).await?)?;
        ot::all(peer_parts).await?.iter().try_fold(sum, |sum, part| sum + part)
    }

    /// Shares of the row, and words whose low bits are this party's position in its segment.
    async fn cut(&self, party: &mut Party, x: &Shares) -> Result<(Shares, Shares)> {
        let (low_bits, index) = (self.segments.low_bits, Ring::new(self.segments.index_bits)?);
        let (stretch, start) = (self.segments.stretch, self.segments.start);
        let needed = low_bits + index.bits();
        if needed <= x.ring().bits() {
            let x = (x * stretch).plus_public(party.role(), -start);
            return Ok((x.map(index, |word| word >> low_bits), x));
        }
        let x = mw::extend(party, x, self.input, Ring::<u128>::of(needed)?).await?;
        let x = (x * stretch).plus_public(party.role(), -start);
        Ok((x.map(index, |word| (word >> low_bits).low()), x.map(Ring::new(64)?, Word::low)))
    }

    /// Shares of each column's entry in the row that `index` selects, at the lead's position.
    async fn look_up(
        &self,
        party: &mut Party,
        index: Shares,
        positions: Shares,
    ) -> Result<Vec<Shares>> {
        let rings: Vec<_> = self.columns.iter().map(|column| column.ring).collect();
        let tabulate = |values: Range<usize>, cells: &mut [u64]| match self.precision {
            Precision::Double => self.tabulate::<f64>(&positions.words()[values], cells),
            Precision::Wide => self.tabulate::<Wide>(&positions.words()[values], cells),
        };
        prims::lookup_private(party, party.lead(), &index, &rings, tabulate).await
    }

    fn tabulate<T: Real>(&self, positions: &[u64], cells: &mut [u64]) {
        let entries = self.columns.iter().flat_map(|column| &column.entries);
        let terms = entries.map(|entry| entry.0.len()).max().unwrap_or(0);
        let basis = Basis::<T>::new(positions, self.segments.low_bits, terms);
        for (number, cells) in cells.chunks_mut(positions.len()).enumerate() {
            let (row, column) = (number / self.columns.len(), number % self.columns.len());
            match self.columns[column].entries.get(row) {
                Some(entry) => basis.round(entry, cells),
                None => cells.fill(0),
            }
        }
    }

    /// Party 1's level of each factor.
    fn levels(&self, positions: &[u64]) -> Vec<Secret<u64>> {
        let (factors, bits) = (&self.products.factors, self.segments.low_bits);
        match self.precision {
            Precision::Double => levels::<f64>(factors, positions, bits),
            Precision::Wide => levels::<Wide>(factors, positions, bits),
        }
    }
}

/// The level of each factor at the low `bits` bits of each position.
fn levels<T: Real>(factors: &[UnitFactor], positions: &[u64], bits: u32) -> Vec<Secret<u64>> {
    let mut levels = vec![Secret::zeros(positions.len()); factors.len()];
    let terms = factors.iter().map(UnitFactor::terms).max().unwrap_or(0);
    for (tile, positions) in positions.chunks(TILE).enumerate() {
        let basis = Basis::<T>::new(positions, bits, terms);
        for (factor, levels) in factors.iter().zip(&mut levels) {
            factor.levels(&basis, &mut levels[tile * TILE..][..positions.len()]);
        }
    }
    levels
}
