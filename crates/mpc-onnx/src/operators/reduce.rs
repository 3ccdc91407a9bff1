//! Operators along axes.

use mpc_graph::funcs::Function;
use mpc_graph::{Kind, Tensor};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, axis, ensure};

pub const TABLE: Table = &[
    ("ArgMax", One(|c| position(c, |x, axis, keep| c.argmax(x, axis, keep)))),
    ("ArgMin", One(|c| position(c, |x, axis, keep| c.argmin(x, axis, keep)))),
    ("CumSum", One(cumulative)),
    ("GlobalAveragePool", One(|c| global(c, |x, axis| c.mean(x, axis, true)))),
    ("GlobalMaxPool", One(|c| global(c, |x, axis| c.max(x, axis, true)))),
    ("LogSoftmax", One(|c| rows(c, |x, axis| c.log_softmax(x, axis)))),
    ("ReduceL1", One(|c| total(c, |x| c.apply(Function::Abs, x)))),
    ("ReduceL2", One(|c| c.apply(Function::Sqrt, total(c, |x| c.pow(x, 2.0))?))),
    ("ReduceLogSum", One(|c| c.apply(Function::Log, total(c, Ok)?))),
    ("ReduceLogSumExp", One(|c| reduce(c, |x, axis| c.logsumexp(x, axis, true)))),
    ("ReduceMax", One(|c| reduce(c, |x, axis| c.max(x, axis, true)))),
    ("ReduceMean", One(|c| reduce(c, |x, axis| c.mean(x, axis, true)))),
    ("ReduceMin", One(|c| reduce(c, |x, axis| c.min(x, axis, true)))),
    ("ReduceProd", One(|c| reduce(c, |x, axis| product(c, x, axis)))),
    ("ReduceSum", One(|c| total(c, Ok))),
    ("ReduceSumSquare", One(|c| total(c, |x| c.pow(x, 2.0)))),
    ("Softmax", One(|c| rows(c, |x, axis| c.softmax(x, axis)))),
];

/// Takes `axes` of the first input to length 1, by `along`, which does that to one axis.
fn collapse(
    c: &Call,
    axes: &[usize],
    keep: bool,
    along: impl FnOnce(Tensor, usize) -> Result<Tensor>,
) -> Result<Tensor> {
    let x = c.input(0)?;
    let result = match *axes {
        [axis] => along(x, axis)?,
        _ => along(c.merge(x, axes)?.0, c.rank(x) - axes.len())?,
    };
    let length = |(axis, len)| if axes.contains(&axis) { keep.then_some(1) } else { Some(len) };
    c.reshape(result, &c.shape(x).into_iter().enumerate().filter_map(length).collect::<Vec<_>>())
}

fn reduce(c: &Call, along: impl FnOnce(Tensor, usize) -> Result<Tensor>) -> Result<Tensor> {
    collapse(c, &c.reduced_axes()?, c.node.flag("keepdims", true), along)
}

fn total(c: &Call, term: impl FnOnce(Tensor) -> Result<Tensor>) -> Result<Tensor> {
    reduce(c, |x, axis| c.sum(term(x)?, axis, true))
}

fn global(c: &Call, along: impl FnOnce(Tensor, usize) -> Result<Tensor>) -> Result<Tensor> {
    collapse(c, &(2..c.rank(c.input(0)?)).collect::<Vec<_>>(), true, along)
}

/// By halves, so that the depth is logarithmic.
fn product(c: &Call, x: Tensor, axis: usize) -> Result<Tensor> {
    let mut shape = c.shape(x);
    let len = std::mem::replace(&mut shape[axis], 1);
    if len <= 1 {
        return if len == 0 { c.filled(&shape, 1.0) } else { Ok(x) };
    }
    let part = |start, count| c.slice(x, axis, start, count, 1);
    let pairs = c.multiply(part(0, len / 2)?, part(len / 2, len / 2)?)?;
    let rest =
        if len.is_multiple_of(2) { pairs } else { c.concat(&[pairs, part(len - 1, 1)?], axis)? };
    product(c, rest, axis)
}

fn reversed(c: &Call, x: Tensor, axis: usize) -> Result<Tensor> {
    let len = c.shape(x)[axis];
    ensure(len > 0, "its axis is empty")?;
    c.slice(x, axis, len - 1, len, -1)
}

fn position(c: &Call, first: impl Fn(Tensor, usize, bool) -> Result<Tensor>) -> Result<Tensor> {
    let x = c.input(0)?;
    let (axis, keep) = (c.axis(x, 0)?, c.node.flag("keepdims", true));
    c.gives(Kind::Integer);
    if !c.node.flag("select_last_index", false) {
        return first(x, axis, keep);
    }
    c.subtract(c.shape(x)[axis] as f64 - 1.0, first(reversed(c, x, axis)?, axis, keep)?)
}

fn cumulative(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let axis = axis(c.scalar(1, "axis", 0.0)? as i64, c.rank(x))?;
    let turn = |x| if c.node.flag("reverse", false) { reversed(c, x, axis) } else { Ok(x) };
    let sums = turn(c.cumsum(turn(x)?, axis)?)?;
    if c.node.flag("exclusive", false) { c.subtract(sums, x) } else { Ok(sums) }
}

/// Before opset 13, a row is all the axes from the given one on.
fn rows(c: &Call, along: impl FnOnce(Tensor, usize) -> Result<Tensor>) -> Result<Tensor> {
    let x = c.input(0)?;
    if c.opset() >= 13 {
        return along(x, c.axis(x, -1)?);
    }
    c.across(x, &(c.axis(x, 1)?..c.rank(x)).collect::<Vec<_>>(), along)
}
