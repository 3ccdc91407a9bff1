//! Products by OT: each bit of the left operand chooses a row of the right one.

use std::ops::Range;

use mpc_rlwe::Shape;

use super::factor::Side;
use crate::prims::{Secret, Word};
use crate::{Multiplicand, Party, Result, Ring, Shares, multiply_rows};

/// One pass covers about this many entries of a right-hand matrix, which bounds the memory of a row.
const PASS_ENTRIES: usize = 1 << 15;

/// **Tuning:** the bits that a COT and its flip cost, between SoftSpoken's and Ferret's.
pub(super) const COT_BITS: f64 = 8.0;

/// About how many bits [`multiply`] sends.
pub(super) fn cost<V: Word>(shape: Shape, [left, right]: [&Side<'_, V>; 2], ring: Ring<V>) -> f64 {
    let [batch, rows, inner, columns] = shape.as_matrices().map(|size| size as f64);
    let (width, bits) = (f64::from(ring.bits()), f64::from(choice_bits(left).min(ring.bits())));
    let term = bits * (COT_BITS + columns * (width - (bits - 1.0) / 2.0));
    let wrap = 2.0 * columns * (width - bits);
    batch * rows * inner * (wrap + if right.owner.is_some() { term } else { 2.0 * term })
}

/// Adds shares of the product to `result`. The entries of the right side must add up in `ring`.
pub(super) async fn multiply<V: Word>(
    party: &mut Party,
    shape: Shape,
    sides: [&Side<'_, V>; 2],
    ring: Ring<V>,
    result: &mut [V],
) -> Result<()> {
    let [batch, rows, inner, columns] = shape.as_matrices();
    let depth = (PASS_ENTRIES / columns).max(1);
    for start in (0..inner).step_by(depth) {
        let terms = start..inner.min(start + depth);
        let work = |party, rows| partial_sums(party, shape, sides, [rows, terms.clone()], ring);
        let sums = party.batch("op=product-by-ot", batch * rows, work).await?;
        for (row, sums) in sums.words().chunks(columns).enumerate() {
            for (column, &sum) in sums.iter().enumerate() {
                let at = shape.result_entry(row / rows, row % rows, column);
                result[at] = result[at].plus(sum);
            }
        }
    }
    Ok(())
}

/// The sums of some terms for some rows, which are counted through the whole batch.
async fn partial_sums<V: Word>(
    mut party: Party,
    shape: Shape,
    [left, right]: [&Side<'_, V>; 2],
    [rows, terms]: [Range<usize>; 2],
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let [_, height, _, columns] = shape.as_matrices();
    let count = rows.len() * terms.len();
    let (mut x, mut y) = (Secret::<u64>::zeros(count), Secret::<V>::zeros(count * columns));
    let cells = rows
        .clone()
        .flat_map(|row| terms.clone().map(move |term| (row / height, row % height, term)));
    for ((batch, row, term), (x, y)) in cells.zip(x.iter_mut().zip(y.chunks_mut(columns))) {
        *x = shape.left_entry(batch, row, term).map_or(0, |at| left.entry(at) as u64);
        for (column, y) in y.iter_mut().enumerate() {
            *y = V::of(right.entry(shape.right_entry(batch, term, column)) as i128);
        }
    }

    let (x, y) = (Shares::wrapping(Ring::new(choice_bits(left))?, x), Shares::wrapping(ring, y));
    let y = right.owner.map_or(Multiplicand::Shared(&y), |owner| Multiplicand::Private(owner, &y));
    let products = multiply_rows(&mut party, (&x, left.bound), y, columns).await?;

    let mut sums = Secret::<V>::zeros(rows.len() * columns);
    for (cell, products) in products.words().chunks(columns).enumerate() {
        let sums = sums[cell / terms.len() * columns..].iter_mut();
        sums.zip(products).for_each(|(sum, &product)| *sum = sum.plus(product));
    }
    Ok(Shares::wrapping(ring, sums))
}

fn choice_bits<V: Word>(left: &Side<'_, V>) -> u32 {
    left.bound.lift_bits().min(left.bits()).min(u64::BITS)
}
