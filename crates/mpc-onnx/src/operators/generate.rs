//! Tensors that are made from shapes and counts.

use mpc_graph::{Kind, Tensor};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, axis, ensure, positive};

pub const TABLE: Table = &[
    ("ConstantOfShape", One(fill)),
    ("OneHot", One(one_hot)),
    ("Range", One(range)),
    ("Shape", One(shape)),
    ("Size", One(size)),
];

fn shape(c: &Call) -> Result<Tensor> {
    let shape = c.shape(c.input(0)?);
    let rank = shape.len() as i64;
    let end = |name, default| {
        let end = c.node.int(name, default);
        (if end < 0 { end + rank } else { end }).clamp(0, rank) as usize
    };
    let part = shape.get(end("start", 0)..end("end", rank)).unwrap_or_default();
    c.gives(Kind::Integer);
    c.tabulate(&[part.len()], |axis| part[axis] as f64)
}

fn size(c: &Call) -> Result<Tensor> {
    c.gives(Kind::Integer);
    c.filled(&[], c.len(c.input(0)?) as f64)
}

fn fill(c: &Call) -> Result<Tensor> {
    let shape = c.dimensions(0)?;
    let Some(value) = c.node.numbers.get("value") else {
        c.gives(Kind::Real);
        return c.filled(&shape, 0.0);
    };
    c.gives(value.kind);
    c.broadcast(c.reshape(c.enter(value)?, &[])?, &shape)
}

fn range(c: &Call) -> Result<Tensor> {
    let (start, end) = (c.scalar(0, "start", 0.0)?, c.scalar(1, "limit", 0.0)?);
    let step = c.scalar(2, "delta", 1.0)?;
    ensure(step != 0.0, "its step is 0")?;
    let count = ((end - start) / step).ceil() as usize;
    c.tabulate(&[count], |index| start + index as f64 * step)
}

fn one_hot(c: &Call) -> Result<Tensor> {
    let (indices, (values, kind)) = (c.indices(0)?, c.typed(2)?);
    let depth = positive(c.scalar(1, "depth", 0.0)? as i64, "depth")?;
    let mut shape = c.shape(indices);
    let axis = axis(c.node.int("axis", -1), shape.len() + 1)?;
    shape.insert(axis, 1);
    let indices = c.reshape(indices, &shape)?;
    shape.fill(1);
    shape[axis] = depth;
    let hits = |offset: f64| c.equal(indices, c.tabulate(&shape, |class| class as f64 - offset)?);
    let hot = c.or(hits(0.0)?, hits(depth as f64)?)?;
    c.gives(kind);
    c.select(hot, c.gather(values, 1.0, 0)?, c.gather(values, 0.0, 0)?)
}
