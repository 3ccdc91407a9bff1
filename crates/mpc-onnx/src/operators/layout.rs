//! Operators that only move values, by public rules.

use mpc_graph::Tensor;

use crate::limits;
use crate::lower::Lowering::{Many, One};
use crate::lower::{Call, Result, Table, axes, axis, common_shape, ensure, positive, unsupported};

pub const TABLE: Table = &[
    ("Concat", One(concat)),
    ("DepthToSpace", One(depth_to_space)),
    ("Dropout", One(dropout)),
    ("Expand", One(expand)),
    ("Flatten", One(flatten)),
    ("Identity", One(|c| c.input(0))),
    ("Pad", One(pad)),
    ("Reshape", One(reshape)),
    ("Slice", One(slice)),
    ("SpaceToDepth", One(space_to_depth)),
    ("Split", Many(split, None)),
    ("Squeeze", One(squeeze)),
    ("Tile", One(tile)),
    ("Transpose", One(transpose)),
    ("Unsqueeze", One(unsqueeze)),
];

fn dropout(c: &Call) -> Result<Tensor> {
    let training = c.scalar(2, "training_mode", 0.0)? != 0.0;
    ensure(!training, "it is set for training: call eval() on the model before the export")?;
    c.input(0)
}

fn reshape(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let (old, mut dims) = (c.shape(x), c.required(1, "shape")?);
    if !c.node.flag("allowzero", false) {
        let copied = dims.iter_mut().zip(&old).filter(|(new, _)| **new == 0);
        copied.for_each(|(new, &old)| *new = old as i64);
    }
    if let Some(open) = dims.iter().position(|&len| len == -1) {
        dims[open] = 1;
        let rest: usize = limits::shape(&dims)?.iter().product();
        dims[open] = c.len(x).checked_div(rest).unwrap_or(0) as i64;
    }
    c.reshape(x, &limits::shape(&dims)?)
}

fn flatten(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let shape = c.shape(x);
    let at_end = c.node.int("axis", 1) == shape.len() as i64;
    let (outer, inner) = shape.split_at(if at_end { shape.len() } else { c.axis(x, 1)? });
    c.reshape(x, &[outer.iter().product(), inner.iter().product()])
}

fn squeeze(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let shape = c.shape(x);
    let named = c.integers(1, "axes")?.map(|named| axes(&named, shape.len())).transpose()?;
    let dropped = |axis: &usize| named.as_ref().map_or(shape[*axis] == 1, |all| all.contains(axis));
    let kept = (0..shape.len()).filter(|axis| !dropped(axis));
    c.reshape(x, &kept.map(|axis| shape[axis]).collect::<Vec<_>>())
}

fn unsqueeze(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let (mut shape, named) = (c.shape(x), c.required(1, "axes")?);
    for axis in axes(&named, shape.len() + named.len())? {
        shape.insert(axis, 1);
    }
    c.reshape(x, &shape)
}

fn transpose(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let rank = c.rank(x);
    let order = c.node.ints("perm").unwrap_or_else(|| (0..rank as i64).rev().collect());
    c.permute(x, &order.iter().map(|&each| axis(each, rank)).collect::<Result<Vec<_>>>()?)
}

fn expand(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    c.broadcast(x, &common_shape(&c.shape(x), &c.dimensions(1)?)?)
}

fn tile(c: &Call) -> Result<Tensor> {
    let (x, repeats) = (c.input(0)?, c.dimensions(1)?);
    ensure(repeats.len() == c.rank(x), "it has not one count for each axis")?;
    let mut repeated = repeats.into_iter().zip(c.shape(x)).enumerate();
    repeated.try_fold(x, |x, (axis, (times, len))| match times {
        1 => Ok(x),
        _ => c.take(x, axis, times * len, |index| index % len),
    })
}

fn concat(c: &Call) -> Result<Tensor> {
    let first = c.input(0)?;
    let mut parts = c.inputs()?;
    parts.retain(|&part| c.len(part) > 0);
    match parts[..] {
        [] => Ok(first),
        [only] => Ok(only),
        [part, ..] => c.concat(&parts, c.axis(part, 0)?),
    }
}

fn split(c: &Call) -> Result<Vec<Tensor>> {
    let x = c.input(0)?;
    let axis = c.axis(x, 0)?;
    let (len, parts) = (c.shape(x)[axis], c.node.outputs.len());
    let even = len.div_ceil(parts);
    let sizes: Vec<usize> = match c.integers(1, "split")? {
        Some(sizes) => sizes.into_iter().map(|size| (size as usize).min(len + 1)).collect(),
        None => (0..parts).map(|part| even.min(len.saturating_sub(part * even))).collect(),
    };
    let fits = sizes.len() == parts && sizes.iter().sum::<usize>() == len;
    ensure(fits, "its parts do not add up to the axis")?;
    let starts = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)));
    starts.zip(&sizes).map(|(start, &size)| c.slice(x, axis, start, size, 1)).collect()
}

