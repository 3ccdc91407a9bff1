//! From the bytes of a file to checked nodes and weights. Nothing here knows what an operator does.

mod constant;
mod external;
mod node;
pub mod order;
mod proto;
mod storage;

use std::collections::{HashMap, HashSet};

use prost::Message;
use prost::bytes::Bytes;

pub use self::constant::Constant;
use self::constant::Decoder;
pub use self::external::Folder;
pub use self::node::Node;
pub use self::storage::{QUANTISED, Storage};
use crate::{Dimension, Error, Port, Result, limits};

/// What a model's outputs depend on.
#[derive(Debug)]
pub struct Contents {
    /// The version of the default domain.
    pub opset: i64,
    pub inputs: Vec<Port>,
    pub outputs: Vec<String>,
    /// Each comes after those that it reads.
    pub nodes: Vec<Node>,
    /// The initializers, and the values of `Constant` nodes.
    pub constants: HashMap<String, Constant>,
}

/// Reads a model. `screen` sees its nodes before any weights are read, and may refuse them.
pub fn read(
    bytes: Bytes,
    folder: Option<Folder>,
    screen: impl Fn(&[Node]) -> Result<()>,
) -> Result<Contents> {
    let (graph, opset) = parse(bytes)?;
    let weights: HashSet<&str> = graph.initializers.iter().map(|tensor| &*tensor.name).collect();
    // Older files list their weights among the inputs too.
    let inputs = graph.inputs.iter().filter(|input| !weights.contains(&*input.name));
    let inputs = inputs.map(port).collect::<Result<Vec<_>>>()?;
    let input_names: HashSet<&str> = inputs.iter().map(|input| &*input.name).collect();
    if input_names.len() < inputs.len() || weights.len() < graph.initializers.len() {
        return Err(Error::Malformed("two of its inputs or weights have the same name".into()));
    }
    let outputs: Vec<_> = graph.outputs.into_iter().map(|output| output.name).collect();

    let nodes: Vec<_> = graph.nodes.into_iter().map(Node::new).collect();
    let given = |name: &str| weights.contains(name) || input_names.contains(name);
    let order = order::needed(&nodes, outputs.iter().map(String::as_str), given)?;
    let mut unsorted: Vec<_> = nodes.into_iter().map(Some).collect();
    let mut nodes: Vec<_> = order.into_iter().filter_map(|index| unsorted[index].take()).collect();
    screen(&nodes)?;

    let mut decoder = Decoder::new(folder);
    nodes.iter_mut().try_for_each(|node| node.decode_attributes(&mut decoder))?;
    let mut constants = initializers(graph.initializers, &nodes, &outputs, &mut decoder)?;
    for node in nodes.extract_if(.., |node| node.operator == "Constant") {
        let value = node.numbers.iter().find(|(name, _)| name.starts_with("value"));
        let (_, value) = value.ok_or_else(|| {
            Error::Unsupported(format!("{node} is text or sparse: export it as a dense tensor"))
        })?;
        constants.extend(node.outputs.iter().map(|name| (name.clone(), value.clone())));
    }
    Ok(Contents { opset, inputs, outputs, nodes, constants })
}

fn parse(bytes: Bytes) -> Result<(proto::Graph, i64)> {
    if bytes.starts_with(b"version https://git-lfs") {
        return Err(Error::Malformed("it is a Git LFS pointer, not the model itself".into()));
    }
    let model = proto::Model::decode(bytes)?;
    let graph = model.graph.ok_or_else(|| Error::Malformed("it has no graph".into()))?;
    let census = proto::Census::decode(graph.clone())?;
    limits::check(census.nodes.len(), limits::NODES, "nodes")?;
    limits::check(census.initializers.len(), limits::NODES, "weight tensors")?;
    limits::check(census.inputs.len() + census.outputs.len(), limits::NODES, "inputs and outputs")?;
    if !census.sparse_initializers.is_empty() {
        return Err(Error::Unsupported("the model has sparse weights: export them dense".into()));
    }
    // The list of opsets follows the graph, so a file that is cut between the two still parses.
    if model.opsets.is_empty() || census.outputs.is_empty() {
        return Err(Error::Malformed("it names no opset or no output, as if cut short".into()));
    }
    let default = model.opsets.iter().filter(|opset| matches!(&*opset.domain, "" | "ai.onnx"));
    let opset = default.map(|opset| opset.version).max().unwrap_or(limits::NEWEST_OPSET);
    if opset > limits::NEWEST_OPSET {
        return Err(Error::Unsupported(format!(
            "the model has opset {opset}: export it with opset {} or an older one",
            limits::NEWEST_OPSET
        )));
    }
    Ok((proto::Graph::decode(graph)?, opset))
}

fn port(input: &proto::ValueInfo) -> Result<Port> {
    let name = input.name.clone();
    let refuse = |cause: &str| Error::Unsupported(format!("the input {name:?}: {cause}"));
    let tensor = input.kind.as_ref().and_then(|kind| kind.tensor.as_ref());
    let tensor =
        tensor.ok_or_else(|| refuse("it is no tensor: export a model that takes tensors"))?;
    let storage = Storage::from_code(tensor.element.into()).map_err(|cause| refuse(&cause))?;
    if storage == Storage::Text {
        return Err(refuse("it is text: turn it into numbers outside the model"));
    }
    let dimension = |dimension: &proto::Dimension| match dimension.value.map(usize::try_from) {
        Some(Ok(len @ 1..)) => Dimension::Fixed(len),
        _ => Dimension::Free(dimension.symbol().into()),
    };
    let dimensions: Option<Vec<_>> =
        tensor.shape.as_ref().map(|shape| shape.dims.iter().map(dimension).collect());
    let least = dimensions.iter().flatten().map(|dimension| match dimension {
        Dimension::Fixed(len) => *len,
        Dimension::Free(_) => 1,
    });
    limits::values(&least.collect::<Vec<_>>()).map_err(|cause| refuse(&cause))?;
    Ok(Port { name, kind: storage.kind(), dimensions })
}

/// The values of those `tensors` that are read.
fn initializers(
    tensors: Vec<proto::Tensor>,
    nodes: &[Node],
    outputs: &[String],
    decoder: &mut Decoder,
) -> Result<HashMap<String, Constant>> {
    let reads =
        nodes.iter().rev().flat_map(|node| node.inputs.iter().map(move |name| (name, node)));
    let first_readers: HashMap<_, _> = reads.collect();
    let outputs: HashSet<_> = outputs.iter().collect();
    let mut constants = HashMap::new();
    for tensor in tensors {
        let reader = first_readers.get(&tensor.name);
        if reader.is_none() && !outputs.contains(&tensor.name) {
            continue;
        }
        let constant = decoder.decode(&tensor).map_err(|cause| {
            let reader = reader.map(|node| format!(" of {node}")).unwrap_or_default();
            Error::Weights(format!("the tensor {:?}{reader}: {cause}", tensor.name))
        })?;
        constants.insert(tensor.name, constant);
    }
    Ok(constants)
}
