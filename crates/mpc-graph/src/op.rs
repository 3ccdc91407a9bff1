//! The few operations of which every graph is made, and the shape and kind of their results.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::array::Public;
use crate::curve::Curve;
use crate::dense::{Convolution, Matrices};
use crate::movement::Movement;
use crate::shape::{self, invalid};
use crate::unary::Unary;
use crate::{Function, Result, Role, Window};

/// What a tensor's values are known to be. Whole numbers take no fraction bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    /// 0 or 1.
    Bool,
    /// Whole numbers.
    Integer,
    /// Any reals.
    Real,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bool => "bool",
            Self::Integer => "integer",
            Self::Real => "real",
        })
    }
}

impl Kind {
    /// The narrowest kind that has all these values.
    pub(crate) fn of(values: &[f64]) -> Self {
        let all =
            |holds: fn(f64) -> bool| values.iter().fold(true, |all, &value| all & holds(value));
        match (all(|x| (x == 0.0) | (x == 1.0)), all(|x| libm::trunc(x) == x)) {
            (true, _) => Self::Bool,
            (false, true) => Self::Integer,
            (false, false) => Self::Real,
        }
    }
}

/// Who knows a tensor's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// Both parties.
    Public,
    /// One party, which computes them alone and in the clear.
    Private(Role),
    /// Neither party: each has shares.
    Shared,
}

impl Holder {
    /// Who knows a function of two tensors.
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Public, holder) | (holder, Self::Public) => holder,
            _ if self == other => self,
            _ => Self::Shared,
        }
    }
}

/// An operation. It holds nothing secret, and none opens a value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Op {
    Constant(Public),
    Weights(#[serde(with = "RoleCode")] Role, Vec<usize>),
    Input(Declaration),
    Earlier(Earlier),
    Move(Movement),
    Negate,
    Not,
    Clamp(f64, f64),
    /// A clamp that the planner adds, to a declared or calibrated range.
    Saturate(f64, f64),
    Apply(Unary),
    Add,
    Multiply,
    Divide,
    Maximum,
    Less,
    Equal,
    /// A condition, the values where it holds, and the values elsewhere.
    Select,
    /// Along the last axis. A second operand, where one is taken, is 0 where an entry is masked.
    Rows(RowOp),
    /// The rows of a matrix at a vector of indices.
    Gather,
    MatMul,
    Conv([Window; 2], usize),
    /// Division that rounds down: to a whole number, or else in the last place.
    DivFloor {
        divisor: u64,
        whole: bool,
    },
    Smooth(Curve),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Role")]
enum RoleCode {
    Zero,
    One,
}

/// What both parties know of an input.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Declaration {
    pub name: String,
    #[serde(with = "RoleCode")]
    pub owner: Role,
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub range: Option<(f64, f64)>,
}

