//! Fraction bits, and what fits a ring. All of it follows from the published ranges.

use std::ops::RangeInclusive;

use crate::funcs::{Format, Profile};
use crate::graph::Node;
use crate::interval::{Interval, ring_bits, two_to};
use crate::op::{Op, RowOp};
use crate::shape::{columns, invalid, size};
use crate::unary::Unary;
use crate::{Error, Function, Graph, Holder, Kind, Result, Tensor};

/// The widest ring of a tensor. It leaves room in a word for the difference of two.
pub(crate) const VALUE_BITS: u32 = 62;

/// The widest ring of an exact product.
pub(crate) const PRODUCT_BITS: u32 = 125;

/// A factor in the clear keeps at least this many bits more than a value of magnitude 1 would.
const SIGNIFICANT_GUARD: u32 = 2;

/// The bits that a norm's operand gains if its magnitudes are at most `2^SMALL_EXPONENT`.
pub(crate) const NORM_GUARD: u32 = 4;
const SMALL_EXPONENT: i32 = 5;

/// Beside a tightly bounded operand, a private factor errs by at most `2^this` half ULP in a product.
const PRIVATE_SLACK: i32 = 3;

/// A public factor errs by at most `2^-this` half ULP in a product.
const PUBLIC_GUARD: i32 = 2;

/// The most fraction bits that a factor gains.
const LARGEST_GAIN: i32 = 40;

/// The greatest raw results that `mpc-funcs` gives for a power and for a quotient.
const LARGEST_POWER: i128 = 1 << 48;
const LARGEST_QUOTIENT: i128 = 1 << 44;

const REMEDY: &str =
    "declare narrower ranges, give samples to calibrate on, or use fewer fraction bits";

/// The fraction bits of a plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision(u32);

impl Precision {
    pub fn new(frac: u32) -> Result<Self> {
        if !(4..=32).contains(&frac) {
            return Err(invalid(format!("a plan has 4 to 32 fraction bits, not {frac}")));
        }
        Ok(Self(frac))
    }

    pub fn frac(self) -> u32 {
        self.0
    }

    /// The fraction bits of a rounded tensor.
    pub fn of(self, kind: Kind) -> u32 {
        if kind == Kind::Real { self.0 } else { 0 }
    }

    /// The real that a raw value stands for.
    pub fn real(self, raw: i128) -> f64 {
        raw as f64 * two_to(-(self.0 as i32))
    }

    /// What a function gives on shares in `range`, before its rounding.
    pub fn image(self, unary: Unary, range: Interval) -> Interval {
        if unary.has_pole() {
            return self.around_pole(range, LARGEST_POWER, |side| unary.image(side));
        }
        let lifted = lifts_zero(unary.function()) && range.low == 0.0;
        let least = if lifted { self.real(1) } else { range.low };
        unary.image(Interval::new(least, range.high.max(least)))
    }

    /// What division gives on shares, before its rounding.
    pub fn quotient(self, above: Interval, below: Interval) -> Interval {
        self.around_pole(below, LARGEST_QUOTIENT, |side| above.over(side))
    }

    /// On shares, a function with a pole gives 0 there, and beside it stops at the raw value `limit`.
    fn around_pole(
        self,
        range: Interval,
        limit: i128,
        image: impl Fn(Interval) -> Interval,
    ) -> Interval {
        let (ulp, limit) = (self.real(1), self.real(limit));
        let sides = [
            Interval::new(range.low, range.high.min(-ulp)),
            Interval::new(range.low.max(ulp), range.high),
        ];
        let images = sides.into_iter().filter(|side| side.low <= side.high).map(image);
        let image = images.fold(Interval::EMPTY, Interval::union);
        if (range.low >= ulp || range.high <= -ulp) && image.peak() < limit {
            return image;
        }
        image.union(Interval::ZERO).within(Interval::around_zero(limit))
    }

