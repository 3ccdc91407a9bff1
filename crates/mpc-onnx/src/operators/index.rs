//! Operators that pick values by indices.

use mpc_graph::Tensor;

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, ensure, unsupported};

pub const TABLE: Table = &[
    ("Gather", One(|c| c.gather(c.input(0)?, c.indices(1)?, c.axis(c.input(0)?, 0)?))),
    ("GatherElements", One(gather_elements)),
    ("GatherND", One(gather_tuples)),
    ("ScatterND", One(scatter_tuples)),
];

/// Indices into an axis of `len`, with the negative ones counted from its end.
fn counted(c: &Call, indices: Tensor, len: usize) -> Result<Tensor> {
    let span = len as f64;
    let inside = |index: &f64| (-span..span).contains(index);
    let valid = c.public(indices).is_none_or(|array| array.values().iter().all(inside));
    ensure(valid, "an index lies outside its axis")?;
    // A gather does the counting, and gives an input of indices its range.
    c.gather(c.tabulate(&[len], |index| index as f64)?, indices, 0)
}

fn gather_elements(c: &Call) -> Result<Tensor> {
    let (data, indices) = (c.input(0)?, c.indices(1)?);
    let (axis, outer, inner) = (c.axis(data, 0)?, c.shape(data), c.shape(indices));
    let within = |each: usize| each == axis || inner[each] <= outer[each];
    let fits = inner.len() == outer.len() && (0..outer.len()).all(within);
    ensure(fits, "its indices do not fit the shape of its data")?;
    let stride = |axis: usize| outer[axis + 1..].iter().product::<usize>();
    let bases = c.tabulate(&inner, |mut at| {
        let mut base = 0;
        for each in (0..inner.len()).rev() {
            base += if each == axis { 0 } else { at % inner[each] * stride(each) };
            at /= inner[each];
        }
        base as f64
    })?;
    let offsets = c.scale(counted(c, indices, outer[axis])?, stride(axis) as f64)?;
    c.gather(c.reshape(data, &[c.len(data)])?, c.add(bases, offsets)?, 0)
}

/// `data` with the axes that the tuples in the second input index, and the `batch` axes before
/// them, merged into its first. With it, the row that each tuple names.
fn rows(c: &Call, data: Tensor, batch: usize) -> Result<(Tensor, Tensor)> {
    let indices = c.indices(1)?;
    let (outer, inner) = (c.shape(data), c.shape(indices));
    let (&width, tuples) = inner.split_last().ok_or("its indices have no axis")?;
    let fits = batch <= tuples.len() && batch + width <= outer.len();
    ensure(fits && tuples[..batch] == outer[..batch], "its indices do not fit its data")?;

    let (indexed, slice) = outer.split_at(batch + width);
    let per_batch = tuples[batch..].iter().product::<usize>();
    let mut row = c.tabulate(tuples, |at| (at / per_batch) as f64)?;
    for (part, &len) in indexed[batch..].iter().enumerate() {
        let index = c.reshape(c.slice(indices, tuples.len(), part, 1, 1)?, tuples)?;
        row = c.add(c.scale(row, len as f64)?, counted(c, index, len)?)?;
    }
    Ok((c.reshape(data, &[&[indexed.iter().product()], slice].concat())?, row))
}

fn gather_tuples(c: &Call) -> Result<Tensor> {
    let (table, row) = rows(c, c.input(0)?, c.node.int("batch_dims", 0) as usize)?;
    c.gather(table, row, 0)
}

/// A gather from the data followed by the updates.
fn scatter_tuples(c: &Call) -> Result<Tensor> {
    let reduction = c.node.text("reduction", "none");
    if reduction != "none" {
        return unsupported("reduction", reduction);
    }
    c.known(1)?;
    let data = c.input(0)?;
    let (table, row) = rows(c, data, 0)?;
    let (mut shape, targets) = (c.shape(table), c.evaluate(row)?);
    let len = std::mem::replace(&mut shape[0], c.len(row));
    let both = c.concat(&[table, c.reshape(c.input(2)?, &shape)?], 0)?;
    let mut sources: Vec<_> = (0..len).collect();
    for (update, &target) in targets.values().iter().enumerate() {
        sources[target as usize] = len + update;
    }
    c.reshape(c.take(both, 0, len, |index| sources[index])?, &c.shape(data))
}
