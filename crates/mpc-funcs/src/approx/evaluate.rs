//! Running a plan on shares.

use std::ops::Range;

use super::{Basis, Plan};
use crate::prims::{self, Ring, Secret, Shares, Word};
use crate::{Party, Result, mw, ot};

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

    /// The function's values with their guard bits. An input outside the plan's range gives an
    /// arbitrary value.
    pub async fn evaluate(&self, party: &mut Party, x: &Shares) -> Result<Shares> {
        let (index, positions) = self.cut(party, x).await?;
        let rings: Vec<_> = self.columns.iter().map(|column| column.ring).collect();
        let tabulate = |values: Range<usize>, cells: &mut [u64]| {
            self.tabulate(&positions.words()[values], cells)
        };
        let entries = prims::lookup_private(party, party.lead(), &index, &rings, tabulate).await?;

        let mut sum = Shares::constant(party.role(), self.ring, 0, x.len());
        let (levels, mut products) = (self.levels(party.leads(), positions.words()), Vec::new());
        for ((column, entries), levels) in self.columns.iter().zip(entries).zip(levels) {
            match &column.factor {
                None => sum = (sum + entries.shifted_left(column.shift, self.ring)?)?,
                Some(factor) => products.push(
                    factor
                        .times_shared(
                            party,
                            (&entries, column.bound),
                            column.shift,
                            &levels,
                            self.ring,
                        )
                        .await?,
                ),
            }
        }
        drop((index, positions));
        ot::all(products).await?.iter().try_fold(sum, |sum, product| sum + product)
    }

    /// Shares of the row, and words whose low bits are this party's position in its segment.
    async fn cut(&self, party: &mut Party, x: &Shares) -> Result<(Shares, Shares)> {
        let (low_bits, index) = (self.segments.low_bits, Ring::new(self.segments.index_bits)?);
        let (role, start, needed) = (party.role(), self.segments.start, low_bits + index.bits());
        if needed <= x.ring().bits() {
            let x = x.plus_public(role, -start);
            return Ok((x.map(index, |word| word >> low_bits), x));
        }
        let x = mw::extend(party, x, self.input, Ring::<u128>::of(needed)?)
            .await?
            .plus_public(role, -start);
        Ok((x.map(index, |word| (word >> low_bits).low()), x.map(Ring::new(64)?, Word::low)))
    }

    fn tabulate(&self, positions: &[u64], cells: &mut [u64]) {
        let terms =
            self.columns.iter().flat_map(|column| &column.entries).map(|entry| entry.0.len()).max();
        let basis = Basis::new(positions, self.segments.low_bits, terms.unwrap_or(0));
        for (number, cells) in cells.chunks_mut(positions.len()).enumerate() {
            match self.columns[number % self.columns.len()].entries.get(number / self.columns.len())
            {
                Some(entry) => basis.round(entry, cells),
                None => cells.fill(0),
            }
        }
    }

    /// Party 1's level of each column's factor.
    fn levels(&self, leads: bool, positions: &[u64]) -> Vec<Secret<u64>> {
        let positions = if leads { &[] } else { positions };
        let mut levels = vec![Secret::zeros(positions.len()); self.columns.len()];
        let terms = self
            .columns
            .iter()
            .flat_map(|column| &column.factor)
            .map(|factor| factor.terms())
            .max();
        for (tile, positions) in positions.chunks(TILE).enumerate() {
            let basis = Basis::new(positions, self.segments.low_bits, terms.unwrap_or(0));
            for (column, levels) in self.columns.iter().zip(&mut levels) {
                if let Some(factor) = &column.factor {
                    factor.levels(&basis, &mut levels[tile * TILE..][..positions.len()]);
                }
            }
        }
        levels
    }
}
