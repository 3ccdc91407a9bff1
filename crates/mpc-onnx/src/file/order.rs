//! The order in which nodes can run.

use std::collections::HashMap;

use super::node::Node;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Open,
    Done,
}

/// The indices of the nodes that `outputs` depend on, each after those that it reads. `given` tells
/// whether a name is an input or a weight.
pub fn needed<'a>(
    nodes: &[Node],
    outputs: impl IntoIterator<Item = &'a str>,
    given: impl Fn(&str) -> bool,
) -> Result<Vec<usize>> {
    let producers = producers(nodes, &given)?;
    let mut marks = vec![Mark::New; nodes.len()];
    let mut order = Vec::new();
    for output in outputs.into_iter().filter(|output| !given(output)) {
        let &root = producers
            .get(output)
            .ok_or_else(|| Error::Malformed(format!("nothing computes the output {output:?}")))?;
        // Each node on the path, with how many of its inputs have been followed.
        let mut path = vec![(root, 0)];
        while let Some((index, followed)) = path.pop() {
            if marks[index] == Mark::Done {
                continue;
            }
            let node = &nodes[index];
            let Some(input) = node.inputs.get(followed) else {
                marks[index] = Mark::Done;
                order.push(index);
                continue;
            };
            marks[index] = Mark::Open;
            path.push((index, followed + 1));
            if input.is_empty() || given(input) {
                continue;
            }
            let &source = producers.get(input.as_str()).ok_or_else(|| {
                Error::Malformed(format!("{node} reads {input:?}, which nothing computes"))
            })?;
            if marks[source] == Mark::Open {
                return Err(Error::Malformed(format!("{node} is part of a cycle")));
            }
            path.push((source, 0));
        }
    }
    Ok(order)
}

fn producers(nodes: &[Node], given: impl Fn(&str) -> bool) -> Result<HashMap<&str, usize>> {
    let mut producers = HashMap::new();
    for (index, node) in nodes.iter().enumerate() {
        for output in node.outputs.iter().filter(|output| !output.is_empty()) {
            if given(output) || producers.insert(output.as_str(), index).is_some() {
                return Err(Error::Malformed(format!("{node} defines {output:?} a second time")));
            }
        }
    }
    Ok(producers)
}
