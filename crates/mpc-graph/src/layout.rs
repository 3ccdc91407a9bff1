//! The ring and fraction bits of every shared tensor. They follow from the published ranges alone,
//! so each party derives them for itself.

use std::collections::BTreeMap;

use crate::funcs::mw::Bound;
use crate::graph::{Node, Program};
use crate::interval::{Interval, ring_bits, two_to};
use crate::op::{Op, RowOp};
use crate::precision::{NORM_GUARD, PRODUCT_BITS, Precision, VALUE_BITS};
use crate::shape::{columns, invalid};
use crate::{Error, Graph, Holder, Kind, Result, Tensor, rounding};

/// All that both parties know of a plan.
#[derive(Clone, Debug)]
pub(crate) struct Lowered {
    pub program: Program,
    pub precision: Precision,
    /// The range of each node whose values become shares.
    pub ranges: Vec<Option<Interval>>,
    /// The layout of each shared node.
    pub layouts: Vec<Option<Layout>>,
    /// How often each node is an operand or an output.
    pub uses: Vec<usize>,
}

/// How a shared node is computed and kept.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub reads: Vec<Read>,
    /// The result as it is computed, in a ring of `bits` bits.
    pub exact: Raw,
    pub bits: u32,
    /// The result as it is kept, in a ring of at least `ring` bits.
    pub kept: Raw,
    pub ring: u32,
}

/// Reals as raw integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Raw {
    pub frac: u32,
    pub bound: Bound,
}

/// How a node takes an operand: as it is kept or encoded, and then shifted left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Read {
    pub from: Raw,
    pub to: Raw,
}

/// How an element-wise product treats the operand that it names. The other is taken in the full ring.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Factor {
    /// Both know it, so each scales its own shares.
    Public(usize),
    /// It is a bit, which keeps or drops the other.
    Bit(usize),
    /// Each of its bits takes a transfer.
    Chooser(usize),
}

impl Factor {
    pub fn of(graph: &Graph, node: &Node, reads: &[Read]) -> Self {
        let operand = |index: usize| graph.node(node.operands[index]);
        // Beside a private operand, transfers run one way only.
        let ways = |index: usize| if operand(1 - index).holder == Holder::Shared { 2 } else { 1 };
        let transfers = |index: usize| ways(index) * reads[index].to.bound.roomy_bits();
        let public =
            (0..2).find(|&index| operand(index).holder == Holder::Public).map(Self::Public);
        let bit = (0..2).find(|&index| operand(index).kind == Kind::Bool).map(Self::Bit);
        public.or(bit).unwrap_or(Self::Chooser(usize::from(transfers(1) < transfers(0))))
    }

    pub fn index(self) -> usize {
        let (Self::Public(index) | Self::Bit(index) | Self::Chooser(index)) = self;
        index
    }
}

impl Lowered {
    /// Checks that `ranges` let every node run, and lays the nodes out. A range that the peer has
    /// no need of is dropped.
    pub fn new(
        program: Program,
        precision: Precision,
        ranges: &[Option<Interval>],
    ) -> Result<Self> {
        let (graph, count) = (&program.graph, program.graph.nodes.len());
        let (mut uses, mut needed) = (vec![0; count], vec![None; count]);
        for (x, count) in graph.uses(&program.outputs) {
            uses[x.0] = count;
        }
        let mut range = |x: Tensor| {
            needed[x.0] = ranges[x.0];
            ranges[x.0].ok_or_else(|| graph.node(x).at(invalid("it has no range")))
        };
        for (x, node) in graph.shared_nodes() {
            let operands = node.operands.iter().map(|&x| range(x)).collect::<Result<Vec<_>>>()?;
            precision.check(graph, node, (&operands, range(x)?), PRODUCT_BITS)?;
        }
        for &x in &program.outputs {
            precision.hold(graph.node(x), range(x)?)?;
        }

        let mut lowered =
            Self { program, precision, ranges: needed, layouts: vec![None; count], uses };
        let (graph, uses, range) = (lowered.graph(), &lowered.uses, |x| lowered.range(x));
        let reaches = rounding::unrounded_reaches(graph, uses, range);
        let magnified = rounding::magnified(graph, uses, precision, range);
        let mut trimmed = BTreeMap::new();
        for (x, node) in lowered.program.graph.shared_nodes() {
            let guard = if magnified[x.0] { NORM_GUARD } else { 0 };
            let layout = lowered.lay_out(x, reaches[x.0], guard, &mut trimmed);
            lowered.layouts[x.0] = Some(layout.map_err(|error| node.at(error))?);
        }
        lowered.widen_for_users();
        lowered.program.outputs.iter().try_for_each(|&x| lowered.output(x).map(drop))?;
        Ok(lowered)
    }