fn slice(c: &Call) -> Result<Tensor> {
    let mut x = c.input(0)?;
    let (starts, ends) = (c.required(1, "starts")?, c.required(2, "ends")?);
    let named = c.integers(3, "axes")?.unwrap_or_else(|| (0..starts.len() as i64).collect());
    let steps = c.integers(4, "steps")?.unwrap_or_else(|| vec![1; starts.len()]);
    let alike = [&ends, &named, &steps].iter().all(|list| list.len() == starts.len());
    ensure(alike && !steps.contains(&0), "its lists differ in length, or a step is 0")?;
    axes(&named, c.rank(x))?;
    for (index, &named) in named.iter().enumerate() {
        let axis = axis(named, c.rank(x))?;
        let len = c.shape(x)[axis] as i64;
        if len == 0 {
            continue;
        }
        let step = steps[index].clamp(-len, len);
        let [start, end] =
            [starts[index], ends[index]].map(|at| if at < 0 { at + len } else { at });
        let (start, span) = if step > 0 {
            (start.clamp(0, len), end.clamp(0, len) - start.clamp(0, len))
        } else {
            (start.clamp(0, len - 1), start.clamp(0, len - 1) - end.clamp(-1, len - 1))
        };
        let count = (span.max(0) as usize).div_ceil(step.unsigned_abs() as usize);
        if count != len as usize || step != 1 {
            x = c.slice(x, axis, start.min(len - 1) as usize, count, step as isize)?;
        }
    }
    Ok(x)
}

fn pad(c: &Call) -> Result<Tensor> {
    let mut x = c.input(0)?;
    let (rank, pads) = (c.rank(x), c.required(1, "pads")?);
    let named = c.integers(3, "axes")?.unwrap_or_else(|| (0..rank as i64).collect());
    ensure(pads.len() == 2 * named.len(), "it has not two widths for each axis")?;
    axes(&named, rank)?;
    let mut widths = vec![(0, 0); rank];
    for (index, &named) in named.iter().enumerate() {
        let axis = axis(named, rank)?;
        let sides = [pads[index], pads[index + pads.len() / 2]];
        let [before, after] = sides.map(|width| width.clamp(0, u32::MAX.into()) as usize);
        widths[axis] = (before, after);
        // A negative width crops.
        let [front, back] = sides.map(|width| width.min(0).unsigned_abs() as usize);
        if front > 0 || back > 0 {
            let kept = c.shape(x)[axis].checked_sub(front.saturating_add(back));
            x = c.slice(x, axis, front, kept.ok_or("it crops more than there is")?, 1)?;
        }
    }

    let source: fn(i64, i64) -> i64 = match c.node.text("mode", "constant") {
        _ if widths.iter().all(|&width| width == (0, 0)) => return Ok(x),
        "constant" => return c.pad(x, &widths, c.scalar(2, "value", 0.0)?),
        "edge" => |at, len| at.clamp(0, len - 1),
        "wrap" => i64::rem_euclid,
        "reflect" => |at, len| len - 1 - (at.rem_euclid((2 * len - 2).max(1)) - (len - 1)).abs(),
        other => return unsupported("mode", other),
    };
    ensure(c.len(x) > 0, "its input is empty")?;
    let mut padded = widths.into_iter().enumerate().filter(|&(_, width)| width != (0, 0));
    padded.try_fold(x, |x, (axis, (before, after))| {
        let len = c.shape(x)[axis];
        let source = |index: usize| source(index as i64 - before as i64, len as i64) as usize;
        c.take(x, axis, before + len + after, source)
    })
}

/// The shape of an image, the side of a block, and whether a block's values are next to each other
/// among the channels.
fn blocks(c: &Call) -> Result<([usize; 4], usize, bool)> {
    let shape = c.shape(c.input(0)?).try_into().map_err(|_| "its input is no batch of images")?;
    let adjacent = match c.node.text("mode", "DCR") {
        "DCR" => false,
        "CRD" => true,
        other => return unsupported("mode", other),
    };
    Ok((shape, positive(c.node.int("blocksize", 0), "block size")?, adjacent))
}

fn depth_to_space(c: &Call) -> Result<Tensor> {
    let ([batch, depth, height, width], side, adjacent) = blocks(c)?;
    let channels = depth / (side * side);
    let (cut, order) = if adjacent {
        ([batch, channels, side, side, height, width], [0, 1, 4, 2, 5, 3])
    } else {
        ([batch, side, side, channels, height, width], [0, 3, 4, 1, 5, 2])
    };
    let moved = c.transpose(c.reshape(c.input(0)?, &cut)?, &order)?;
    c.reshape(moved, &[batch, channels, height * side, width * side])
}

fn space_to_depth(c: &Call) -> Result<Tensor> {
    let ([batch, channels, height, width], side, adjacent) = blocks(c)?;
    let (rows, columns) = (height / side, width / side);
    let cut = c.reshape(c.input(0)?, &[batch, channels, rows, side, columns, side])?;
    let moved =
        c.transpose(cut, if adjacent { &[0, 1, 3, 5, 2, 4] } else { &[0, 3, 5, 1, 2, 4] })?;
    c.reshape(moved, &[batch, channels.saturating_mul(side * side), rows, columns])
}
