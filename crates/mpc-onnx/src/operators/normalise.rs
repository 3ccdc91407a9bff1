//! Normalisations.

use mpc_graph::Tensor;
use mpc_graph::funcs::Function;

use crate::lower::Lowering::{Many, One};
use crate::lower::{Call, Result, Table, ensure, positive};
use crate::patterns::{self, Norm};

pub const TABLE: Table = &[
    ("BatchNormalization", One(batch)),
    ("GroupNormalization", One(group)),
    ("InstanceNormalization", One(instance)),
    ("LayerNormalization", Many(layer, None)),
    ("LpNormalization", One(unit)),
    ("RMSNormalization", One(root_mean_square)),
];

fn epsilon(c: &Call) -> f64 {
    c.node.float("epsilon", 1e-5)
}

fn trailing_axes(c: &Call, x: Tensor) -> Result<Vec<usize>> {
    Ok((c.axis(x, -1)?..c.rank(x)).collect())
}

/// The result, and the means and inverse deviations if they are named.
fn layer(c: &Call) -> Result<Vec<Tensor>> {
    let x = c.input(0)?;
    let axes = trailing_axes(c, x)?;
    let normal = c.across(x, &axes, |x, axis| c.layer_norm(x, axis, epsilon(c)))?;
    let result = c.biased(c.multiply(normal, c.trained(1)?)?, 2, Ok)?;
    if c.node.outputs.len() == 1 {
        return Ok(vec![result]);
    }
    let average = |x| axes.iter().try_fold(x, |x, &axis| c.mean(x, axis, true));
    let mean = average(x)?;
    let variance = average(c.pow(c.subtract(x, mean)?, 2.0)?)?;
    Ok(vec![result, mean, c.apply(Function::Rsqrt, c.add(variance, epsilon(c))?)?])
}

fn root_mean_square(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let normal = c.across(x, &trailing_axes(c, x)?, |x, axis| c.rms_norm(x, axis, epsilon(c)))?;
    c.multiply(normal, c.trained(1)?)
}

fn batch(c: &Call) -> Result<Tensor> {
    let training = c.node.flag("training_mode", false);
    ensure(!training, "it is set for training: call eval() on the model before the export")?;
    let x = c.input(0)?;
    let spread = c.apply(Function::Rsqrt, c.add(c.trained(4)?, epsilon(c))?)?;
    let gain = c.multiply(c.trained(1)?, spread)?;
    let offset = c.subtract(c.trained(2)?, c.multiply(c.trained(3)?, gain)?)?;
    c.add(c.multiply(x, c.per_channel(gain, x)?)?, c.per_channel(offset, x)?)
}

fn instance(c: &Call) -> Result<Tensor> {
    grouped(c, None)
}

fn group(c: &Call) -> Result<Tensor> {
    grouped(c, Some(positive(c.node.int("num_groups", 0), "number of groups")?))
}

/// With no count of `groups`, each channel is one.
fn grouped(c: &Call, groups: Option<usize>) -> Result<Tensor> {
    let x = c.input(0)?;
    let shape = c.shape(x);
    ensure(shape.len() >= 2 && c.len(x) > 0, "its input is empty or has no channels")?;
    let (batch, channels) = (shape[0], shape[1]);
    let groups = groups.unwrap_or(channels);
    ensure(channels % groups == 0, "its groups do not divide the channels")?;
    let rows = c.reshape(x, &[batch, groups, c.len(x) / batch / groups])?;
    let normal = c.reshape(c.layer_norm(rows, 2, epsilon(c))?, &shape)?;
    // Before opset 21 there is a gain for each group, and since then for each channel.
    let spread = |values| match c.shape(values)[..] {
        [len] if len == channels => c.per_channel(values, x),
        _ => c.per_channel(c.take(values, 0, channels, |at| at / (channels / groups))?, x),
    };
    c.biased(c.multiply(normal, spread(c.trained(1)?)?)?, 2, spread)
}

fn unit(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    let norm = match c.node.int("p", 2) {
        1 => Norm::Sum,
        2 => Norm::Euclidean,
        _ => return Err("its p is neither 1 nor 2".into()),
    };
    patterns::unit(c, x, c.axis(x, -1)?, norm)
}
