//! Tensors in the clear.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Result;
use crate::funcs::prims::Secret;
use crate::movement::{Movement, View};
use crate::shape::{self, invalid};

/// The values of a graph's inputs, by name.
pub type Inputs = BTreeMap<String, Array>;

/// A tensor of doubles in row-major order.
///
/// Clones share their values, which are wiped with the last of them. `Debug` hides them.
#[derive(Clone)]
pub struct Array {
    shape: Vec<usize>,
    values: Arc<Secret<f64>>,
}

impl Array {
    /// Gives `values` a shape.
    ///
    /// # Errors
    ///
    /// If the shape is beyond the limits, or has another number of values.
    pub fn new(shape: &[usize], values: Vec<f64>) -> Result<Self> {
        let values = Secret::from(values);
        if shape::checked_size(shape)? != values.len() {
            return Err(invalid(format!(
                "{} values do not fill the shape {shape:?}",
                values.len()
            )));
        }
        Ok(Self::of(shape, values))
    }

    /// One value, with no axes.
    pub fn scalar(value: f64) -> Self {
        Self::of(&[], vec![value].into())
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, with the last axis running fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn of(shape: &[usize], values: Secret<f64>) -> Self {
        Self { shape: shape.to_vec(), values: Arc::new(values) }
    }

    pub(crate) fn reshaped(&self, shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), values: self.values.clone() }
    }

    /// Repeats the values to fill a shape to which they broadcast.
    pub(crate) fn spread(&self, shape: &[usize]) -> Self {
        if shape::size(shape) == self.values.len() {
            return self.reshaped(shape);
        }
        Self::of(shape, View::broadcast(&self.shape, shape).read(&self.values))
    }

    pub(crate) fn moved(movement: &Movement, operands: &[&Self], shape: &[usize]) -> Self {
        if let Movement::Reshape(_) = movement {
            return operands[0].reshaped(shape);
        }
        let operands: Vec<_> = operands.iter().map(|x| (x.values(), x.shape())).collect();
        Self::of(shape, movement.apply(&operands))
    }

    pub(crate) fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self::of(&self.shape, self.values.iter().map(|&value| f(value)).collect())
    }

    /// `f` of each pair of values, after broadcasting.
    pub(crate) fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Result<Self> {
        let shape = shape::common(&self.shape, &other.shape)?;
        if let [only] = *other.values() {
            return Ok(self.map(|value| f(value, only)).reshaped(&shape));
        }
        let (left, right) = (self.spread(&shape), other.spread(&shape));
        let pairs = left.values().iter().zip(right.values());
        Ok(Self::of(&shape, pairs.map(|(&a, &b)| f(a, b)).collect()))
    }
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && self.values() == other.values()
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// An array that both parties know. No other can be written into a plan.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Public(pub Array);

impl Serialize for Public {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.0.shape(), self.0.values()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Public {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (shape, values) = <(Vec<usize>, Vec<f64>)>::deserialize(deserializer)?;
        Array::new(&shape, values).map(Self).map_err(serde::de::Error::custom)
    }
}
