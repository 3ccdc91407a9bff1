//! A model, and the graph that it gives for one set of shapes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use mpc_graph::{Graph, Kind, MAX_VALUES, Options, Plan, Tensor};

use crate::file::{self, Contents, Folder, order};
use crate::lower::{Fault, Scope, Value};
use crate::{Error, Port, Result, Shapes, limits, operators, port};

/// A model that has been read and checked. Its weights are held once, however many graphs use them.
#[derive(Debug)]
pub struct Model(Contents);

impl Model {
    /// Reads the file at `path`, and any files of weights in its folder.
    ///
    /// # Errors
    /// If a file is missing, damaged or beyond the limits, or if the model is quantised, has a NaN
    /// weight, or has operators outside [`operators`](crate::operators()), all of which are named.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = File::open(&path)?;
        let too_large = |len| limits::check(len, limits::FILE_BYTES, "bytes in its main file");
        let len = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        too_large(len)?;
        // A pipe states no length, and has no folder.
        let mut bytes = Vec::with_capacity(len);
        too_large(file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?)?;
        file::read(bytes.into(), Folder::of(path.as_ref()).ok(), operators::screen).map(Self)
    }

    /// Reads a model that holds all its weights.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        file::read(bytes.into(), None, operators::screen).map(Self)
    }

    /// The inputs, in the file's order.
    pub fn inputs(&self) -> &[Port] {
        &self.0.inputs
    }

    /// The names of the outputs, in the file's order.
    pub fn outputs(&self) -> &[String] {
        &self.0.outputs
    }

    /// Whether `name` is an input, or the output of a node.
    pub fn has_tensor(&self, name: &str) -> bool {
        let computed = self.0.nodes.iter().flat_map(|node| &node.outputs);
        self.0.inputs.iter().map(|input| &input.name).chain(computed).any(|known| known == name)
    }

    /// Builds the graph for `query`. The weights belong to [`SERVER`](crate::SERVER), and the inputs
    /// to [`CLIENT`](crate::CLIENT).
    ///
    /// # Errors
    /// [`Error::Query`] if a name or a shape does not fit the model, [`Error::OpenShape`] if one is
    /// missing, and
    /// [`Error::Node`] if a node cannot work with its operands.
    pub fn lower(&self, query: &Query) -> Result<Lowered> {
        let Contents { inputs, outputs, nodes, constants, .. } = &self.0;
        let wanted = if query.outputs.is_empty() { outputs } else { &query.outputs };
        if let Some(name) = query.outputs.iter().find(|name| !outputs.contains(name)) {
            let cause = format!("the model has no output {name:?}; its outputs are {outputs:?}");
            return Err(Error::Query(cause));
        }
        if query.outputs.iter().collect::<HashSet<_>>().len() < query.outputs.len() {
            return Err(Error::Query("an output is asked for twice".into()));
        }
        let shapes = port::resolve(inputs, &query.shapes)?;
        let mut scope = Scope::new(&self.0, &shapes, query.limit)?;

        let input_names: HashSet<_> = inputs.iter().map(|input| &*input.name).collect();
        let given = |name: &str| constants.contains_key(name) || input_names.contains(name);
        for index in order::needed(nodes, wanted.iter().map(String::as_str), given)? {
            operators::lower(&mut scope, &nodes[index])?;
        }

        let output = |name: &String| match scope.value(name) {
            Ok(value) => Ok((name.clone(), value)),
            Err(Fault(cause)) => Err(Error::Node(format!("the output {name:?}: {cause}"))),
        };
        let outputs = wanted.iter().map(output).collect::<Result<_>>()?;
        let (graph, tensors, masks) = scope.finish();
        let ranges = masks.into_iter().map(|name| (name, 0.0..=1.0)).collect();
        Ok(Lowered { graph, tensors, outputs, ranges })
    }
}

/// What a graph is built for. The default is every output, on the shapes that the model declares.
#[derive(Clone, Debug)]
pub struct Query {
    shapes: Shapes,
    outputs: Vec<String>,
    limit: usize,
}

impl Default for Query {
    fn default() -> Self {
        Self { shapes: Shapes::new(), outputs: Vec::new(), limit: MAX_VALUES }
    }
}

impl Query {
    /// Sets the shape of an input, and with it every axis that has the same name as one of its
    /// own. A first axis that stays open is a batch of one.
    #[must_use]
    pub fn shape(mut self, input: &str, shape: &[usize]) -> Self {
        self.shapes.insert(input.into(), shape.into());
        self
    }

    /// Asks for an output. Once one is asked for, the others are left out.
    #[must_use]
    pub fn output(mut self, name: &str) -> Self {
        self.outputs.push(name.into());
        self
    }

    /// Refuses any tensor of more than `values`, the weights aside. For shapes from a stranger.
    #[must_use]
    pub fn limit(self, values: usize) -> Self {
        Self { limit: values.min(MAX_VALUES), ..self }
    }
}

/// A model as a graph with fixed shapes.
#[derive(Debug)]
pub struct Lowered {
    graph: Graph,
    tensors: HashMap<String, Tensor>,
    outputs: Vec<(String, Value)>,
    ranges: BTreeMap<String, RangeInclusive<f64>>,
}

impl Lowered {
    /// The graph, to run in the clear or to inspect.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The name, tensor and type of each output that was asked for.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, Tensor, Kind)> {
        self.outputs.iter().map(|(name, (tensor, kind))| (name.as_str(), *tensor, *kind))
    }

    /// The tensor of an input, or of a node's output, by its name in the file.
    pub fn tensor(&self, name: &str) -> Option<Tensor> {
        self.tensors.get(name).copied()
    }

    /// Declares the range of an input, or makes an inner tensor saturate at `range`. A tensor that
    /// the outputs do not need is passed over; [`Model::has_tensor`] tells it from a wrong name.
    pub fn range(&mut self, name: &str, range: RangeInclusive<f64>) {
        if self.tensors.contains_key(name) {
            self.ranges.insert(name.into(), range);
        }
    }

    /// Plans the outputs, with the declared ranges, and 0 to 1 for the inputs that are masks.
    ///
    /// # Errors
    /// As [`Plan::new`], chiefly if a range cannot be proved.
    pub fn plan(&self, options: Options) -> Result<Plan, mpc_graph::Error> {
        let options = self.ranges.iter().fold(options, |options, (name, range)| {
            options.range(self.tensors[name], range.clone())
        });
        let outputs: Vec<_> = self.outputs().map(|(name, tensor, _)| (name, tensor)).collect();
        Plan::new(&self.graph, &outputs, &options)
    }
}
