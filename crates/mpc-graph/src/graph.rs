//! The graph: its nodes, its leaves, and its evaluation in the clear.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::array::Public;
use crate::op::{self, Declaration, Earlier, Op, RowOp};
use crate::shape::{checked_size, invalid, size};
use crate::{Array, Error, Holder, Inputs, Kind, Result, Role, Shared, clear};

/// The most nodes that a graph may have.
pub const MAX_NODES: usize = 1 << 20;

/// A name is cut to this many characters.
const NAME_CHARS: usize = 200;

/// A tensor of a [`Graph`]. It means nothing in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tensor(pub(crate) usize);

/// A tensor program under construction. Shapes, axes and broadcasting are NumPy's.
///
/// An operation on public constants is computed at once. Any other is only recorded. Each fails
/// with [`Error::Parameter`] if its operands' shapes do not suit it, or a limit is passed.
///
/// ```
/// use mpc_graph::{Array, Graph, Inputs, Kind, Role};
///
/// let mut graph = Graph::new();
/// let x = graph.input("x", Role::Zero, &[2], Kind::Real, Some(-8.0..=8.0))?;
/// let w = graph.weights(Role::One, Array::new(&[2], vec![0.5, -1.0])?)?;
/// let y = graph.matmul(x, w)?;
///
/// let inputs = Inputs::from([("x".into(), Array::new(&[2], vec![4.0, 1.0])?)]);
/// assert_eq!(graph.evaluate(&inputs, &[y])?[0].values(), [1.0]);
/// # Ok::<(), mpc_graph::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) nodes: Vec<Node>,
    pub(crate) label: Arc<str>,
    /// The inputs, by name.
    pub(crate) inputs: BTreeMap<String, Tensor>,
    /// The most values of any tensor but weights, if that is below the general limit.
    pub(crate) limit: Option<usize>,
}

