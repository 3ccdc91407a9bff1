//! A model's inputs, and the shapes that they may take.

use std::collections::BTreeMap;
use std::fmt;

use mpc_graph::Kind;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, limits};

/// Shapes by the names of inputs.
pub type Shapes = BTreeMap<String, Vec<usize>>;

/// An input, as the model declares it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Port {
    /// Its name in the file.
    pub name: String,
    /// The type of its values.
    pub kind: Kind,
    /// Its axes, unless the file leaves even their number open.
    pub dimensions: Option<Vec<Dimension>>,
}

/// The length of one axis of an input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Dimension {
    /// Always this.
    Fixed(usize),
    /// Any. Axes with the same name, if it is not empty, have the same length.
    Free(String),
}

impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(len) => len.fmt(f),
            Self::Free(symbol) if symbol.is_empty() => f.write_str("?"),
            Self::Free(symbol) => symbol.escape_debug().fmt(f),
        }
    }
}

impl Port {
    /// Whether the input can have `shape`.
    pub fn admits(&self, shape: &[usize]) -> bool {
        let fits = |(dimension, &len): (&Dimension, _)| match dimension {
            Dimension::Fixed(fixed) => *fixed == len,
            Dimension::Free(_) => true,
        };
        !shape.contains(&0)
            && self.dimensions.as_ref().is_none_or(|dimensions| {
                dimensions.len() == shape.len() && dimensions.iter().zip(shape).all(fits)
            })
    }

    /// Its axes as text, such as `[batch, 3, 224, 224]`.
    pub fn declared_shape(&self) -> String {
        self.dimensions.as_ref().map_or_else(|| "any".into(), |dimensions| spell(dimensions))
    }
}

fn spell(dimensions: &[impl ToString]) -> String {
    let parts: Vec<_> = dimensions.iter().map(ToString::to_string).collect();
    format!("[{}]", parts.join(", "))
}

/// The shape of every port. A named axis takes its length from any of the `given` shapes, and a
/// first axis that stays open is a batch of one.
pub(crate) fn resolve(ports: &[Port], given: &Shapes) -> Result<Shapes> {
    let mut lengths = BTreeMap::new();
    for (name, shape) in given {
        let port = ports.iter().find(|port| port.name == *name).ok_or_else(|| {
            let names: Vec<_> = ports.iter().map(|port| &port.name).collect();
            Error::Query(format!("the model has no input {name:?}; its inputs are {names:?}"))
        })?;
        let refuse = |cause| Error::Query(format!("the input {name:?} cannot be used: {cause}"));
        limits::values(shape).map_err(refuse)?;
        if !port.admits(shape) {
            let declared = port.declared_shape();
            return Err(refuse(format!("its shape is {shape:?}, and the model takes {declared}")));
        }
        for (dimension, &len) in port.dimensions.iter().flatten().zip(shape) {
            if let Dimension::Free(symbol) = dimension
                && !symbol.is_empty()
                && let Some(other) = lengths.insert(symbol, len).filter(|&other| other != len)
            {
                return Err(refuse(format!("its axis {symbol:?} is {len}, and {other} elsewhere")));
            }
        }
    }

    let length = |(axis, dimension): (usize, &Dimension)| match dimension {
        Dimension::Fixed(len) => Some(*len),
        Dimension::Free(symbol) => lengths.get(symbol).copied().or((axis == 0).then_some(1)),
    };
    let shape_of = |port: &Port| {
        let implied = || port.dimensions.as_ref()?.iter().enumerate().map(length).collect();
        let shape = given.get(&port.name).cloned().or_else(implied);
        let shape =
            shape.ok_or_else(|| Error::OpenShape(port.name.clone(), port.declared_shape()))?;
        Ok((port.name.clone(), shape))
    };
    ports.iter().map(shape_of).collect()
}
