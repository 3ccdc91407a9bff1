//! Functions of one value.

use mpc_graph::Tensor;
use mpc_graph::funcs::Function;

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, unsupported};
use crate::patterns;

pub const TABLE: Table = &[
    ("Abs", One(|c| apply(c, Function::Abs))),
    ("Acos", One(|c| apply(c, Function::Acos))),
    ("Asin", One(|c| apply(c, Function::Asin))),
    ("Atan", One(|c| apply(c, Function::Atan))),
    ("Celu", One(celu)),
    ("Cos", One(|c| apply(c, Function::Cos))),
    ("Elu", One(|c| elu(c, c.input(0)?, c.node.float("alpha", 1.0)))),
    ("Erf", One(|c| apply(c, Function::Erf))),
    ("Exp", One(|c| apply(c, Function::Exp))),
    ("Expm1", One(|c| apply(c, Function::Expm1))),
    ("GeGLU", One(|c| c.multiply(gelu(c)?, c.input(1)?))),
    ("Gelu", One(gelu)),
    ("HardSigmoid", One(ramp)),
    ("HardSwish", One(|c| apply(c, Function::HardSwish))),
    ("LeakyRelu", One(|c| apply(c, Function::LeakyRelu(c.node.float("alpha", 0.01))))),
    ("Log", One(|c| apply(c, Function::Log))),
    ("Log1p", One(|c| apply(c, Function::Log1p))),
    ("Mish", One(mish)),
    ("PRelu", One(leaky)),
    ("Reciprocal", One(reciprocal)),
    ("Relu", One(|c| apply(c, Function::Relu))),
    ("Selu", One(selu)),
    ("Sigmoid", One(|c| apply(c, Function::Sigmoid))),
    ("Sin", One(|c| apply(c, Function::Sin))),
    ("Softplus", One(|c| apply(c, Function::Softplus))),
    ("Softsign", One(softsign)),
    ("Sqrt", One(|c| apply(c, Function::Sqrt))),
    ("SwiGLU", One(|c| c.multiply(swish(c)?, c.input(1)?))),
    ("Swish", One(swish)),
    ("Tanh", One(|c| apply(c, Function::Tanh))),
    ("ThresholdedRelu", One(thresholded)),
];

fn apply(c: &Call, function: Function) -> Result<Tensor> {
    c.apply(function, c.input(0)?)
}

fn gelu(c: &Call) -> Result<Tensor> {
    match c.node.text("approximate", "none") {
        "none" => apply(c, Function::Gelu),
        "tanh" => apply(c, Function::GeluTanh),
        other => unsupported("approximation", other),
    }
}

fn swish(c: &Call) -> Result<Tensor> {
    patterns::swish(c, c.input(0)?, c.node.float("alpha", 1.0))
}

fn reciprocal(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    patterns::logistic(c, x).unwrap_or_else(|| c.divide(1.0, x))
}

/// `x` above 0, and `alpha (e^x - 1)` below.
fn elu(c: &Call, x: Tensor, alpha: f64) -> Result<Tensor> {
    let above = c.apply(Function::Relu, x)?;
    let decay = c.apply(Function::ExpNeg, c.apply(Function::Relu, c.negate(x)?)?)?;
    c.add(above, c.scale(c.subtract(decay, 1.0)?, alpha)?)
}

fn celu(c: &Call) -> Result<Tensor> {
    let alpha = c.node.float("alpha", 1.0);
    c.scale(elu(c, c.scale(c.input(0)?, alpha.recip())?, 1.0)?, alpha)
}

fn selu(c: &Call) -> Result<Tensor> {
    let unit = elu(c, c.input(0)?, c.node.float("alpha", 1.673_263_2))?;
    c.scale(unit, c.node.float("gamma", 1.050_701))
}

fn ramp(c: &Call) -> Result<Tensor> {
    let (slope, offset) = (c.node.float("alpha", 0.2), c.node.float("beta", 0.5));
    c.clamp(c.add(c.multiply(c.input(0)?, slope)?, offset)?, 0.0..=1.0)
}

fn leaky(c: &Call) -> Result<Tensor> {
    let above = apply(c, Function::Relu)?;
    let below = c.subtract(c.input(0)?, above)?;
    c.add(above, c.multiply(below, c.trained(1)?)?)
}

fn mish(c: &Call) -> Result<Tensor> {
    c.multiply(c.input(0)?, c.apply(Function::Tanh, apply(c, Function::Softplus)?)?)
}

fn softsign(c: &Call) -> Result<Tensor> {
    c.divide(c.input(0)?, c.add(apply(c, Function::Abs)?, 1.0)?)
}

fn thresholded(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    c.select(c.less(c.node.float("alpha", 1.0), x)?, x, 0.0)
}