    pub fn graph(&self) -> &Graph {
        &self.program.graph
    }

    /// How the output `x` is taken.
    pub fn output(&self, x: Tensor) -> Result<Read> {
        let frac = self.precision.of(self.graph().kind(x));
        self.read(x, frac, frac)
    }

    fn range(&self, x: Tensor) -> Interval {
        self.ranges[x.0].unwrap_or(Interval::ALL)
    }

    /// `trimmed` remembers [`least_frac`], since one constant can have any number of uses.
    fn lay_out(
        &self,
        x: Tensor,
        reach: Option<Interval>,
        guard: u32,
        trimmed: &mut BTreeMap<(Tensor, u32), u32>,
    ) -> Result<Layout> {
        let (graph, node, range) = (self.graph(), self.graph().node(x), self.range(x));
        let (usual, rounded) = (self.precision.frac(), self.precision.of(node.kind));
        let ranges: Vec<_> = node.operands.iter().map(|&x| self.range(x)).collect();
        let mut encodings = self.precision.of_operands(graph, node, &ranges);
        let summands = match node.op {
            Op::Gather => 1,
            Op::Add | Op::Move(_) => encodings.len(),
            _ => 0,
        };
        let summands = encodings[..summands].iter_mut().zip(&ranges);
        for (frac, _) in summands.filter(|(frac, range)| **frac > 0 && Precision::is_small(**range))
        {
            *frac += guard;
        }
        let own = |(&x, &frac): (&Tensor, &u32)| match (&self.layouts[x.0], graph.value(x)) {
            (Some(layout), _) => layout.kept.frac,
            (None, Some(constant)) => {
                *trimmed.entry((x, frac)).or_insert_with(|| least_frac(constant.values(), frac))
            }
            (None, None) => frac,
        };
        let own: Vec<_> = node.operands.iter().zip(&encodings).map(own).collect();
        let finest = own.iter().copied().max().unwrap_or(0);

        // The fraction bits at which each operand is read, and those of the result.
        let (fracs, exact) = match &node.op {
            Op::Earlier(earlier) => (vec![], earlier.frac),
            Op::Multiply | Op::MatMul | Op::Conv(..) => (own.clone(), own.iter().sum()),
            Op::Gather => (own.clone(), own[0]),
            Op::Clamp(..) | Op::Saturate(..) | Op::DivFloor { .. } => (vec![rounded], rounded),
            Op::Select => (vec![0, finest, finest], finest),
            Op::Less | Op::Equal | Op::Rows(RowOp::ArgMax) => (vec![finest; own.len()], 0),
            Op::Rows(RowOp::Sum | RowOp::CumSum | RowOp::Max) => (own.clone(), finest),
            Op::Rows(RowOp::LayerNorm(_) | RowOp::RmsNorm(_)) => (vec![finest.max(usual)], usual),
            Op::Rows(_) => ([usual, 0][..own.len()].to_vec(), usual),
            Op::Apply(_) | Op::Smooth(_) | Op::Divide => (vec![usual; own.len()], usual),
            _ => (vec![finest; own.len()], finest),
        };
        let read = |index: usize| self.read(node.operands[index], own[index], fracs[index]);
        let reads = (0..own.len()).map(read).collect::<Result<Vec<_>>>()?;

        let holds =
            |reach| self.raw(reach, exact).is_ok_and(|raw| ring_bits(raw.bound) <= VALUE_BITS);
        let kept = if reach.is_some_and(holds) { exact } else { exact.min(rounded + guard) };
        let kept = self.raw(range, kept)?;
        let exact = match &node.op {
            Op::Earlier(earlier) => {
                let (low, high) = earlier.raw_range;
                Raw { frac: exact, bound: Bound::between(low.into(), high.into())? }
            }
            _ => self.raw(range, exact)?,
        };
        let bits = ring_bits(exact.bound).max(exact.frac - kept.frac + 2);
        let bits = bits.max(self.working_bits(node, &reads)?);
        if bits > 64 && !node.op.is_product() {
            return Err(Error::Overflow(format!(
                "its operands need a ring of {bits} bits, and the widest has 64; declare narrower ranges"
            )));
        }
        Ok(Layout { reads, exact, bits, kept, ring: ring_bits(kept.bound) })
    }