/// A graph, and the tensors that are wanted of it.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub graph: Graph,
    pub outputs: Vec<Tensor>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub op: Op,
    pub operands: Vec<Tensor>,
    pub label: Arc<str>,
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub holder: Holder,
    /// Whether it depends on constants and weights alone.
    pub settled: bool,
    /// Whether a matrix product on shares comes before it. Proved ranges are then far too wide to
    /// say how large its values usually are.
    pub deep: bool,
    /// The values of weights, where their owner built the graph.
    pub weights: Option<Array>,
    /// This party's shares of an earlier result.
    pub shares: Option<Shared>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty graph that refuses to grow any tensor beyond `values` values, but for those made of
    /// weights alone. A server bounds by this what its clients' shapes can cost.
    pub fn with_limit(values: usize) -> Self {
        Self { limit: Some(values), ..Self::default() }
    }

    /// Names the nodes that are built from now on, for errors, progress and costs. Names are public.
    pub fn label(&mut self, name: &str) {
        self.label = printable(name).into();
    }

    /// Values that both parties know. They may be infinite.
    pub fn constant(&mut self, values: Array) -> Result<Tensor> {
        self.refuse_nan(&values, "constant")?;
        self.push(Op::Constant(Public(values)), &[])
    }

    /// One public value, with no axes.
    pub fn scalar(&mut self, value: f64) -> Result<Tensor> {
        self.constant(Array::scalar(value))
    }

    /// Values that `owner` knows when it plans. They need no range: the proof uses them as they are.
    pub fn weights(&mut self, owner: Role, values: Array) -> Result<Tensor> {
        self.refuse_nan(&values, "weights")?;
        let tensor = self.push(Op::Weights(owner, values.shape().to_vec()), &[])?;
        self.nodes[tensor.0].weights = Some(values);
        Ok(tensor)
    }

    /// Values that `owner` gives to each run, within a public range.
    ///
    /// With no range, booleans get 0 to 1, and the indices of a [`gather`](Self::gather) get the
    /// positions of its table. Any other needs one only if it reaches the shares unbounded.
    pub fn input(
        &mut self,
        name: &str,
        owner: Role,
        shape: &[usize],
        kind: Kind,
        range: Option<RangeInclusive<f64>>,
    ) -> Result<Tensor> {
        let (name, range) = (name.to_owned(), range.map(RangeInclusive::into_inner));
        self.push(Op::Input(Declaration { name, owner, shape: shape.to_vec(), kind, range }), &[])
    }

    /// The result of an earlier run, or any other shares, with their range. Both parties pass theirs.
    /// To [`evaluate`](Self::evaluate) or calibrate the graph, give its values under `name`.
    pub fn shared(&mut self, name: &str, shares: &Shared) -> Result<Tensor> {
        let (name, shape, fixed) = (name.to_owned(), shares.shape().to_vec(), shares.fixed());
        let (bits, frac) = (fixed.format().bits(), fixed.format().frac());
        let raw_range = fixed.raw_range().into_inner();
        let earlier = Earlier { name, shape, origin: fixed.origin(), bits, frac, raw_range };
        let tensor = self.push(Op::Earlier(earlier), &[])?;
        self.nodes[tensor.0].shares = Some(shares.clone());
        Ok(tensor)
    }

    /// The length of each axis of `x`.
    ///
    /// # Panics
    ///
    /// This and every other method may panic on a tensor of another graph.
    pub fn shape(&self, x: Tensor) -> &[usize] {
        &self.node(x).shape
    }

    /// What the values of `x` are known to be.
    pub fn kind(&self, x: Tensor) -> Kind {
        self.node(x).kind
    }

    /// Who knows the values of `x`.
    pub fn holder(&self, x: Tensor) -> Holder {
        self.node(x).holder
    }

    /// The values of `x`, if it is public. [`evaluate`](Self::evaluate) gives those of any other.
    pub fn value(&self, x: Tensor) -> Option<&Array> {
        match &self.node(x).op {
            Op::Constant(array) => Some(&array.0),
            _ => None,
        }
    }

    /// Computes `outputs` in the clear, in doubles, from both parties' inputs.
    ///
    /// # Errors
    ///
    /// If an input that they need is missing or has another shape, or an index is outside its table.
    pub fn evaluate(&self, inputs: &Inputs, outputs: &[Tensor]) -> Result<Vec<Array>> {
        self.evaluate_each(inputs, outputs, |_, _| {})
    }

    /// As [`evaluate`](Self::evaluate), and shows `watch` every tensor on the way.
    pub(crate) fn evaluate_each(
        &self,
        inputs: &Inputs,
        outputs: &[Tensor],
        mut watch: impl FnMut(Tensor, &Array),
    ) -> Result<Vec<Array>> {
        let uses = self.uses(outputs);
        let (mut left, mut values) = (uses.clone(), BTreeMap::new());
        for &x in uses.keys() {
            let node = self.node(x);
            let operands: Vec<_> = node.operands.iter().map(|operand| &values[operand]).collect();
            let value = node.compute(&operands, inputs)?;
            watch(x, &value);
            values.insert(x, value);
            for operand in &node.operands {
                if *left.entry(*operand).and_modify(|left| *left -= 1).or_default() == 0 {
                    values.remove(operand);
                }
            }
        }
        Ok(outputs.iter().map(|output| values[output].clone()).collect())
    }

    /// The tensors that `outputs` need, and how often each is an operand or an output.
    pub(crate) fn uses(&self, outputs: &[Tensor]) -> BTreeMap<Tensor, usize> {
        let (mut uses, mut pending) = (BTreeMap::new(), outputs.to_vec());
        while let Some(x) = pending.pop() {
            let count = uses.entry(x).or_insert(0);
            *count += 1;
            if *count == 1 {
                pending.extend(&self.node(x).operands);
            }
        }
        uses
    }

    pub(crate) fn node(&self, x: Tensor) -> &Node {
        &self.nodes[x.0]
    }

    /// The value of `x`, if it is public and has no axes.
    pub(crate) fn number(&self, x: Tensor) -> Option<f64> {
        self.value(x).filter(|array| array.shape().is_empty()).map(|array| array.values()[0])
    }

    pub(crate) fn shared_nodes(&self) -> impl DoubleEndedIterator<Item = (Tensor, &Node)> {
        let nodes = self.nodes.iter().enumerate().map(|(index, node)| (Tensor(index), node));
        nodes.filter(|(_, node)| node.holder == Holder::Shared)
    }

    /// Adds an operation, or its result if that is known already.
    pub(crate) fn operate(&mut self, op: Op, operands: &[Tensor]) -> Result<Tensor> {
        let node = self.derive(op, operands)?;
        let empty = |x: &Tensor| size(self.shape(*x)) == 0;
        if size(&node.shape) == 0 || operands.iter().any(empty) {
            // What remains to be computed from no values is a sum.
            return self.filled(&node.shape, 0.0);
        }
        if node.holder != Holder::Public {
            return self.append(node);
        }
        let values: Vec<_> = operands.iter().filter_map(|&x| self.value(x)).collect();
        self.push(Op::Constant(Public(node.compute(&values, &Inputs::new())?)), &[])
    }

    /// Adds an operation as it is.
    pub(crate) fn push(&mut self, op: Op, operands: &[Tensor]) -> Result<Tensor> {
        let node = self.derive(op, operands)?;
        self.append(node)
    }

    /// Adds a node of another graph, on operands of this one.
    pub(crate) fn adopt(&mut self, node: &Node, operands: &[Tensor]) -> Result<Tensor> {
        self.label = node.label.clone();
        if !operands.is_empty() {
            return self.operate(node.op.clone(), operands);
        }
        let derived = self.derive(node.op.clone(), operands)?;
        self.append(Node { weights: node.weights.clone(), shares: node.shares.clone(), ..derived })
    }

    /// An error of the operation that is being built.
    pub(crate) fn refusal(&self, operation: &str, error: Error) -> Error {
        located(&self.label, operation, error)
    }

    /// The number of values in a shape, if this graph may compute that many.
    pub(crate) fn admit(&self, shape: &[usize]) -> Result<usize> {
        match (checked_size(shape)?, self.limit) {
            (count, Some(limit)) if count > limit => Err(invalid(format!(
                "the shape {shape:?} has more than the {limit} values allowed; use smaller batches"
            ))),
            (count, _) => Ok(count),
        }
    }

    /// A constant with the same value throughout.
    pub(crate) fn filled(&mut self, shape: &[usize], value: f64) -> Result<Tensor> {
        let count = self.admit(shape).map_err(|error| self.refusal("constant", error))?;
        self.constant(Array::of(shape, vec![value; count].into()))
    }

    fn derive(&self, op: Op, operands: &[Tensor]) -> Result<Node> {
        let nodes: Vec<_> = operands.iter().map(|&x| self.node(x)).collect();
        let shapes: Vec<_> = nodes.iter().map(|node| &node.shape[..]).collect();
        let kinds: Vec<_> = nodes.iter().map(|node| node.kind).collect();
        let shape = op.shape(&shapes).map_err(|error| self.refusal(op.name(), error))?;
        let kind = op.kind(&kinds).map_err(|error| self.refusal(op.name(), error))?;
        if matches!(op, Op::Gather) && nodes[1].holder == Holder::Shared && kinds[1] == Kind::Real {
            return Err(self.refusal(op.name(), invalid("shared indices must be integers")));
        }
        let joint = nodes.iter().fold(Holder::Public, |holder, node| holder.with(node.holder));
        let holder = match (&op, operands) {
            (Op::Weights(owner, _) | Op::Input(Declaration { owner, .. }), _) => {
                Holder::Private(*owner)
            }
            (Op::Earlier(_), _) => Holder::Shared,
            // Only on shares have these a range: by a table, or by a stand-in for minus infinity.
            (Op::Smooth(_), _) | (Op::Rows(RowOp::LogSoftmax), [_, _])
                if joint != Holder::Public =>
            {
                Holder::Shared
            }
            _ => joint,
        };
        let varies = holder == Holder::Shared || matches!(op, Op::Input(_));
        let settled = !varies && nodes.iter().all(|node| node.settled);
        if !(settled && (holder != Holder::Public || operands.is_empty())) {
            // A result no larger than an operand costs no more than that operand did.
            let largest = shapes.iter().map(|shape| size(shape)).max().unwrap_or(0);
            if size(&shape) > largest {
                self.admit(&shape).map_err(|error| self.refusal(op.name(), error))?;
            }
        }
        let mixes = holder == Holder::Shared && matches!(op, Op::MatMul | Op::Conv(..));
        let deep = mixes || nodes.iter().any(|node| node.deep);
        let (operands, label) = (operands.to_vec(), self.label.clone());
        Ok(Node {
            op,
            operands,
            label,
            shape,
            kind,
            holder,
            settled,
            deep,
            weights: None,
            shares: None,
        })
    }

    fn append(&mut self, mut node: Node) -> Result<Tensor> {
        let tensor = Tensor(self.nodes.len());
        if tensor.0 == MAX_NODES {
            return Err(invalid(format!("a graph has at most {MAX_NODES} nodes")));
        }
        if let Op::Earlier(earlier) = &node.op {
            node.label = printable(&earlier.name).into();
        }
        if let Op::Input(Declaration { name, range, .. }) = &node.op {
            node.label = printable(name).into();
            range
                .map_or(Ok(()), |(low, high)| op::check_range(low, high))
                .map_err(|e| node.at(e))?;
            if self.inputs.contains_key(name) {
                return Err(node.at(invalid("another input has this name")));
            }
            self.inputs.insert(name.clone(), tensor);
        }
        self.nodes.push(node);
        Ok(tensor)
    }

    fn refuse_nan(&self, values: &Array, operation: &str) -> Result<()> {
        if values.values().iter().fold(false, |found, value| found | value.is_nan()) {
            return Err(self.refusal(operation, invalid("a value is NaN")));
        }
        Ok(())
    }
}

