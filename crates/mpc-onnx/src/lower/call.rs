//! One node, with its operands at hand.

use std::cell::Cell;
use std::ops::Deref;

use mpc_graph::{Array, Holder, Kind, Tensor};

use super::fault::{Result, ensure};
use super::scope::{Scope, Value};
use crate::file::Node;
use crate::limits;

/// It derefs to the scope and the builder, so `c.add(c.input(0)?, 1.0)` is a whole operator.
pub struct Call<'s> {
    scope: &'s Scope<'s>,
    pub node: &'s Node,
    /// The type of the first output, where it is not that of the first input.
    kind: Cell<Option<Kind>>,
}

impl<'s> Deref for Call<'s> {
    type Target = Scope<'s>;

    fn deref(&self) -> &Scope<'s> {
        self.scope
    }
}

impl<'s> Call<'s> {
    pub fn new(scope: &'s Scope<'s>, node: &'s Node) -> Self {
        Self { scope, node, kind: Cell::new(None) }
    }

    /// The node that computed `x`, if its operator is `operator`.
    pub fn made_by(&self, x: Tensor, operator: &str) -> Option<Self> {
        self.maker(x).filter(|call| call.node.operator == operator)
    }

    pub fn maker(&self, x: Tensor) -> Option<Self> {
        self.scope.origin(x).map(|node| Self::new(self.scope, node))
    }

    pub fn opset(&self) -> i64 {
        self.model.opset
    }

    pub fn gives(&self, kind: Kind) {
        self.kind.set(Some(kind));
    }

    pub fn given_kind(&self) -> Option<Kind> {
        self.kind.get()
    }

    pub fn typed(&self, index: usize) -> Result<Value> {
        self.value(self.node.input(index).ok_or_else(|| format!("its input {index} is missing"))?)
    }

    pub fn input(&self, index: usize) -> Result<Tensor> {
        Ok(self.typed(index)?.0)
    }

    pub fn optional(&self, index: usize) -> Result<Option<Tensor>> {
        self.node.input(index).map(|_| self.input(index)).transpose()
    }

    pub fn inputs(&self) -> Result<Vec<Tensor>> {
        (0..self.node.inputs.len()).map(|index| self.input(index)).collect()
    }

    pub fn pair(&self) -> Result<(Tensor, Tensor)> {
        Ok((self.input(0)?, self.input(1)?))
    }

    /// The first two inputs in either order, for operators that commute.
    pub fn orders(&self) -> impl Iterator<Item = (Tensor, Tensor)> + use<> {
        self.pair().into_iter().flat_map(|(a, b)| [(a, b), (b, a)])
    }

    /// The input that is no single constant, and the value of the one that is.
    pub fn with_single(&self) -> Option<(Tensor, f64)> {
        self.orders().find_map(|(x, other)| Some((x, self.single(other)?)))
    }

    /// An input in a place where models keep what they learnt. A constant there is secret even if
    /// it looks plain.
    pub fn trained(&self, index: usize) -> Result<Tensor> {
        let stored = self.node.input(index).and_then(|name| self.model.constants.get(name));
        stored.map_or_else(|| self.input(index), |constant| self.weights(constant.array.clone()))
    }

    /// `x` plus the [`trained`](Self::trained) input `index`, if there is one, as `arrange` lays
    /// it out.
    pub fn biased(
        &self,
        x: Tensor,
        index: usize,
        arrange: impl FnOnce(Tensor) -> Result<Tensor>,
    ) -> Result<Tensor> {
        match self.node.input(index) {
            Some(_) => self.add(x, arrange(self.trained(index)?)?),
            None => Ok(x),
        }
    }

    /// The values of an input that shapes the graph, which makes them public.
    pub fn known(&self, index: usize) -> Result<Array> {
        if let Some(constant) = self.node.input(index).and_then(|x| self.model.constants.get(x)) {
            return Ok(constant.array.clone());
        }
        let x = self.input(index)?;
        if self.varies(x) {
            return Err(format!(
                "its input {index} depends on the values of the model's inputs, which would have \
                 to be revealed: export the model with a constant there"
            )
            .into());
        }
        self.evaluate(x)
    }

    /// The one value of `x`, if it depends on no input. It may be a secret.
    pub fn single(&self, x: Tensor) -> Option<f64> {
        let array = (self.len(x) == 1 && !self.varies(x)).then(|| self.evaluate(x).ok())??;
        array.values().first().copied()
    }

    /// The one value of `x`, if it is public.
    pub fn number(&self, x: Tensor) -> Option<f64> {
        self.single(x).filter(|_| self.holder(x) == Holder::Public)
    }