    /// The ring that a protocol needs for what it computes on the way.
    fn working_bits(&self, node: &Node, reads: &[Read]) -> Result<u32> {
        let bound = |index: usize| reads[index].to.bound;
        // A function derives the range of its result from the whole of its operand's.
        let function = |image: Interval| {
            let result = image.bound(self.precision.frac())?.plus(Bound::between(-2, 2)?)?;
            let operands = reads.iter().map(|read| ring_bits(read.to.bound));
            let least =
                ring_bits(result).max(result.signed_bits() + 1).max(self.precision.frac() + 3);
            Ok(operands.fold(least.min(64), u32::max))
        };
        let range = |index: usize| {
            let [low, high] =
                [bound(index).low(), bound(index).high()].map(|end| self.precision.real(end));
            Interval::new(low, high)
        };
        let columns = || columns(self.graph().shape(node.operands[0])) as f64;
        match &node.op {
            Op::Maximum | Op::Less | Op::Equal => Ok(ring_bits(bound(0).plus(bound(1).negated())?)),
            Op::Clamp(..) | Op::Saturate(..) | Op::DivFloor { .. } | Op::Rows(RowOp::Max) => {
                Ok(ring_bits(bound(0)))
            }
            Op::Smooth(curve) => Ok(curve.table().map_or(0, |(_, format)| format.bits())),
            Op::Rows(RowOp::ArgMax) => {
                Ok(ring_bits(bound(0).union(Bound::between(0, columns() as i128)?)))
            }
            Op::Apply(unary) => function(self.precision.image(*unary, range(0))),
            Op::Divide => function(self.precision.quotient(range(0), range(1))),
            Op::Rows(RowOp::Softmax) => function(Interval::UNIT),
            Op::Rows(RowOp::LayerNorm(_) | RowOp::RmsNorm(_)) => {
                function(Interval::around_zero(libm::sqrt(columns())))
            }
            Op::Rows(RowOp::LogSoftmax | RowOp::LogSumExp) => {
                let peak = 2.0 * range(0).peak() + libm::log(columns()) + 1.0;
                let masked = self.precision.masked_log_softmax(range(0), columns() as usize);
                function(Interval::around_zero(peak.max(masked.peak())))
            }
            _ => Ok(0),
        }
    }

    /// Has each tensor kept in the widest ring that a user wants, so that it is extended at most
    /// once, and best in the rounding that ends its own protocol.
    fn widen_for_users(&mut self) {
        let graph = &self.program.graph;
        for (x, node) in graph.shared_nodes().rev() {
            let Some(mut layout) = self.layouts[x.0].take() else { continue };
            let local = matches!(node.op, Op::Move(_) | Op::Negate | Op::Not | Op::Add);
            if local && layout.exact.frac == layout.kept.frac {
                layout.bits = layout.bits.max(layout.ring);
            }
            let narrow = match node.op {
                Op::Multiply => Some(Factor::of(graph, node, &layout.reads).index()),
                Op::Select => Some(0),
                Op::Gather | Op::Rows(_) => Some(1),
                _ => None,
            };
            for (index, (operand, read)) in node.operands.iter().zip(&layout.reads).enumerate() {
                let wanted = layout.bits.saturating_sub(read.to.frac - read.from.frac);
                let useful = narrow != Some(index) && wanted <= 64;
                if let Some(operand) = self.layouts[operand.0].as_mut().filter(|_| useful) {
                    operand.ring = operand.ring.max(wanted);
                }
            }
            self.layouts[x.0] = Some(layout);
        }
    }

    /// How to take `x` with `frac` fraction bits. In the clear, it is first encoded with `encoded`.
    fn read(&self, x: Tensor, encoded: u32, frac: u32) -> Result<Read> {
        let from = match &self.layouts[x.0] {
            Some(layout) => layout.kept,
            None => Raw { frac: encoded, bound: self.range(x).bound(encoded)? },
        };
        let shift = frac.checked_sub(from.frac).filter(|&shift| shift < PRODUCT_BITS);
        let shift = shift.ok_or_else(|| invalid("an operand's fraction bits do not suit it"))?;
        Ok(Read { from, to: Raw { frac, bound: from.bound.scaled(1 << shift)? } })
    }

    /// An unrounded value gets a little more room, for what the proof's doubles may have lost.
    fn raw(&self, range: Interval, frac: u32) -> Result<Raw> {
        let margin = if frac > self.precision.frac() { self.precision.real(1) / 8.0 } else { 0.0 };
        Ok(Raw { frac, bound: range.widened(margin).bound(frac)? })
    }
}

/// The fewest fraction bits that give the same raw values, scaled, as `frac` do.
fn least_frac(constants: &[f64], frac: u32) -> u32 {
    let one = two_to(frac as i32);
    let bits = constants.iter().fold(0, |bits, &value| bits | libm::round(value * one) as i128);
    frac.saturating_sub(bits.trailing_zeros())
}