impl Node {
    /// Its value in the clear.
    pub fn compute(&self, operands: &[&Array], inputs: &Inputs) -> Result<Array> {
        let value = match (&self.op, &self.weights) {
            (_, Some(weights)) => Ok(weights.clone()),
            (Op::Input(Declaration { name, .. }) | Op::Earlier(Earlier { name, .. }), _) => {
                given(inputs, name, &self.shape).cloned()
            }
            (op, _) => clear::compute(op, operands, &self.shape),
        };
        value.map_err(|error| self.at(error))
    }

    /// Puts this node's name before an error's text.
    pub fn at(&self, error: Error) -> Error {
        located(&self.label, self.op.name(), error)
    }
}

fn given<'a>(inputs: &'a Inputs, name: &str, shape: &[usize]) -> Result<&'a Array> {
    match inputs.get(name) {
        Some(array) if array.shape() == shape => Ok(array),
        Some(array) => {
            Err(invalid(format!("its shape must be {shape:?}, not {:?}", array.shape())))
        }
        None => Err(invalid("no values are given for it")),
    }
}

fn located(label: &str, operation: &str, error: Error) -> Error {
    let place = if label.is_empty() { operation.into() } else { format!("{operation} `{label}`") };
    match error {
        Error::Ot(_) => error,
        Error::Overflow(text) => Error::Overflow(format!("{place}: {text}")),
        Error::Domain(text) => Error::Domain(format!("{place}: {text}")),
        Error::Precision(text) => Error::Precision(format!("{place}: {text}")),
        _ => invalid(format!("{place}: {error}")),
    }
}

/// A name that is safe to print.
pub(crate) fn printable(name: &str) -> String {
    let plain = |c: char| c.is_ascii_graphic() || c.is_alphanumeric() || c == ' ';
    name.chars().take(NAME_CHARS).map(|c| if plain(c) { c } else { '?' }).collect()
}
