//! The operators, a family to a file. Each has a table of its own.

mod activation;
mod arithmetic;
mod attention;
mod classical;
mod einsum;
mod generate;
mod index;
mod layout;
mod linear;
mod logic;
mod normalise;
mod reduce;
mod resize;
mod window;

use std::collections::BTreeMap;

use mpc_graph::{Kind, Tensor};

use crate::file::{Node, QUANTISED};
use crate::lower::{self, Call, Fault, Lowering, Scope, Table};
use crate::{Error, Result};

const FAMILIES: [Table; 14] = [
    activation::TABLE,
    arithmetic::TABLE,
    attention::TABLE,
    classical::TABLE,
    einsum::TABLE,
    generate::TABLE,
    index::TABLE,
    layout::TABLE,
    linear::TABLE,
    logic::TABLE,
    normalise::TABLE,
    reduce::TABLE,
    resize::TABLE,
    window::TABLE,
];

fn all() -> impl Iterator<Item = &'static (&'static str, Lowering)> {
    FAMILIES.into_iter().flatten()
}

/// The names of the supported operators, sorted. Those outside the default domain have theirs in
/// front, as in `ai.onnx.ml.Scaler`.
pub fn operators() -> Vec<&'static str> {
    let mut names: Vec<_> = all().map(|&(name, _)| name).chain(["Constant"]).collect();
    names.sort_unstable();
    names
}

/// Refuses a quantised model, and one with unknown operators, which it names all at once.
pub fn screen(nodes: &[Node]) -> Result<()> {
    let known = operators();
    let mut unknown = BTreeMap::new();
    for node in nodes.iter().filter(|node| known.binary_search(&&*node.operator).is_err()) {
        let marks =
            ["Quantize", "Dequantize", "QLinear", "Integer", "NBits", "QGemm", "QAttention"];
        if marks.iter().any(|mark| node.operator.contains(mark)) {
            return Err(Error::Unsupported(format!("{node} is quantised: {QUANTISED}")));
        }
        unknown.entry(&node.operator).or_insert((node, 0)).1 += 1;
    }
    if unknown.is_empty() {
        return Ok(());
    }
    let lines = unknown.into_iter().map(|(operator, (first, count))| {
        let more = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
        format!("\n  {}, in node {:?}{more}", operator.escape_debug(), first.name)
    });
    Err(Error::Unsupported(format!(
        "these operators are not supported:{}\nexport the model without them, and do their work \
         before or after it; docs/models.md lists those that are",
        lines.collect::<String>()
    )))
}

/// Adds `node` to the graph.
pub fn lower<'m>(scope: &mut Scope<'m>, node: &'m Node) -> Result<()> {
    scope.label(&node.name);
    let (outputs, [first, rest]) = run(&Call::new(scope, node)).map_err(|Fault(cause)| {
        // The graph's own errors name the node already.
        let named = cause.contains(&format!("`{}`", node.name));
        Error::Node(if named { cause } else { format!("{node}: {cause}") })
    })?;
    scope.define(node, &outputs, |index| if index == 0 { first } else { rest });
    Ok(())
}

/// The outputs, with the type of the first and that of the rest.
fn run(call: &Call) -> lower::Result<(Vec<Tensor>, [Kind; 2])> {
    let found = all().find(|(name, _)| *name == call.node.operator);
    let (_, lowering) = found.ok_or("it is not supported")?;
    let modern = !call.node.numbers.contains_key("broadcast");
    lower::ensure(modern, "it broadcasts as before opset 7: export it with a newer one")?;
    let (outputs, rest) = match lowering {
        Lowering::One(lower) => (vec![lower(call)?], None),
        Lowering::Many(lower, rest) => (lower(call)?, *rest),
    };
    let first = call.given_kind().map_or_else(|| call.typed(0).map(|(_, kind)| kind), Ok)?;
    Ok((outputs, [first, rest.unwrap_or(first)]))
}
