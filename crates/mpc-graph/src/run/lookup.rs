//! The rows of a table at secret indices, as the product of a one-hot matrix with it.

use super::operand::{Operand, Value};
use super::order;
use crate::dense::Matrices;
use crate::funcs::mw::{self, Bound, Factor, Indices, Shape};
use crate::funcs::prims::{Ring, Secret, Shares, Word};
use crate::interval::ring_bits;
use crate::movement::View;
use crate::{Holder, Party, Result};

pub(super) async fn gather(
    party: &mut Party,
    [table, indices]: [Operand<'_>; 2],
    ring: Ring,
) -> Result<Shares> {
    let (count, rows, columns) = (indices.node.shape[0], table.node.shape[0], table.node.shape[1]);
    if table.node.holder == Holder::Public {
        let (hot, entries) = (one_hot(party, indices, rows, ring).await?, table.encoded(ring));
        let matrices = Matrices { batch: 1, rows: count, inner: rows, columns };
        let picked = matrices
            .multiply(hot.words(), entries.words(), |sum, hot, entry| sum.plus(hot.times(entry)));
        return Ok(Shares::wrapping(ring, picked));
    }
    let entries = table.own_values(party.role())?;
    let table = table.factor(&entries);
    if let Holder::Private(owner) = indices.node.holder {
        let indices = match owner == party.role() {
            true => own_indices(indices, rows)?,
            false => Indices::of_peer(count, rows),
        };
        return mw::select_rows(party, &indices, table, columns, ring).await;
    }
    let hot = one_hot(party, indices, rows, ring).await?;
    let (shape, hot) =
        (Shape::matrices(1, count, rows, columns), Factor::Shared(&hot, Bound::between(0, 1)?));
    mw::linear_product(party, shape, hot, table, ring).await
}

/// An index outside the table counts as its nearest end. Only a false plan lets that happen, and an
/// error would tell its author of the index.
fn own_indices(indices: Operand<'_>, rows: usize) -> Result<Indices> {
    let Value::Clear(array) = indices.value else {
        return Indices::new(&vec![0; indices.node.shape[0]], rows);
    };
    let position = |&index: &f64| {
        let index = index as i64;
        (index + (rows as i64 & index >> 63)).clamp(0, rows as i64 - 1) as usize
    };
    Indices::new(&array.values().iter().map(position).collect::<Secret<_>>(), rows)
}

/// For each index, a row with 1 at its position. A negative index counts from the end.
async fn one_hot(
    party: &mut Party,
    indices: Operand<'_>,
    rows: usize,
    out: Ring,
) -> Result<Shares> {
    let (count, span) = (indices.node.shape[0], Bound::between(-(rows as i128), rows as i128)?);
    let bound = indices.bound().union(span).plus(span)?;
    let ring = Ring::new(ring_bits(bound))?;
    let mut positions = indices.shares(party, ring).await?;
    if indices.bound().low() < 0 {
        let negative = order::is_negative(party, &positions, bound, ring).await?;
        positions = positions.plus(&negative.times_public(span.high()))?;
    }
    let own = u64::from(party.role().index() == 0);
    let steps: Secret<u64> = (0..rows as u64).map(|row| row * own).collect();
    let steps = Shares::wrapping(ring, View::broadcast(&[rows], &[count, rows]).read(&steps));
    order::is_zero(party, &positions.repeated(rows).minus(&steps)?, bound, out).await
}
