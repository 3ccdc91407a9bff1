//! The range of each operation's result, from those of its operands.
//!
//! On shares, a range holds the value that the protocol gives, with all its rounding, and the
//! value in doubles too.

use super::ranges::{Ranges, Rows};
use super::sums;
use crate::dense::{Convolution, Matrices};
use crate::graph::Node;
use crate::interval::{Interval, two_to};
use crate::movement::Movement;
use crate::op::{Op, RowOp};
use crate::precision::Precision;
use crate::shape::{self, columns, invalid};
use crate::{Array, Graph, Holder, Kind, Result, clear, reduction};

/// The error of softmax, the norms and division, in ULP.
const COARSE_ERROR: f64 = 2.0;

/// More than the relative error of a softmax in doubles.
const DOUBLES_ERROR: f64 = 1e-6;

/// Above this many ULP, one operation on doubles may err by a noticeable part of one.
const EXACT_RAW: f64 = (1u64 << 40) as f64;

/// The ranges of `node`, given those of its operands and what is published of them.
pub(super) fn derive(
    graph: &Graph,
    node: &Node,
    precision: Precision,
    (operands, published): (&[&Ranges], &[Interval]),
) -> Result<Ranges> {
    let ulp = precision.real(1);
    let mut rule = Rule { graph, node, precision, published, ulp, blur: 0.0 };
    if node.holder != Holder::Shared {
        return rule.apply(operands);
    }

    let mut encoded: Vec<Ranges> = operands.iter().copied().cloned().collect();
    for (index, frac) in precision.of_operands(graph, node, published).into_iter().enumerate() {
        let operand = graph.node(node.operands[index]);
        match (&node.op, index) {
            _ if operand.holder == Holder::Shared || operand.kind != Kind::Real => {}
            // These are large, so their rules allow for the encoding without a copy.
            (Op::MatMul | Op::Conv(..), 1) => rule.blur = two_to(-1 - frac as i32),
            (Op::Gather, _) => {}
            _ => {
                encoded[index] =
                    operands[index].map(|range| range.on_grid(frac)).with_rows(operands[index].rows)
            }
        }
    }
    let exact = rule.apply(&encoded.iter().collect::<Vec<_>>())?;
    let outward = |end: f64, sign: f64| match end.abs() > EXACT_RAW * ulp {
        true => end + sign * end.abs() * 4.0 * f64::EPSILON,
        false => end,
    };
    let rounded = |range: Interval| {
        let range = Interval::new(outward(range.low, -1.0), outward(range.high, 1.0));
        let range = range.on_grid(precision.frac());
        match node.kind {
            Kind::Real => range,
            _ => Interval::new(libm::ceil(range.low), libm::floor(range.high)),
        }
    };
    Ok(exact.map(rounded).with_rows(exact.rows))
}

struct Rule<'a> {
    graph: &'a Graph,
    node: &'a Node,
    precision: Precision,
    published: &'a [Interval],
    ulp: f64,
    /// How far encoding moves the right operand of a matrix product or convolution.
    blur: f64,
}

