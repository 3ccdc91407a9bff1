//! What the names of a model stand for in the graph.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Deref;

use mpc_graph::{Array, Graph, Kind, Tensor};

use super::builder::Builder;
use super::fault::{Fault, Result};
use super::plain;
use crate::file::{Constant, Contents, Node};
use crate::{Error, Shapes};

/// A tensor, with the type that the file gives it.
pub type Value = (Tensor, Kind);

pub struct Scope<'m> {
    pub model: &'m Contents,
    builder: Builder,
    /// A constant enters when it is first read.
    values: RefCell<HashMap<String, Value>>,
    /// The node that first gave each tensor. Nodes that change nothing are thus passed over.
    origins: HashMap<Tensor, &'m Node>,
    /// The tensors that depend on an input.
    varying: HashSet<Tensor>,
    inputs: HashMap<Tensor, &'m str>,
    /// The inputs that are masks of 0 and 1.
    masks: RefCell<BTreeSet<String>>,
}

impl Deref for Scope<'_> {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.builder
    }
}

impl<'m> Scope<'m> {
    pub fn new(model: &'m Contents, shapes: &Shapes, limit: usize) -> crate::Result<Self> {
        let mut scope = Self {
            model,
            builder: Builder::new(limit),
            values: RefCell::default(),
            origins: HashMap::new(),
            varying: HashSet::new(),
            inputs: HashMap::new(),
            masks: RefCell::default(),
        };
        for port in &model.inputs {
            let name = port.name.as_str();
            scope.label(name);
            let tensor = scope.client_input(name, &shapes[name], port.kind);
            let tensor = tensor.map_err(|Fault(cause)| Error::Query(cause))?;
            scope.values.get_mut().insert(name.into(), (tensor, port.kind));
            scope.varying.insert(tensor);
            scope.inputs.insert(tensor, name);
            if port.kind == Kind::Integer && name.to_lowercase().ends_with("mask") {
                scope.note_mask(tensor);
            }
        }
        Ok(scope)
    }

    /// Gives the outputs of `node` their tensors.
    pub fn define(&mut self, node: &'m Node, outputs: &[Tensor], kinds: impl Fn(usize) -> Kind) {
        let values = self.values.get_mut();
        let operands = node.inputs.iter().filter_map(|name| values.get(name.as_str()));
        let operands: HashSet<_> = operands.map(|&(tensor, _)| tensor).collect();
        let varies = operands.iter().any(|operand| self.varying.contains(operand));
        for (index, (name, &tensor)) in node.outputs.iter().zip(outputs).enumerate() {
            values.insert(name.into(), (tensor, kinds(index)));
            if operands.contains(&tensor) || self.builder.public(tensor).is_some() {
                continue;
            }
            self.origins.entry(tensor).or_insert(node);
            if varies {
                self.varying.insert(tensor);
            }
        }
    }

    pub fn value(&self, name: &str) -> Result<Value> {
        if let Some(&value) = self.values.borrow().get(name) {
            return Ok(value);
        }
        let constant = self.model.constants.get(name).ok_or_else(|| {
            format!("it needs {name:?}, an optional output that is not supported")
        })?;
        let value = (self.enter(constant)?, constant.kind);
        self.values.borrow_mut().insert(name.into(), value);
        Ok(value)
    }

    /// A constant as a tensor, which is the server's secret unless it is plain.
    pub fn enter(&self, constant: &Constant) -> Result<Tensor> {
        let array = &constant.array;
        if plain::constant(constant) {
            return self.constant(array.clone());
        }
        let masks = |value: f64| constant.kind == Kind::Real && plain::masks(value);
        if !array.values().iter().any(|&value| masks(value)) {
            return self.weights(array.clone());
        }
        // Where a mask lies is architecture, but a trained bias may have been added to it.
        let part = |masking: bool| {
            let kept = |&value: &f64| if masks(value) == masking { value } else { 0.0 };
            Array::new(array.shape(), array.values().iter().map(kept).collect())
        };
        let (mask, bias) = (self.constant(part(true)?)?, part(false)?);
        if bias.values().iter().all(|&value| value == 0.0) {
            return Ok(mask);
        }
        self.add(self.weights(bias)?, mask)
    }

    pub fn origin(&self, x: Tensor) -> Option<&'m Node> {
        self.origins.get(&x).copied()
    }

    pub fn varies(&self, x: Tensor) -> bool {
        self.varying.contains(&x)
    }

    /// If `x` is an input, gives it the range 0 to 1.
    pub fn note_mask(&self, x: Tensor) {
        self.masks.borrow_mut().extend(self.inputs.get(&x).map(|&name| name.into()));
    }

    /// The graph, its tensors by name, and the inputs that are masks.
    pub fn finish(self) -> (Graph, HashMap<String, Tensor>, BTreeSet<String>) {
        let values = self.values.into_inner().into_iter();
        let tensors = values.map(|(name, (tensor, _))| (name, tensor)).collect();
        (self.builder.finish(), tensors, self.masks.into_inner())
    }
}
