//! Arithmetic, value by value.

use mpc_graph::funcs::Function;
use mpc_graph::{Kind, Tensor};

use crate::file::Storage;
use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, common_shape, ensure};
use crate::patterns;

pub const TABLE: Table = &[
    ("Add", One(|c| c.add(c.input(0)?, c.input(1)?))),
    ("Cast", One(cast)),
    ("CastLike", One(|c| convert(c, c.typed(1)?.1))),
    ("Ceil", One(|c| c.negate(c.apply(Function::Floor, c.negate(c.input(0)?)?)?))),
    ("Clip", One(clip)),
    ("Div", One(divide)),
    ("Floor", One(|c| c.apply(Function::Floor, c.input(0)?))),
    ("Max", One(|c| join(c, |a, b| c.maximum(a, b)))),
    ("Mean", One(|c| c.divide(join(c, |a, b| c.add(a, b))?, c.node.inputs.len() as f64))),
    ("Min", One(|c| join(c, |a, b| c.minimum(a, b)))),
    ("Mod", One(modulo)),
    ("Mul", One(multiply)),
    ("Neg", One(|c| c.negate(c.input(0)?))),
    ("Pow", One(power)),
    ("Round", One(|c| c.fold(c.input(0)?, "Round", f64::round_ties_even))),
    ("Sign", One(|c| c.apply(Function::Sign, c.input(0)?))),
    ("Sub", One(|c| c.subtract(c.input(0)?, c.input(1)?))),
    ("Sum", One(|c| join(c, |a, b| c.add(a, b)))),
];

fn join(c: &Call, pair: impl Fn(Tensor, Tensor) -> Result<Tensor>) -> Result<Tensor> {
    (1..c.node.inputs.len()).try_fold(c.input(0)?, |all, index| pair(all, c.input(index)?))
}

fn multiply(c: &Call) -> Result<Tensor> {
    let (a, b) = c.pair()?;
    patterns::note_mask(c);
    patterns::norm(c).or_else(|| patterns::gated(c)).unwrap_or_else(|| c.multiply(a, b))
}

fn divide(c: &Call) -> Result<Tensor> {
    let (a, b) = c.pair()?;
    if c.typed(0)?.1 == Kind::Integer {
        return c.fold(quotient(c, a, b)?, "division of integers", f64::trunc);
    }
    let logistic = || c.number(a).filter(|&a| a == 1.0).and_then(|_| patterns::logistic(c, b));
    let known = patterns::norm(c).or_else(logistic).or_else(|| patterns::masked_mean(c));
    known.unwrap_or_else(|| c.divide(a, b))
}

/// The quotient of two constants, rounded once, so that a whole one is whole.
fn quotient(c: &Call, a: Tensor, b: Tensor) -> Result<Tensor> {
    let constant = !c.varies(a) && !c.varies(b);
    ensure(constant, "it works only on constants here: move that step out of the model")?;
    c.fold(c.divide(a, b)?, "division", |ratio| {
        let whole = ratio.round();
        if (ratio - whole).abs() <= whole.abs() * 4.0 * f64::EPSILON { whole } else { ratio }
    })
}

fn modulo(c: &Call) -> Result<Tensor> {
    let (a, b) = c.pair()?;
    let round = if c.node.flag("fmod", false) { f64::trunc } else { f64::floor };
    c.subtract(a, c.multiply(c.fold(quotient(c, a, b)?, "Mod", round)?, b)?)
}

fn power(c: &Call) -> Result<Tensor> {
    let (base, exponent) = c.pair()?;
    let Some(value) = c.single(exponent) else {
        return c.apply(Function::Exp, c.multiply(c.apply(Function::Log, base)?, exponent)?);
    };
    let power = c.pow(base, value)?;
    let shape = common_shape(&c.shape(base), &c.shape(exponent))?;
    c.broadcast(power, &shape)
}

fn clip(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let [low, high] = [c.optional(1)?, c.optional(2)?];
    // Exporters write the largest float for an end that is open.
    let open = |end: f64| if end.abs() >= f32::MAX.into() { end * f64::INFINITY } else { end };
    let end = |bound: Option<Tensor>, name, default| match bound {
        Some(bound) => c.number(bound).map(open),
        None => Some(open(c.node.float(name, default))),
    };
    if let Some(low) = end(low, "min", f64::NEG_INFINITY)
        && let Some(high) = end(high, "max", f64::INFINITY)
    {
        return c.clamp(x, low.min(high)..=high);
    }
    let raised = low.map_or(Ok(x), |low| c.maximum(x, low))?;
    high.map_or(Ok(raised), |high| c.minimum(raised, high))
}

fn cast(c: &Call) -> Result<Tensor> {
    let storage = Storage::from_code(c.node.int("to", 0))?;
    ensure(storage != Storage::Text, "it makes text: move that step out of the model")?;
    convert(c, storage.kind())
}

fn convert(c: &Call, to: Kind) -> Result<Tensor> {
    let (x, from) = c.typed(0)?;
    c.gives(to);
    match (from, to) {
        (Kind::Real | Kind::Integer, Kind::Bool) => c.nonzero(x),
        (Kind::Real, Kind::Integer) if c.kind(x) == Kind::Real => {
            let size = c.apply(Function::Floor, c.apply(Function::Abs, x)?)?;
            c.select(c.less(x, 0.0)?, c.negate(size)?, size)
        }
        _ => Ok(x),
    }
}
