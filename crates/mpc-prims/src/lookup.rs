//! Table lookup by a shared index.
//!
//! The party that knows the table rotates it by its share of the index, and the other picks a row
//! with its own share by 1-out-of-N OT.

use std::ops::Range;

use crate::error::same_length;
use crate::ot::kernel::vectorised;
use crate::ot::{self, Lane, Pending, Table};
use crate::{Error, Party, Result, Ring, Role, Secret, Shares, Word};

/// `table[index]` for a public table, with a vector of shares for each column.
///
/// The index has `r` bits, at most 8. The table has `2^r` rows, one after the other, and a column
/// for each of `rings`. Costs `r` COTs, `r` bits and all rows but one.
pub async fn lookup<W: Word>(
    party: &mut Party,
    index: &Shares,
    table: &[W],
    rings: &[Ring<W>],
) -> Result<Vec<Shares<W>>> {
    same_length(rows(index)? * rings.len(), table.len())?;
    let digest = blake3::hash(bytemuck::cast_slice(table)).to_hex();
    party
        .batch(format!("op=lookup table={}", &digest[..16]), index, |mut party, index| async move {
            let copies = |values: Range<usize>, cells: &mut [W]| {
                cells
                    .chunks_mut(values.len())
                    .zip(table)
                    .for_each(|(cells, &entry)| cells.fill(entry));
            };
            let lead = party.lead();
            lookup_private(&mut party, lead, &index, rings, copies).await
        })
        .await
}

/// `table[index]`, where each value has a table of its own, known to `owner` alone.
///
/// Only the owner calls `tabulate(values, cells)`, which writes the tables of a range of values:
/// the cell of the `i`-th of them is at `(row * columns + column) * values.len() + i`. It costs
/// the same as [`lookup`].
pub async fn lookup_private<W: Word>(
    party: &mut Party,
    owner: Role,
    index: &Shares,
    rings: &[Ring<W>],
    tabulate: impl Fn(Range<usize>, &mut [W]) + Send + Sync,
) -> Result<Vec<Shares<W>>> {
    rows(index)?;
    let (owns, tabulate) = (party.role() == owner, &tabulate);
    let widths: Vec<_> = rings.iter().map(|ring| ring.bits().to_string()).collect();
    let description = format!(
        "op=lookup-private owner={} index={} bits={}",
        owner.index(),
        index.ring().bits(),
        widths.join(",")
    );
    party
        .batch(description, (index, index.len()), |party, (index, chunk)| async move {
            let (lane, shape) = (
                party.lane()?,
                Table::new(index.len(), index.ring().bits(), rings.iter().map(|ring| ring.bits())),
            );
            let shifted = move |values: Range<usize>, cells: &mut [W]| {
                tabulate(chunk.start + values.start..chunk.start + values.end, cells)
            };
            let columns = if owns {
                offer(lane, shape, &index, shifted)
            } else {
                lane.receive_row(shape, index.words())
            };
            Ok(columns
                .await?
                .into_iter()
                .zip(rings)
                .map(|(words, &ring)| Shares::wrapping(ring, words))
                .collect())
        })
        .await
}

/// `table[index]`, where each value has a shared table: one vector of shares for each row.
///
/// Rows left out at the end are zero. Costs two private lookups, one in each direction.
pub async fn lookup_shared<W: Word>(
    party: &mut Party,
    index: &Shares,
    table: &[Shares<W>],
) -> Result<Shares<W>> {
    if !(1..=rows(index)?).contains(&table.len()) {
        let (bits, len) = (index.ring().bits(), table.len());
        return Err(Error::Parameter(format!(
            "an index of {bits} bits cannot select among {len} rows"
        )));
    }
    table.iter().try_for_each(|row| row.same_ring(&table[0]))?;
    let ring = table[0].ring();
    let (index_bits, entries) = (index.ring().bits(), table.len());
    let description =
        format!("op=lookup-shared index={index_bits} table-rows={entries} bits={}", ring.bits());
    party
        .batch(description, (index, table), |party, (index, table)| async move {
            let (lane, shape) =
                (party.lane()?, Table::new(index.len(), index.ring().bits(), [ring.bits()]));
            let copies = |values: Range<usize>, cells: &mut [W]| {
                cells.fill(W::ZERO);
                for (cells, row) in cells.chunks_mut(values.len()).zip(&table) {
                    cells.copy_from_slice(&row.words()[values.clone()]);
                }
            };
            let halves = lane.both_ways(
                || offer(lane, shape.clone(), &index, copies),
                || lane.receive_row(shape.clone(), index.words()),
            );
            let mut halves = ot::all(halves)
                .await?
                .into_iter()
                .flatten()
                .map(|words| Shares::wrapping(ring, words));
            halves.try_fold(Shares::constant(party.role(), ring, 0, index.len()), |sum, half| {
                sum + half
            })
        })
        .await
}

fn rows(index: &Shares) -> Result<usize> {
    match index.ring().bits() {
        bits @ ..=8 => Ok(1 << bits),
        bits => Err(Error::Parameter(format!("a table's index has at most 8 bits, not {bits}"))),
    }
}

/// Offers each table rotated by this party's share of its index.
fn offer<'a, W: Word>(
    lane: &Lane,
    shape: Table,
    index: &'a Shares,
    tabulate: impl Fn(Range<usize>, &mut [W]) + Send + 'a,
) -> Pending<'a, Vec<Secret<W>>> {
    let mut moved = Secret::<W>::default();
    lane.send_row(shape, move |values, cells| {
        tabulate(values.clone(), cells);
        if moved.len() != cells.len() {
            moved = Secret::zeros(cells.len());
        }
        // A barrel shifter: one pass for each bit of the secret amount, touching every cell.
        let amounts = &index.words()[values];
        for bit in 0..index.ring().bits() {
            let distance = cells.len() >> (index.ring().bits() - bit);
            let (front, back) = moved.split_at_mut(cells.len() - distance);
            front.copy_from_slice(&cells[distance..]);
            back.copy_from_slice(&cells[..distance]);
            vectorised(
                #[inline(always)]
                || {
                    for (cells, rotated) in
                        cells.chunks_mut(amounts.len()).zip(moved.chunks(amounts.len()))
                    {
                        for ((cell, &rotated), amount) in cells.iter_mut().zip(rotated).zip(amounts)
                        {
                            *cell = *cell ^ (*cell ^ rotated).when(amount >> bit);
                        }
                    }
                },
            );
        }
    })
}
