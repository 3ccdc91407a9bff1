//! Comparisons, truth values and choices.

use mpc_graph::{Kind, Tensor};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, common_shape, ensure};

pub const TABLE: Table = &[
    ("And", One(|c| test(c, |a, b| c.and(a, b)))),
    ("Equal", One(|c| test(c, |a, b| c.equal(a, b)))),
    ("Greater", One(|c| test(c, |a, b| c.less(b, a)))),
    ("GreaterOrEqual", One(|c| test(c, |a, b| c.less_equal(b, a)))),
    ("IsInf", One(is_infinite)),
    ("IsNaN", One(never)),
    ("Less", One(|c| test(c, |a, b| c.less(a, b)))),
    ("LessOrEqual", One(|c| test(c, |a, b| c.less_equal(a, b)))),
    ("Not", One(|c| c.not(c.input(0)?))),
    ("Or", One(|c| test(c, |a, b| c.or(a, b)))),
    ("Trilu", One(triangle)),
    ("Where", One(choose)),
    ("Xor", One(|c| test(c, |a, b| c.xor(a, b)))),
];

fn test(c: &Call, test: impl Fn(Tensor, Tensor) -> Result<Tensor>) -> Result<Tensor> {
    c.gives(Kind::Bool);
    test(c.input(0)?, c.input(1)?)
}

/// Fixed point has no NaN and no infinity. Exporters test for NaN to zero a row of a softmax that is wholly masked,
/// and here such a row is zero already.
fn never(c: &Call) -> Result<Tensor> {
    c.gives(Kind::Bool);
    c.filled(&c.shape(c.input(0)?), 0.0)
}

fn is_infinite(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let [below, above] = ["detect_negative", "detect_positive"].map(|name| c.node.flag(name, true));
    if c.varies(x) {
        return never(c);
    }
    c.gives(Kind::Bool);
    c.fold(x, "IsInf", |value| {
        f64::from(value.is_infinite() && if value < 0.0 { below } else { above })
    })
}

fn choose(c: &Call) -> Result<Tensor> {
    let (condition, (yes, kind), no) = (c.input(0)?, c.typed(1)?, c.input(2)?);
    c.gives(kind);
    let always = |truth: f64| {
        c.public(condition).is_some_and(|array| array.values().iter().all(|&value| value == truth))
    };
    let branch = match () {
        () if always(0.0) => no,
        () if always(1.0) => yes,
        () => return c.select(condition, yes, no),
    };
    let shape = common_shape(&c.shape(yes), &c.shape(no))?;
    c.broadcast(branch, &common_shape(&shape, &c.shape(condition))?)
}

fn triangle(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let shape = c.shape(x);
    ensure(shape.len() >= 2, "its input is no matrix")?;
    let (plane, columns) = (&shape[shape.len() - 2..], shape[shape.len() - 1]);
    let (diagonal, upper) = (c.scalar(1, "k", 0.0)?, c.node.flag("upper", true));
    let kept = c.tabulate(plane, |at| {
        let offset = (at % columns) as f64 - (at / columns) as f64;
        f64::from(if upper { offset >= diagonal } else { offset <= diagonal })
    })?;
    c.select(kept, x, 0.0)
}