impl Rule<'_> {
    fn apply(&self, operands: &[&Ranges]) -> Result<Ranges> {
        let shared = self.node.holder == Holder::Shared;
        Ok(match (&self.node.op, operands) {
            (Op::Input(declaration), _) => {
                let (low, high) = declaration.range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
                let range = Interval::new(low, high);
                Ranges::uniform(if self.node.kind == Kind::Real { range } else { range.on_grid(0) })
            }
            (Op::Earlier(earlier), _) => {
                let real = |raw: i64| raw as f64 * two_to(-(earlier.frac as i32));
                Ranges::uniform(Interval::new(real(earlier.raw_range.0), real(earlier.raw_range.1)))
            }
            (Op::Move(movement), _) => self.moved(movement, operands),
            (Op::Negate, [x]) => x.map(Interval::negated),
            (Op::Not, [x]) => x.map(|x| Interval::new(1.0 - x.high, 1.0 - x.low)),
            (&(Op::Clamp(low, high) | Op::Saturate(low, high)), [x]) => {
                x.map(|x| x.within(Interval::new(low, high)))
            }
            (&Op::Apply(unary), [x]) if shared => x.map(|x| self.precision.image(unary, x)),
            (Op::Apply(unary), [x]) => x.map(|x| unary.image(x)),
            (Op::Smooth(curve), _) => Ranges::uniform(curve.image()),
            (&Op::DivFloor { divisor, whole }, [x]) => {
                let quotient = |end| clear::div_floor(end, divisor, whole);
                x.map(|x| Interval::new(quotient(x.low), quotient(x.high)))
            }
            (Op::Add, [a, b]) => {
                let sum = a.zip(b, Interval::plus)?;
                let not_positive = Interval::new(f64::NEG_INFINITY, 0.0);
                match reduction::less_maximum(self.graph, &self.node.operands) {
                    Some(_) => sum.map(|sum| sum.within(not_positive)),
                    None => sum,
                }
            }
            (Op::Multiply, [x, _]) if self.node.operands[0] == self.node.operands[1] => {
                x.map(|x| {
                    let least = x.low.max(-x.high).max(0.0);
                    Interval::new(least * least, x.peak() * x.peak())
                })
            }
            (Op::Multiply, [a, b]) => a.zip(b, Interval::times)?,
            (Op::Divide, [a, b]) if shared => {
                a.zip(b, |a, b| self.precision.quotient(a, b).widened(COARSE_ERROR * self.ulp))?
            }
            (Op::Divide, [a, b]) => a.zip(b, Interval::over)?,
            (Op::Maximum, [a, b]) => {
                a.zip(b, |a, b| Interval::new(a.low.max(b.low), a.high.max(b.high)))?
            }
            (Op::Less, [a, b]) => a.zip(b, |a, b| truth(a.high < b.low, a.low < b.high))?,
            (Op::Equal, [a, b]) => a.zip(b, |a, b| {
                truth(a == b && a.low == a.high, a.low <= b.high && b.low <= a.high)
            })?,
            (Op::Select, [condition, a, b]) => {
                let unless = |never: bool, x| if never { Interval::EMPTY } else { x };
                let a = condition.zip(a, |condition, a| unless(condition.high == 0.0, a))?;
                let b = condition.zip(b, |condition, b| unless(condition.low == 1.0, b))?;
                a.zip(&b, Interval::union)?
            }
            (Op::Rows(RowOp::LogSoftmax), [_, _]) => {
                let columns = columns(self.shape(0));
                Ranges::uniform(self.precision.masked_log_softmax(self.published[0], columns))
            }
            (Op::Rows(RowOp::LogSumExp), [x, _]) => {
                self.by_rows(RowOp::LogSumExp, x)?.map(|sum| sum.union(Interval::ZERO))
            }
            (Op::Rows(RowOp::Softmax), [x, _]) => {
                let weights = self.by_rows(RowOp::Softmax, x)?;
                Ranges::uniform(weights.hull().union(Interval::ZERO)).with_rows(weights.rows)
            }
            (&Op::Rows(op), [x, ..]) => self.by_rows(op, x)?,
            (Op::Gather, [table, _]) => table.ranked(2).united([0]),
            (Op::MatMul, [a, b]) => {
                let sums =
                    sums::matmul(a, b, Matrices::of(self.shape(0), self.shape(1))?, self.blur);
                self.keep_sign(sums, operands)
            }
            (&Op::Conv(windows, groups), [x, kernels]) => {
                let convolution = Convolution::of(self.shape(0), self.shape(1), windows, groups)?;
                self.keep_sign(sums::conv(x, kernels, convolution, self.blur), operands)
            }
            _ => return Err(invalid("its values are not at hand")),
        })
    }

    fn shape(&self, operand: usize) -> &[usize] {
        self.graph.shape(self.node.operands[operand])
    }

    fn moved(&self, movement: &Movement, operands: &[&Ranges]) -> Ranges {
        let (from, to) = (self.shape(0), &self.node.shape[..]);
        let keeps_rows = columns(from) == columns(to) && movement.keeps_rows(from);
        let rows = if keeps_rows { operands[0].rows } else { Rows::Any };
        if operands.iter().all(|x| x.low.values().len() == 1 && x.at(0) == operands[0].at(0)) {
            return operands[0].reshaped(&[]).with_rows(rows);
        }
        let whole: Vec<_> =
            (0..).zip(operands).map(|(index, x)| x.spread(self.shape(index))).collect();
        let end = |pick: fn(&Ranges) -> &Array| {
            Array::moved(movement, &whole.iter().map(pick).collect::<Vec<_>>(), to)
        };
        Ranges::between(end(|x| &x.low), end(|x| &x.high)).compact().with_rows(rows)
    }

    fn by_rows(&self, op: RowOp, x: &Ranges) -> Result<Ranges> {
        let (rank, len) = (self.shape(0).len(), columns(self.shape(0)));
        let (n, error) = (len as f64, COARSE_ERROR * self.ulp);
        let extremes = x.ranked(rank).united([rank - 1]);
        let normalised = |peak: f64| {
            let ranges = Ranges::uniform(Interval::around_zero(libm::sqrt(peak) + error));
            ranges.with_rows(Rows::Norm(libm::sqrt(n) * (1.0 + error)))
        };
        Ok(match op {
            RowOp::Sum | RowOp::CumSum | RowOp::Max => {
                // These grow with each entry, so the ends of the entries give those of the result.
                let whole = shape::resized(extremes.shape(), rank - 1, len);
                let result = if op.reduces() { extremes.shape() } else { &whole };
                let end =
                    |end: &Array| clear::compute(&Op::Rows(op), &[&end.spread(&whole)], result);
                let ends = Ranges::between(end(&x.low)?, end(&x.high)?);
                let terms = if op == RowOp::Max { 0 } else { len };
                let allow = |sum, each: Interval| {
                    sums::allow_for_doubles(sum, each.peak() * terms as f64, terms)
                };
                self.keep_sign(ends.zip(&extremes, allow)?, &[x])
            }
            RowOp::ArgMax => Ranges::uniform(Interval::new(0.0, n - 1.0)),
            RowOp::Softmax => {
                let Interval { low, high } = x.hull();
                let least = (1.0 - DOUBLES_ERROR) / (n * libm::exp(high - low));
                let least = if self.node.holder == Holder::Shared { least - error } else { least };
                Ranges::uniform(Interval::new(least.max(0.0), 1.0 + self.ulp))
                    .with_rows(Rows::Convex(1.0 + n * error))
            }
            RowOp::LogSumExp => {
                extremes.map(|x| Interval::new(x.low, x.high + libm::log(n)).widened(error))
            }
            RowOp::LogSoftmax => {
                extremes.map(|x| Interval::new(x.low - x.high - libm::log(n), 0.0).widened(error))
            }
            RowOp::LayerNorm(_) => normalised(n - 1.0),
            RowOp::RmsNorm(_) => normalised(n),
        })
    }

    /// Sums and products of what is not negative are not negative, whatever doubles have lost.
    fn keep_sign(&self, result: Ranges, operands: &[&Ranges]) -> Ranges {
        if operands.iter().any(|x| x.intervals().any(|range| range.low < 0.0)) {
            return result;
        }
        result.map(|range| range.within(Interval::new(0.0, f64::INFINITY)))
    }
}

fn truth(always: bool, ever: bool) -> Interval {
    Interval::new(f64::from(always), f64::from(ever))
}