    /// The fraction bits of each operand of a shared node, given their published ranges. Only a
    /// factor in the clear has more than usual.
    pub fn of_operands(self, graph: &Graph, node: &Node, ranges: &[Interval]) -> Vec<u32> {
        let frac = |(index, &x): (usize, &Tensor)| {
            let operand = graph.node(x);
            if !node.op.is_product()
                || operand.holder == Holder::Shared
                || operand.kind != Kind::Real
            {
                return self.of(operand.kind);
            }
            let (own, other) = (ranges[index].exponent(), ranges[1 - index].exponent());
            let for_other = match operand.holder {
                Holder::Public => other + PUBLIC_GUARD,
                _ if graph.node(node.operands[1 - index]).deep => 0,
                _ => other - PRIVATE_SLACK,
            };
            let room = VALUE_BITS as i32 - 3 - own - self.0 as i32;
            // The errors of n terms add up to about the root of n times one.
            let guard = SIGNIFICANT_GUARD.max(terms(graph, node).max(1).ilog2() / 2) as i32;
            self.0 + for_other.max(guard - own).min(LARGEST_GAIN).min(room).max(0) as u32
        };
        node.operands.iter().enumerate().map(frac).collect()
    }

    /// Whether a norm could magnify the rounding of values in this range.
    pub fn is_small(range: Interval) -> bool {
        range.exponent() <= SMALL_EXPONENT
    }

    /// Whether sums of values in this range still fit a ring with a norm's guard bits.
    pub fn has_room_for_guard(self, range: Interval) -> bool {
        fits(range, self.0 + NORM_GUARD, VALUE_BITS)
    }

    /// Whether `node` is a norm that can take an operand in `range` with guard bits.
    pub fn guards_norm(self, graph: &Graph, node: &Node, range: Interval) -> bool {
        let gain = two_to(NORM_GUARD as i32);
        match function(node, graph).map(|function| scaled(function, NORM_GUARD)) {
            Some(norm @ (Function::LayerNorm(_, ..=1.0) | Function::RmsNorm(_, ..=1.0))) => {
                Self::is_small(range)
                    && self.check_domain(norm, range.times(Interval::new(gain, gain))).is_ok()
            }
            _ => false,
        }
    }

    /// What log-softmax gives on shares in `range`, where a masked entry gives the lowest value.
    pub fn masked_log_softmax(self, range: Interval, columns: usize) -> Interval {
        let vanishing = libm::log(256.0 / self.real(1));
        let depth = (range.high - range.low + libm::log(columns as f64)).max(vanishing);
        Interval::new(-depth, 0.0).widened(self.real(6))
    }

    /// Refuses a shared node that cannot run on these ranges, with products of at most `product_bits`.
    pub fn check(
        self,
        graph: &Graph,
        node: &Node,
        (operands, result): (&[Interval], Interval),
        product_bits: u32,
    ) -> Result<()> {
        for (&x, &range) in node.operands.iter().zip(operands) {
            self.hold(graph.node(x), range)?;
        }
        if let Some(function) = function(node, graph) {
            self.check_domain(function, operands[0]).map_err(|error| node.at(error))?;
        }
        // Only where its operand may be 0 does a function with a pole stop at its limit.
        let pole = match (&node.op, operands) {
            (Op::Divide, &[above, below]) => Some((above.over(below), LARGEST_QUOTIENT)),
            (Op::Apply(unary), &[x]) if unary.has_pole() => Some((unary.image(x), LARGEST_POWER)),
            _ => None,
        };
        if pole.is_some_and(|(image, limit)| image.is_finite() && image.peak() >= self.real(limit))
        {
            return Err(node.at(Error::Overflow(format!(
                "its results can be too large to compute; {REMEDY}"
            ))));
        }
        self.hold(node, result)?;
        let exact = self.of_operands(graph, node, operands).iter().sum();
        if node.op.is_product() && !fits(result, exact, product_bits) {
            return Err(node.at(overflow(result, exact, product_bits)));
        }
        Ok(())
    }

    /// Refuses a tensor whose range no ring holds.
    pub fn hold(self, node: &Node, range: Interval) -> Result<()> {
        let frac = self.of(node.kind);
        if fits(range, frac, VALUE_BITS) {
            Ok(())
        } else {
            Err(node.at(overflow(range, frac, VALUE_BITS)))
        }
    }

