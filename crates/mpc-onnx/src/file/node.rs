//! One operation of a model.

use std::collections::BTreeMap;
use std::fmt;

use mpc_graph::Kind;
use prost::Message;
use prost::bytes::Bytes;

use super::constant::{self, Constant, Decoder};
use super::proto;
use crate::{Error, Result, limits};

#[derive(Debug)]
pub struct Node {
    pub name: String,
    /// With its domain in front, unless that is the default one.
    pub operator: String,
    /// An optional input that is left out has an empty name.
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub numbers: BTreeMap<String, Constant>,
    pub texts: BTreeMap<String, String>,
    encoded_attributes: Vec<Bytes>,
}

impl Node {
    /// Its attributes stay empty until [`decode_attributes`](Self::decode_attributes).
    pub fn new(node: proto::Node) -> Self {
        let proto::Node { inputs, outputs, name, operator, attributes, domain } = node;
        let unnamed = || outputs.first().cloned().unwrap_or_default();
        Self {
            name: if name.is_empty() { unnamed() } else { name },
            operator: match domain.as_str() {
                "" | "ai.onnx" => operator,
                _ => format!("{domain}.{operator}"),
            },
            inputs,
            outputs,
            numbers: BTreeMap::new(),
            texts: BTreeMap::new(),
            encoded_attributes: attributes,
        }
    }

    pub fn decode_attributes(&mut self, decoder: &mut Decoder) -> Result<()> {
        limits::check(self.encoded_attributes.len(), limits::ATTRIBUTES, "attributes in a node")?;
        for encoded in std::mem::take(&mut self.encoded_attributes) {
            let attribute = proto::Attribute::decode(encoded)?;
            if let Some(text) = &attribute.text {
                self.texts.insert(attribute.name, String::from_utf8_lossy(text).into());
                continue;
            }
            let constant = match &attribute.tensor {
                Some(tensor) => decoder.decode(tensor),
                None => numbers(&attribute),
            };
            let constant = constant.map_err(|cause| {
                Error::Weights(format!("the attribute {:?} of {self}: {cause}", attribute.name))
            })?;
            self.numbers.insert(attribute.name, constant);
        }
        Ok(())
    }

    /// The name of an input, unless it is left out.
    pub fn input(&self, index: usize) -> Option<&str> {
        self.inputs.get(index).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn floats(&self, name: &str) -> Option<&[f64]> {
        self.numbers.get(name).map(|constant| constant.array.values())
    }

    pub fn float(&self, name: &str, default: f64) -> f64 {
        self.floats(name).and_then(<[f64]>::first).copied().unwrap_or(default)
    }

    pub fn ints(&self, name: &str) -> Option<Vec<i64>> {
        self.floats(name).map(|values| values.iter().map(|&value| value as i64).collect())
    }

    pub fn int(&self, name: &str, default: i64) -> i64 {
        self.float(name, default as f64) as i64
    }

    pub fn flag(&self, name: &str, default: bool) -> bool {
        self.int(name, default.into()) != 0
    }

    pub fn text<'a>(&'a self, name: &str, default: &'a str) -> &'a str {
        self.texts.get(name).map_or(default, String::as_str)
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {:?} ({})", self.name, self.operator.escape_debug())
    }
}

fn numbers(attribute: &proto::Attribute) -> Result<Constant, String> {
    // The codes of the types whose zero a writer may leave out, and of a list of floats.
    const FLOAT: i32 = 1;
    const INT: i32 = 2;
    const FLOATS: i32 = 6;
    let list = |values: Vec<f64>, kind| Constant::new(&[values.len()], values, kind);
    if attribute.float.is_some() || attribute.kind == FLOAT {
        Constant::new(&[], vec![attribute.float().into()], Kind::Real)
    } else if attribute.int.is_some() || attribute.kind == INT {
        Constant::new(&[], vec![attribute.int() as f64], Kind::Integer)
    } else if !attribute.floats.is_empty() || attribute.kind == FLOATS {
        list(attribute.floats.iter().map(|&value| value.into()).collect(), Kind::Real)
    } else if !attribute.texts.is_empty() {
        list(constant::positions(attribute.texts.len()), Kind::Integer)
    } else {
        list(attribute.ints.iter().map(|&value| value as f64).collect(), Kind::Integer)
    }
}
