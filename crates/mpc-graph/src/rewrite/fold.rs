//! Folding gains, scalers and batch norms into the weights beside them.
//!
//! Their owner then multiplies them in the clear, and a layer norm's rows meet the weights directly,
//! which is what the proof needs.

use super::pass::{Pass, rebuild};
use crate::graph::Program;
use crate::movement::Movement;
use crate::op::Op;
use crate::shape::{columns, ranked, resized, size};
use crate::{Graph, Holder, Result, Tensor};

/// At most this many operations fold into one product.
const DEPTH: usize = 8;

pub(super) fn into_weights(program: &Program) -> Result<Program> {
    rebuild(&program.graph, &program.outputs, |pass, x, operands| {
        let node = program.graph.node(x);
        let folded = match (&node.op, operands) {
            _ if node.holder != Holder::Shared => None,
            (Op::MatMul, &[x, weights]) if is_matrix(&pass.new, weights) => {
                Some(product(&mut pass.new, x, weights, DEPTH)?)
            }
            (Op::Multiply, _) => match apart(&pass.new, operands, &node.shape) {
                // A public scalar is cheap on shares, and would cost the weights some precision.
                Some((_, scale))
                    if pass.new.value(scale).is_some_and(|s| s.values().len() == 1) =>
                {
                    None
                }
                Some((x, scale)) => scaled(pass, x, scale, DEPTH)?,
                None => None,
            },
            _ => None,
        };
        folded.map_or_else(|| pass.keep(x, operands), Ok)
    })
}

/// `x @ weights`, with `(y * gain + offset) @ w` as `y @ (gain * w) + offset @ w`.
fn product(graph: &mut Graph, x: Tensor, weights: Tensor, depth: usize) -> Result<Tensor> {
    let node = graph.node(x).clone();
    if depth == 0 || node.holder != Holder::Shared {
        return graph.operate(Op::MatMul, &[x, weights]);
    }
    let inner = columns(&node.shape);
    let by_channel = apart(graph, &node.operands, &node.shape).filter(|&(_, vector)| {
        size(graph.shape(vector)) == columns(graph.shape(vector)) && absorbs(graph, weights, vector)
    });
    match (&node.op, by_channel, &node.operands[..]) {
        (Op::Multiply, Some((y, gain)), _) => {
            let gain = graph.reshape(gain, &[size(graph.shape(gain)), 1])?;
            let weights = graph.multiply(weights, gain)?;
            product(graph, y, weights, depth - 1)
        }
        (Op::Add, Some((y, offset)), _) => {
            let result = product(graph, y, weights, depth - 1)?;
            let offset = graph.reshape(offset, &[size(graph.shape(offset))])?;
            let offset = graph.broadcast(offset, &[inner])?;
            let bias = graph.operate(Op::MatMul, &[offset, weights])?;
            graph.add(result, bias)
        }
        (Op::Move(Movement::Reshape(_)), _, &[y]) if graph.shape(y).last() == Some(&inner) => {
            let result = product(graph, y, weights, depth - 1)?;
            let shape = resized(&node.shape, node.shape.len() - 1, columns(graph.shape(weights)));
            graph.reshape(result, &shape)
        }
        _ => graph.operate(Op::MatMul, &[x, weights]),
    }
}

/// `x * scale`, if `x` is a product plus biases that nothing else uses, and its weights can take the scale.
fn scaled(pass: &mut Pass, x: Tensor, scale: Tensor, depth: usize) -> Result<Option<Tensor>> {
    let node = pass.new.node(x).clone();
    if depth == 0 || pass.reused.contains(&x) {
        return Ok(None);
    }
    let (graph, rank) = (&mut pass.new, node.shape.len());
    let scales = ranked(graph.shape(scale), rank);
    let (operand, weights, channels) = match (&node.op, &node.operands[..]) {
        (Op::Add, operands) => {
            let Some((y, bias)) = apart(graph, operands, &node.shape) else { return Ok(None) };
            if graph.holder(bias).with(graph.holder(scale)) == Holder::Shared {
                return Ok(None);
            }
            let Some(y) = scaled(pass, y, scale, depth - 1)? else { return Ok(None) };
            let bias = pass.new.multiply(bias, scale)?;
            return pass.new.add(y, bias).map(Some);
        }
        (Op::Move(Movement::Reshape(_)), &[y])
            if graph.shape(y).last() == node.shape.last() && size(&scales) == columns(&scales) =>
        {
            let scale = graph.reshape(scale, &scales[rank.saturating_sub(1)..])?;
            let y = scaled(pass, y, scale, depth - 1)?;
            return y.map(|y| pass.new.reshape(y, &node.shape)).transpose();
        }
        (Op::MatMul, &[y, weights]) if is_matrix(graph, weights) => {
            (y, weights, vec![scales[rank - 1]])
        }
        (Op::Conv(..), &[y, kernels]) if graph.node(kernels).settled => {
            (y, kernels, vec![scales[1], 1, 1, 1])
        }
        _ => return Ok(None),
    };
    if size(&channels) != size(&scales) || !absorbs(graph, weights, scale) {
        return Ok(None);
    }
    let scale = graph.reshape(scale, &channels)?;
    let weights = graph.multiply(weights, scale)?;
    graph.adopt(&node, &[operand, weights]).map(Some)
}

/// Of two operands, one that has the result's shape, and one that depends on no input.
fn apart(graph: &Graph, operands: &[Tensor], shape: &[usize]) -> Option<(Tensor, Tensor)> {
    let &[a, b] = operands else { return None };
    [(a, b), (b, a)]
        .into_iter()
        .find(|&(x, other)| graph.node(other).settled && graph.shape(x) == shape)
}

fn is_matrix(graph: &Graph, weights: Tensor) -> bool {
    graph.node(weights).settled && graph.shape(weights).len() == 2
}

/// Whether all who know `weights` know `other` too.
fn absorbs(graph: &Graph, weights: Tensor, other: Tensor) -> bool {
    graph.holder(weights).with(graph.holder(other)) == graph.holder(weights)
}