    /// Whether operand `index` of a node can be refused for its sign, or for one end alone.
    pub fn is_choosy(self, node: &Node, index: usize) -> bool {
        let wide = 1 << (self.0 + 20);
        match node.op {
            Op::Divide => index == 1,
            Op::Apply(unary) if unary.has_pole() => true,
            Op::Apply(unary) => !self
                .domain(unary.function())
                .is_ok_and(|d| d.contains(&-wide) && d.contains(&wide)),
            _ => false,
        }
    }

    fn domain(self, function: Function) -> Result<RangeInclusive<i64>> {
        let domain = function.full_domain(Format::new(64, self.0)?, Profile::Fast)?;
        Ok(if lifts_zero(function) && *domain.start() == 1 { 0..=*domain.end() } else { domain })
    }

    fn check_domain(self, function: Function, range: Interval) -> Result<()> {
        let bound = range.bound(self.0)?;
        let (low, high) = self.domain(function)?.into_inner();
        if i128::from(low) <= bound.low() && bound.high() <= i128::from(high) {
            return Ok(());
        }
        let [low, high] = [low, high].map(|end| self.real(end.into()));
        Err(Error::Domain(format!(
            "its operand is proved to lie in {}..{}, and must lie in {low:.3e}..{high:.3e}; clamp it, declare narrower ranges, or give samples to calibrate on",
            range.low, range.high
        )))
    }
}

/// The function of `mpc-funcs` that a node applies to its first operand.
pub(crate) fn function(node: &Node, graph: &Graph) -> Option<Function> {
    let columns = columns(graph.shape(*node.operands.first()?));
    match node.op {
        Op::Apply(unary) => Some(unary.function()),
        Op::Rows(RowOp::Softmax) => Some(Function::Softmax(columns)),
        Op::Rows(RowOp::LogSoftmax) => Some(Function::LogSoftmax(columns)),
        Op::Rows(RowOp::LogSumExp) => Some(Function::LogSumExp(columns)),
        Op::Rows(RowOp::RmsNorm(epsilon)) => Some(Function::RmsNorm(columns, epsilon)),
        Op::Rows(RowOp::LayerNorm(epsilon)) => Some(Function::LayerNorm(columns, epsilon)),
        _ => None,
    }
}

/// A norm that gives the same results for an operand that is `2^shift` times as large.
pub(crate) fn scaled(function: Function, shift: u32) -> Function {
    let square = two_to(2 * shift as i32);
    match function {
        Function::LayerNorm(columns, epsilon) => Function::LayerNorm(columns, epsilon * square),
        Function::RmsNorm(columns, epsilon) => Function::RmsNorm(columns, epsilon * square),
        _ => function,
    }
}

/// How many products are summed in one value of a node.
fn terms(graph: &Graph, node: &Node) -> usize {
    match node.op {
        Op::MatMul => columns(graph.shape(node.operands[0])),
        Op::Conv(..) => size(&graph.shape(node.operands[1])[1..]),
        _ => 1,
    }
}

/// Whether a function has no value at 0 or below, and so takes a shared 0 for 1 ULP. A small positive
/// value may have been rounded to it.
pub(crate) fn lifts_zero(function: Function) -> bool {
    match function {
        Function::Pow(exponent) => exponent < 0.0 && libm::trunc(exponent) != exponent,
        _ => matches!(function, Function::Log | Function::Rsqrt),
    }
}

fn fits(range: Interval, frac: u32, bits: u32) -> bool {
    range.is_finite() && range.bound(frac).is_ok_and(|bound| ring_bits(bound) <= bits)
}

fn overflow(range: Interval, frac: u32, bits: u32) -> Error {
    if !range.is_finite() {
        return Error::Overflow(format!("no bound on its values can be proved; {REMEDY}"));
    }
    Error::Overflow(format!(
        "its values can be proved only to lie within 2^{}, and with {frac} fraction bits that is too wide for {bits} bits; {REMEDY}",
        range.exponent()
    ))
}
