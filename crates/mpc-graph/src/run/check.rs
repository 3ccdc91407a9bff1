//! Checking a party's inputs before a run. No message holds a value or its position.

use crate::graph::{Node, printable};
use crate::layout::Lowered;
use crate::op::{Declaration, Op};
use crate::shape::invalid;
use crate::{Holder, Inputs, Kind, Result, Role};

pub(crate) fn check(plan: &Lowered, role: Role, inputs: &Inputs) -> Result<()> {
    let (graph, own) = (plan.graph(), Holder::Private(role));
    let is_own = |name: &&String| graph.inputs.get(*name).is_some_and(|&x| graph.holder(x) == own);
    if let Some(name) = inputs.keys().find(|name| !is_own(name)) {
        let names: Vec<_> =
            graph.inputs.keys().filter(is_own).map(|name| format!("`{name}`")).collect();
        let names = if names.is_empty() { "none".into() } else { names.join(", ") };
        return Err(invalid(format!("{role} has no input `{}`; it has {names}", printable(name))));
    }
    for (node, &uses) in graph.nodes.iter().zip(&plan.uses).filter(|(node, _)| node.holder == own) {
        match &node.op {
            Op::Input(declared) if uses > 0 || inputs.contains_key(&declared.name) => {
                check_input(node, declared, inputs)?;
            }
            Op::Weights(..) if node.weights.is_none() => {
                return Err(node.at(invalid(format!(
                    "they belong to {role}, which has not planned with them"
                ))));
            }
            _ => {}
        }
    }
    Ok(())
}

fn check_input(node: &Node, declared: &Declaration, inputs: &Inputs) -> Result<()> {
    let array = node.compute(&[], inputs)?;
    let (low, high) = declared.range.unwrap_or((f64::MIN, f64::MAX));
    let within =
        array.values().iter().fold(true, |all, &value| all & (low <= value) & (value <= high));
    let problem = match declared.range {
        Some(_) if !within => format!("a value is outside its range, {low}..{high}"),
        None if !within => "a value is not finite".into(),
        _ if node.kind == Kind::Real || Kind::of(array.values()) <= node.kind => return Ok(()),
        _ => format!("its values must be of the kind {}", node.kind),
    };
    Err(node.at(invalid(problem)))
}