    /// An input of indices. Constant ones are part of the architecture, and so are public.
    pub fn indices(&self, index: usize) -> Result<Tensor> {
        let x = self.input(index)?;
        if self.varies(x) || self.holder(x) == Holder::Public {
            return Ok(x);
        }
        self.constant(self.known(index)?)
    }

    /// A setting that is an input in newer opsets, and the attribute `name` in older ones.
    pub fn setting(&self, index: usize, name: &str) -> Result<Option<Vec<f64>>> {
        match self.node.input(index) {
            Some(_) => Ok(Some(self.known(index)?.values().into())),
            None => Ok(self.node.floats(name).map(Vec::from)),
        }
    }

    pub fn integers(&self, index: usize, name: &str) -> Result<Option<Vec<i64>>> {
        let whole = |values: Vec<f64>| values.into_iter().map(|value| value as i64).collect();
        Ok(self.setting(index, name)?.map(whole))
    }

    pub fn required(&self, index: usize, name: &str) -> Result<Vec<i64>> {
        Ok(self.integers(index, name)?.ok_or_else(|| format!("it is given no {name}"))?)
    }

    pub fn scalar(&self, index: usize, name: &str, default: f64) -> Result<f64> {
        match self.setting(index, name)?.as_deref() {
            None => Ok(default),
            Some(&[value]) => Ok(value),
            Some(_) => Err(format!("its {name} is not a single number").into()),
        }
    }

    /// An input that is a shape.
    pub fn dimensions(&self, index: usize) -> Result<Vec<usize>> {
        Ok(limits::shape(&self.required(index, "shape")?)?)
    }

    /// The attribute `axis`, as an axis of `x`.
    pub fn axis(&self, x: Tensor, default: i64) -> Result<usize> {
        axis(self.node.int("axis", default), self.rank(x))
    }

    /// The axes of its first input that a reduction takes.
    pub fn reduced_axes(&self) -> Result<Vec<usize>> {
        let (rank, named) = (self.rank(self.input(0)?), self.integers(1, "axes")?);
        match named.filter(|named| !named.is_empty()) {
            Some(named) => axes(&named, rank),
            None if self.node.flag("noop_with_empty_axes", false) => Ok(Vec::new()),
            None => Ok((0..rank).collect()),
        }
    }

    /// Lays out a value for each channel so that it broadcasts over `x`, whose axis 1 they are.
    pub fn per_channel(&self, values: Tensor, x: Tensor) -> Result<Tensor> {
        let mut shape = vec![1; self.rank(x).max(2) - 1];
        shape[0] = self.len(values);
        self.reshape(values, &shape)
    }

    /// Applies `function` to each value of `x`, which must depend on no input. A secret stays one.
    pub fn fold(&self, x: Tensor, what: &str, function: impl Fn(f64) -> f64) -> Result<Tensor> {
        if self.varies(x) {
            return Err(format!(
                "{what} works only on constants, and here it depends on the model's inputs: \
                 move that step out of the model"
            )
            .into());
        }
        let array = self.evaluate(x)?;
        let values = array.values().iter().map(|&value| function(value));
        let result = Array::new(array.shape(), values.collect())?;
        if self.holder(x) == Holder::Public { self.constant(result) } else { self.weights(result) }
    }
}

/// An axis that may count from the end.
pub fn axis(axis: i64, rank: usize) -> Result<usize> {
    let counted = if axis < 0 { axis + rank as i64 } else { axis };
    let valid = usize::try_from(counted).ok().filter(|&counted| counted < rank);
    Ok(valid.ok_or_else(|| format!("there is no axis {axis} among {rank}"))?)
}

/// Distinct axes, sorted.
pub fn axes(axes: &[i64], rank: usize) -> Result<Vec<usize>> {
    let mut axes = axes.iter().map(|&each| axis(each, rank)).collect::<Result<Vec<_>>>()?;
    axes.sort_unstable();
    ensure(axes.windows(2).all(|pair| pair[0] != pair[1]), "it names an axis twice")?;
    Ok(axes)
}

/// A count from a file, which is at least 1 and no more than a tensor can hold.
pub fn positive(count: i64, what: &str) -> Result<usize> {
    let valid = usize::try_from(count).ok().filter(|n| (1..=mpc_graph::MAX_VALUES).contains(n));
    Ok(valid.ok_or_else(|| format!("its {what} cannot be {count}"))?)
}

/// How an operator is built.
pub enum Lowering {
    One(fn(&Call) -> Result<Tensor>),
    /// With the type of the outputs after the first, if it is not the first's.
    Many(fn(&Call) -> Result<Vec<Tensor>>, Option<Kind>),
}

/// Operators by name.
pub type Table = &'static [(&'static str, Lowering)];
