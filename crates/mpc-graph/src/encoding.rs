//! A plan as bytes, and the decoder for a peer's.
//!
//! The bytes hold the operations, their names and the published ranges. Shapes, holders, rings and
//! fraction bits are not sent: the decoder derives them, by the code that checks any graph.

use bincode::config::{self, Config};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::graph::{MAX_NODES, Program, printable};
use crate::interval::Interval;
use crate::layout::Lowered;
use crate::op::Op;
use crate::precision::Precision;
use crate::shape::invalid;
use crate::{Error, Graph, Holder, Result, Tensor};

/// The longest encoding that [`Plan::decode`](crate::Plan::decode) takes.
pub const MAX_PLAN_BYTES: usize = 1 << 26;

/// Begins every plan. It changes with the meaning of what follows.
const MAGIC: &[u8] = b"mpc2 plan 2\n";

/// An operation, its operands, its name if that differs from the last, and its range.
type Record<O, S> = (O, Vec<usize>, Option<S>, Option<Interval>);

fn format() -> impl Config {
    config::standard().with_limit::<MAX_PLAN_BYTES>()
}

pub(crate) fn encode(plan: &Lowered, names: &[String]) -> Vec<u8> {
    let (mut bytes, mut label) = (MAGIC.to_vec(), "");
    put(&mut bytes, (plan.precision.frac(), plan.graph().nodes.len(), names.len()));
    for (node, &range) in plan.graph().nodes.iter().zip(&plan.ranges) {
        let operands = node.operands.iter().map(|x| x.0).collect();
        let renamed = (*node.label != *label).then_some(&*node.label);
        put::<Record<_, _>>(&mut bytes, (&node.op, operands, renamed, range));
        label = &node.label;
    }
    for (name, x) in names.iter().zip(&plan.program.outputs) {
        put(&mut bytes, (name, x.0));
    }
    bytes
}

/// The plan, and the names of its outputs.
pub(crate) fn decode(bytes: &[u8]) -> Result<(Lowered, Vec<String>)> {
    read(bytes).map_err(|error| invalid(format!("the plan is not valid: {error}")))
}

fn read(bytes: &[u8]) -> Result<(Lowered, Vec<String>)> {
    if bytes.len() > MAX_PLAN_BYTES {
        return Err(invalid(format!("it is longer than {MAX_PLAN_BYTES} bytes")));
    }
    let other = || invalid("it is not a plan of this version");
    let rest = &mut bytes.strip_prefix(MAGIC).ok_or_else(other)?;
    let (frac, nodes, outputs): (u32, usize, usize) = take(rest)?;
    if nodes.max(outputs) > MAX_NODES {
        return Err(invalid(format!("it has more than {MAX_NODES} nodes or outputs")));
    }

    let (mut graph, mut ranges) = (Graph::new(), Vec::new());
    for index in 0..nodes {
        let (op, operands, label, range): Record<Op, String> = take(rest)?;
        if let Some(label) = label {
            graph.label(&label);
        }
        match &op {
            Op::Earlier(_) => return Err(invalid("it reads shares from another run")),
            Op::Smooth(_) => return Err(invalid("it holds a function that cannot be sent")),
            Op::Input(declaration) => check_name(&declaration.name)?,
            _ if operands.len() > MAX_NODES => return Err(invalid("a node has too many operands")),
            _ => {}
        }
        let operands =
            operands.into_iter().map(|x| earlier(x, index)).collect::<Result<Vec<_>>>()?;
        let x = graph.push(op, &operands)?;
        let empty = |x: &Tensor| graph.shape(*x).contains(&0);
        if !operands.is_empty() && operands.iter().chain([&x]).any(empty) {
            return Err(graph.node(x).at(invalid("it computes with an empty tensor")));
        }
        if !operands.is_empty() && graph.holder(x) == Holder::Public {
            return Err(graph.node(x).at(invalid("a planner would have computed it")));
        }
        ranges.push(range);
    }

    let (mut names, mut tensors) = (Vec::new(), Vec::new());
    for _ in 0..outputs {
        let (name, x): (String, usize) = take(rest)?;
        check_name(&name)?;
        names.push(name);
        tensors.push(earlier(x, nodes)?);
    }
    if !rest.is_empty() {
        return Err(invalid("bytes follow its end"));
    }
    let plan = Lowered::new(Program { graph, outputs: tensors }, Precision::new(frac)?, &ranges)?;
    Ok((plan, names))
}

/// The names of inputs and outputs are shown to users as they are.
pub(crate) fn check_name(name: &str) -> Result<()> {
    match printable(name) {
        shown if shown == name => Ok(()),
        shown => Err(invalid(format!("the name `{shown}` is too long, or is not printable"))),
    }
}

fn earlier(index: usize, count: usize) -> Result<Tensor> {
    if index < count {
        Ok(Tensor(index))
    } else {
        Err(invalid("a tensor is used before it exists"))
    }
}

fn put<T: Serialize>(bytes: &mut Vec<u8>, value: T) {
    bincode::serde::encode_into_std_write(value, bytes, format())
        .expect("a vector takes any bytes");
}

fn take<T: DeserializeOwned>(rest: &mut &[u8]) -> Result<T> {
    // The decoder's own messages may quote the peer's bytes.
    let damaged = |_| Error::Parameter("it is cut short or damaged".into());
    let (value, used) = bincode::serde::decode_from_slice(rest, format()).map_err(damaged)?;
    *rest = &rest[used..];
    Ok(value)
}