/// What both parties know of shares that they hold already.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Earlier {
    pub name: String,
    pub shape: Vec<usize>,
    pub origin: String,
    pub bits: u32,
    pub frac: u32,
    pub raw_range: (i64, i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum RowOp {
    Sum,
    CumSum,
    Max,
    ArgMax,
    Softmax,
    LogSoftmax,
    LogSumExp,
    LayerNorm(f64),
    RmsNorm(f64),
}

/// A protocol holds a whole row's transfers at once, so a longer maximum is taken in such pieces.
pub(crate) const LONGEST_MAXIMUM: usize = 1 << 14;

impl RowOp {
    /// Whether a row gives one value, and not a row.
    pub fn reduces(self) -> bool {
        matches!(self, Self::Sum | Self::Max | Self::ArgMax | Self::LogSumExp)
    }

    pub fn takes_mask(self) -> bool {
        matches!(self, Self::Softmax | Self::LogSoftmax | Self::LogSumExp)
    }
}

impl Op {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Constant(_) => "constant",
            Self::Weights(..) => "weights",
            Self::Input(_) => "input",
            Self::Earlier(_) => "shares",
            Self::Saturate(..) => "saturate",
            Self::Move(Movement::Reshape(_)) => "reshape",
            Self::Move(Movement::View(_)) => "view",
            Self::Move(Movement::Take(..)) => "take",
            Self::Move(Movement::Concat(_)) => "concat",
            Self::Negate => "negate",
            Self::Not => "not",
            Self::Clamp(0.0, f64::INFINITY) => "relu",
            Self::Clamp(..) => "clamp",
            Self::Apply(unary) => unary.name(),
            Self::Add => "add",
            Self::Multiply => "multiply",
            Self::Divide => "divide",
            Self::Maximum => "maximum",
            Self::Less => "less",
            Self::Equal => "equal",
            Self::Select => "select",
            Self::Rows(RowOp::Sum) => "sum",
            Self::Rows(RowOp::CumSum) => "cumsum",
            Self::Rows(RowOp::Max) => "max",
            Self::Rows(RowOp::ArgMax) => "argmax",
            Self::Rows(RowOp::Softmax) => "softmax",
            Self::Rows(RowOp::LogSoftmax) => "log-softmax",
            Self::Rows(RowOp::LogSumExp) => "logsumexp",
            Self::Rows(RowOp::LayerNorm(_)) => "layer-norm",
            Self::Rows(RowOp::RmsNorm(_)) => "rms-norm",
            Self::Gather => "gather",
            Self::MatMul => "matmul",
            Self::Conv(..) => "conv",
            Self::DivFloor { .. } => "div-floor",
            Self::Smooth(_) => "smooth",
        }
    }

    /// Bytes that are equal for operations of the same kind and parameters.
    pub fn encoded(&self) -> Vec<u8> {
        bincode::serde::encode_to_vec(self, bincode::config::standard())
            .expect("a vector takes any bytes")
    }

    /// Whether its exact result has the fraction bits of both operands.
    pub fn is_product(&self) -> bool {
        matches!(self, Self::Multiply | Self::MatMul | Self::Conv(..))
    }

    /// Whether on shares it is one call of `mpc-funcs`.
    pub fn is_function(&self) -> bool {
        match self {
            Self::Rows(op) => !matches!(op, RowOp::Sum | RowOp::CumSum),
            Self::Apply(_) | Self::Smooth(_) | Self::DivFloor { .. } | Self::Divide => true,
            _ => false,
        }
    }

    /// The shape of the result. This is the check that operands and parameters suit the operation.
    pub fn shape(&self, operands: &[&[usize]]) -> Result<Vec<usize>> {
        let shape = match (self, operands) {
            (Self::Constant(array), []) => array.0.shape().to_vec(),
            (Self::Weights(_, shape) | Self::Input(Declaration { shape, .. }), []) => shape.clone(),
            (Self::Earlier(earlier), []) => earlier.shape.clone(),
            (Self::Move(movement), _) => movement.shape(operands)?,
            (&(Self::Clamp(low, high) | Self::Saturate(low, high)), [x]) => {
                check_range(low, high).map(|()| x.to_vec())?
            }
            (Self::DivFloor { divisor: 0, .. }, _) => return Err(invalid("the divisor is 0")),
            (Self::Negate | Self::Not | Self::Apply(_), [x]) => x.to_vec(),
            (Self::DivFloor { .. } | Self::Smooth(_), [x]) => x.to_vec(),
            (
                Self::Add
                | Self::Multiply
                | Self::Divide
                | Self::Maximum
                | Self::Less
                | Self::Equal,
                [a, b],
            ) => shape::common(a, b)?,
            (Self::Select, [condition, a, b]) => shape::common(condition, &shape::common(a, b)?)?,
            (Self::Rows(RowOp::LayerNorm(epsilon) | RowOp::RmsNorm(epsilon)), _)
                if !(0.0..=1.0).contains(epsilon) =>
            {
                return Err(invalid(format!("epsilon must be from 0 to 1, not {epsilon}")));
            }
            (Self::Rows(op), [[outer @ .., _]]) if op.reduces() => [outer, &[1]].concat(),
            (Self::Rows(_), [x @ [_, ..]]) => x.to_vec(),
            (Self::Rows(op), [x, keep]) if op.takes_mask() && shape::common(x, keep)? == *x => {
                self.shape(&[x])?
            }
            (Self::Gather, &[&[rows, columns], &[count]]) => {
                // On shares, each index becomes a row of zeros with a single one.
                shape::checked_size(&[count, rows])?;
                vec![count, columns]
            }
            (Self::MatMul, [a, b]) => shape::resized(a, a.len().max(1) - 1, {
                Matrices::of(a, b)?;
                shape::columns(b)
            }),
            (&Self::Conv(windows, groups), [x, kernels]) => {
                Convolution::of(x, kernels, windows, groups)?.result.to_vec()
            }
            _ => return Err(invalid("the operands do not suit the operation")),
        };
        shape::checked_size(&shape)?;
        Ok(shape)
    }

    /// The kind of the result, for operands whose shapes suit the operation.
    pub fn kind(&self, operands: &[Kind]) -> Result<Kind> {
        let widest = operands.iter().copied().max().unwrap_or(Kind::Real);
        let conditions = match self {
            Self::Not | Self::Select => &operands[..1],
            Self::Rows(_) => &operands[1..],
            _ => &[],
        };
        if conditions.iter().any(|&kind| kind != Kind::Bool) {
            return Err(invalid("a condition is not boolean"));
        }
        Ok(match self {
            Self::Constant(array) => Kind::of(array.0.values()),
            Self::Input(declaration) => declaration.kind,
            Self::Earlier(Earlier { frac: 0, raw_range: (0.., ..=1), .. }) => Kind::Bool,
            Self::Earlier(Earlier { frac: 0, .. }) => Kind::Integer,
            Self::Earlier(_) => Kind::Real,
            Self::Not | Self::Less | Self::Equal => Kind::Bool,
            Self::Move(_) | Self::Multiply | Self::Maximum | Self::Select => widest,
            Self::Rows(RowOp::Max) | Self::Gather => operands[0],
            Self::Apply(unary) if unary.function() == Function::Abs => widest,
            Self::Apply(unary) if matches!(unary.function(), Function::Floor | Function::Sign) => {
                Kind::Integer
            }
            Self::Negate | Self::Add | Self::MatMul | Self::Conv(..) => widest.max(Kind::Integer),
            Self::Rows(RowOp::Sum | RowOp::CumSum) => widest.max(Kind::Integer),
            &(Self::Clamp(low, high) | Self::Saturate(low, high)) => {
                widest.max(Kind::of(&[low, high]))
            }
            Self::DivFloor { whole: true, .. } if widest == Kind::Real => {
                return Err(invalid("its operand is not whole"));
            }
            Self::Rows(RowOp::ArgMax) | Self::DivFloor { whole: true, .. } => Kind::Integer,
            Self::DivFloor { .. } | Self::Smooth(_) => Kind::Real,
            Self::Weights(..) | Self::Apply(_) | Self::Divide | Self::Rows(_) => Kind::Real,
        })
    }
}

/// Refuses a range that holds no finite value.
pub(crate) fn check_range(low: f64, high: f64) -> Result<()> {
    if low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY {
        return Ok(());
    }
    Err(invalid(format!("the range {low}..{high} is empty")))
}
