//! Attention and rotary positions as single operators.

use mpc_graph::funcs::Function;
use mpc_graph::{Kind, Tensor};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, ensure, positive};

pub const TABLE: Table = &[("Attention", One(attention)), ("RotaryEmbedding", One(rotary))];

const SWAP_HEADS: [usize; 4] = [0, 2, 1, 3];

/// An input as `[batch, heads, tokens, size]`. If its heads lie side by side in its last axis, the
/// attribute `count` tells how many they are.
fn heads(c: &Call, index: usize, count: &str) -> Result<(Tensor, [usize; 4])> {
    let x = c.input(index)?;
    ensure(c.len(x) > 0, "an operand is empty")?;
    match c.shape(x)[..] {
        [batch, heads, tokens, size] => Ok((x, [batch, heads, tokens, size])),
        [batch, tokens, width] => {
            let heads = positive(c.node.int(count, 0), count)?;
            let cut = c.reshape(x, &[batch, tokens, heads, width / heads])?;
            Ok((c.transpose(cut, &SWAP_HEADS)?, [batch, heads, tokens, width / heads]))
        }
        _ => Err("an operand has neither three axes nor four".into()),
    }
}

/// Undoes [`heads`], if that changed the first input.
fn like_first(c: &Call, x: Tensor) -> Result<Tensor> {
    if c.rank(c.input(0)?) == 4 {
        return Ok(x);
    }
    Ok(c.merge(c.transpose(x, &SWAP_HEADS)?, &[2, 3])?.0)
}

fn attention(c: &Call) -> Result<Tensor> {
    let cached = (4..7).any(|index| c.node.input(index).is_some());
    ensure(!cached, "it has a cache of keys and values: export the model without one")?;
    let windowed = c.node.int("left_window_size", -1).max(c.node.int("right_window_size", -1)) >= 0;
    ensure(!windowed, "a sliding window is not supported: export it as a mask")?;
    let (queries, [_, query_heads, rows, size]) = heads(c, 0, "q_num_heads")?;
    let repeated = |index| {
        let (x, [_, count, _, _]) = heads(c, index, "kv_num_heads")?;
        ensure(query_heads % count == 0, "its heads do not form groups")?;
        let group = query_heads / count;
        if group == 1 { Ok(x) } else { c.take(x, 1, query_heads, |head| head / group) }
    };
    let (keys, values) = (repeated(1)?, repeated(2)?);
    let columns = c.shape(keys)[2];

    let products = c.matmul(queries, c.transpose(keys, &[0, 1, 3, 2])?)?;
    let mut scores = c.scale(products, c.node.float("scale", (size as f64).sqrt().recip()))?;
    let cap = c.node.float("softcap", 0.0);
    if cap > 0.0 {
        scores = c.multiply(c.apply(Function::Tanh, c.divide(scores, cap)?)?, cap)?;
    }
    if c.node.input(3).is_some() {
        scores = match c.typed(3)? {
            (kept, Kind::Bool) => c.select(kept, scores, f64::NEG_INFINITY)?,
            (bias, _) => c.add(scores, bias)?,
        };
    }
    if c.node.flag("is_causal", false) {
        let past = c.tabulate(&[rows, columns], |at| f64::from(at % columns <= at / columns))?;
        scores = c.select(past, scores, f64::NEG_INFINITY)?;
    }
    like_first(c, c.matmul(c.softmax(scores, 3)?, values)?)
}

fn rotary(c: &Call) -> Result<Tensor> {
    let (x, [batch, heads, tokens, size]) = heads(c, 0, "num_heads")?;
    let turned = match c.node.int("rotary_embedding_dim", 0) {
        0 => size,
        stated => positive(stated, "rotary_embedding_dim")?,
    };
    ensure(turned <= size && turned % 2 == 0, "its rotary dimension does not fit a head")?;
    let half = turned / 2;
    let table = |index| {
        let rows = match c.node.input(3) {
            Some(_) => c.gather(c.input(index)?, c.indices(3)?, 0)?,
            None => c.input(index)?,
        };
        c.reshape(c.broadcast(rows, &[batch, tokens, half])?, &[batch, 1, tokens, half])
    };
    let (cos, sin) = (table(1)?, table(2)?);

    let interleaved = c.node.flag("interleaved", false);
    let (second, step) = if interleaved { (1, 2) } else { (half, 1) };
    let (a, b) = (c.slice(x, 3, 0, half, step)?, c.slice(x, 3, second, half, step)?);
    let real = c.subtract(c.multiply(a, cos)?, c.multiply(b, sin)?)?;
    let imaginary = c.add(c.multiply(a, sin)?, c.multiply(b, cos)?)?;
    let mut result = c.concat(&[real, imaginary], 3)?;
    if interleaved {
        let pairs =
            c.transpose(c.reshape(result, &[batch, heads, tokens, 2, half])?, &[0, 1, 2, 4, 3])?;
        result = c.reshape(pairs, &[batch, heads, tokens, turned])?;
    }
    if turned < size {
        result = c.concat(&[result, c.slice(x, 3, turned, size - turned, 1)?], 3)?;
    }
    like_first(c, result)
}
