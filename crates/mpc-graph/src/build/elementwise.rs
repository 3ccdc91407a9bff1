//! Operations on each value, with broadcasting.

use std::ops::RangeInclusive;

use crate::curve::Curve;
use crate::op::Op;
use crate::shape::{self, invalid};
use crate::unary::Unary;
use crate::{Function, Graph, Kind, Result, Tensor};

/// Up to this, whole powers of whole numbers are computed by products, and so stay whole.
const LARGEST_WHOLE_EXPONENT: f64 = 64.0;

impl Graph {
    /// `a + b`.
    pub fn add(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        self.operate(Op::Add, &[a, b])
    }

    /// `a - b`.
    pub fn subtract(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let opposite = self.negate(b)?;
        self.add(a, opposite)
    }

    /// `-x`.
    pub fn negate(&mut self, x: Tensor) -> Result<Tensor> {
        self.operate(Op::Negate, &[x])
    }

    /// `a * b`.
    pub fn multiply(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        self.operate(Op::Multiply, &[a, b])
    }

    /// `a / b`. On shares, `a / 0` is 0, and a range of `b` that leaves out 0 gives a far narrower result.
    pub fn divide(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        self.operate(Op::Divide, &[a, b])
    }

    /// The greater of `a` and `b`.
    pub fn maximum(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        match self.against_scalar(a, b) {
            Some((x, low)) => self.clamp(x, low..=f64::INFINITY),
            None => self.operate(Op::Maximum, &[a, b]),
        }
    }

    /// The lesser of `a` and `b`.
    pub fn minimum(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let (a, b) = (self.negate(a)?, self.negate(b)?);
        let opposite = self.maximum(a, b)?;
        self.negate(opposite)
    }

    /// Each value moved to the nearest in `range`, whose ends may be infinite. An end that the
    /// proved range never passes costs nothing.
    pub fn clamp(&mut self, x: Tensor, range: RangeInclusive<f64>) -> Result<Tensor> {
        self.operate(Op::Clamp(*range.start(), *range.end()), &[x])
    }

    /// An element-wise function. Those that work by rows have methods of their own.
    ///
    /// `DivFloor` and `Trunc` round a whole number down to a whole one, and any other in its last place.
    pub fn apply(&mut self, function: Function, x: Tensor) -> Result<Tensor> {
        let whole = self.kind(x) != Kind::Real;
        match function {
            Function::Relu => return self.clamp(x, 0.0..=f64::INFINITY),
            Function::Square => return self.multiply(x, x),
            Function::Floor if whole => return Ok(x),
            Function::Trunc(shift) => return self.apply(Function::DivFloor(1 << shift.min(63)), x),
            Function::DivFloor(divisor) => {
                return self.operate(Op::DivFloor { divisor, whole }, &[x]);
            }
            _ => {}
        }
        let unary = Unary::new(function).map_err(|error| self.refusal("apply", error))?;
        self.operate(Op::Apply(unary), &[x])
    }

    /// A public function of your own, by a [table](crate::funcs::Smooth) that the planner fits to the
    /// range of `x`. It must be smooth there and a little beyond, and give both parties the same bits.
    ///
    /// A plan with such a node cannot be sent, so each party makes it for itself.
    pub fn smooth(
        &mut self,
        function: impl Fn(f64) -> f64 + Send + Sync + 'static,
        x: Tensor,
    ) -> Result<Tensor> {
        self.operate(Op::Smooth(Curve::new(function)), &[x])
    }

    /// `x` to a public power. Unless that is whole, `x` must not be negative.
    pub fn pow(&mut self, x: Tensor, exponent: f64) -> Result<Tensor> {
        let counts = Kind::of(&[exponent]) != Kind::Real && self.kind(x) != Kind::Real;
        match exponent {
            0.0 => self.filled(&self.node(x).shape.clone(), 1.0),
            1.0 => Ok(x),
            2.0 => self.multiply(x, x),
            0.5 => self.apply(Function::Sqrt, x),
            -0.5 => self.apply(Function::Rsqrt, x),
            3.0..=LARGEST_WHOLE_EXPONENT if counts => {
                let root = self.pow(x, libm::floor(exponent / 2.0))?;
                let square = self.multiply(root, root)?;
                if exponent % 2.0 == 0.0 { Ok(square) } else { self.multiply(square, x) }
            }
            _ if exponent.is_finite() => self.apply(Function::Pow(exponent), x),
            _ => Err(self.refusal("pow", invalid(format!("the exponent is {exponent}")))),
        }
    }

    /// 1 where `a < b`, and 0 elsewhere.
    pub fn less(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        self.operate(Op::Less, &[a, b])
    }

    /// 1 where `a <= b`, and 0 elsewhere.
    pub fn less_equal(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let greater = self.less(b, a)?;
        self.not(greater)
    }

    /// 1 where `a == b`, and 0 elsewhere.
    pub fn equal(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        self.operate(Op::Equal, &[a, b])
    }

    /// 1 where `x` is not 0, and 0 elsewhere. Conditions and the operands of logic are read this way.
    pub fn nonzero(&mut self, x: Tensor) -> Result<Tensor> {
        if self.kind(x) == Kind::Bool {
            return Ok(x);
        }
        let zero = self.not(x)?;
        self.not(zero)
    }

    /// 1 where `x` is 0, and 0 elsewhere.
    pub fn not(&mut self, x: Tensor) -> Result<Tensor> {
        if self.kind(x) == Kind::Bool {
            return self.operate(Op::Not, &[x]);
        }
        let zero = self.scalar(0.0)?;
        self.equal(x, zero)
    }

    /// 1 where both hold.
    pub fn and(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let (a, b) = (self.nonzero(a)?, self.nonzero(b)?);
        self.multiply(a, b)
    }

    /// 1 where either holds.
    pub fn or(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let (a, b) = (self.not(a)?, self.not(b)?);
        let neither = self.and(a, b)?;
        self.not(neither)
    }

    /// 1 where just one holds.
    pub fn xor(&mut self, a: Tensor, b: Tensor) -> Result<Tensor> {
        let (flipped, kept) = (self.not(b)?, self.nonzero(b)?);
        self.select(a, flipped, kept)
    }

    /// `a` where `condition` holds, and `b` elsewhere.
    pub fn select(&mut self, condition: Tensor, a: Tensor, b: Tensor) -> Result<Tensor> {
        let condition = self.nonzero(condition)?;
        self.operate(Op::Select, &[condition, a, b])
    }

    /// If one operand is a single finite constant that adds no axis: the other, and that constant.
    fn against_scalar(&self, a: Tensor, b: Tensor) -> Option<(Tensor, f64)> {
        [(a, b), (b, a)].into_iter().find_map(|(x, constant)| {
            let array = self.value(constant)?;
            let fits =
                array.shape().len() <= self.shape(x).len() && shape::size(array.shape()) == 1;
            (fits && array.values()[0].is_finite()).then(|| (x, array.values()[0]))
        })
    }
}
