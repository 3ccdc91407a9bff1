//! What a graph must know of each element-wise function of `mpc-funcs`.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, FRAC_PI_2};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::interval::Interval;
use crate::shape::invalid;
use crate::{Function, Result};

/// An element-wise function with its parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unary {
    entry: &'static Entry,
    parameter: f64,
}

#[derive(Debug)]
struct Entry {
    name: &'static str,
    function: fn(f64) -> Function,
    /// The value at `x`, given the parameter. It uses `libm`, so both parties get the same bits.
    value: fn(f64, f64) -> f64,
    course: Course,
}

/// Where a function turns or breaks off.
#[derive(Clone, Copy, Debug)]
enum Course {
    /// Monotone wherever it has a value, which is on one interval.
    Monotone,
    /// Monotone on each side of this point.
    Turns(f64),
    /// Has a pole at 0, and is monotone on each side.
    Pole,
    /// Has a pole at 0 if its parameter is negative, and otherwise may turn there.
    Power,
    /// Has a crest at this point, and a period of 2π.
    Wave(f64),
}

macro_rules! entries {
    ($($name:literal, $function:expr, $course:expr, $value:expr;)*) => {
        &[$(Entry { name: $name, function: $function, value: $value, course: $course }),*]
    };
}

use Course::{Monotone, Pole, Power, Turns, Wave};

const ENTRIES: &[Entry] = entries! {
    "exp-neg", |_| Function::ExpNeg, Monotone, |x, _| libm::exp(-x);
    "exp", |_| Function::Exp, Monotone, |x, _| libm::exp(x);
    "power", Function::Power, Monotone, |x, base| libm::pow(base, x);
    "sin", |_| Function::Sin, Wave(FRAC_PI_2), |x, _| libm::sin(x);
    "cos", |_| Function::Cos, Wave(0.0), |x, _| libm::cos(x);
    "sigmoid", |_| Function::Sigmoid, Monotone, |x, _| sigmoid(x);
    "tanh", |_| Function::Tanh, Monotone, |x, _| libm::tanh(x);
    "gelu", |_| Function::Gelu, Turns(-0.751_791_524_693_564_5), |x, _| gated(x, normal(x));
    "silu", |_| Function::Silu, Turns(-1.278_464_542_761_074), |x, _| gated(x, sigmoid(x));
    "erf", |_| Function::Erf, Monotone, |x, _| libm::erf(x);
    "softplus", |_| Function::Softplus, Monotone, |x, _| x.max(0.0) + libm::log1p(libm::exp(-x.abs()));
    "abs", |_| Function::Abs, Turns(0.0), |x, _| x.abs();
    "recip", |_| Function::Recip, Pole, |x, _| 1.0 / x;
    "sqrt", |_| Function::Sqrt, Monotone, |x, _| libm::sqrt(x);
    "rsqrt", |_| Function::Rsqrt, Monotone, |x, _| 1.0 / libm::sqrt(x);
    "log", |_| Function::Log, Monotone, |x, _| libm::log(x);
    "log1p", |_| Function::Log1p, Monotone, |x, _| libm::log1p(x);
    "expm1", |_| Function::Expm1, Monotone, |x, _| libm::expm1(x);
    "pow", Function::Pow, Power, libm::pow;
    "atan", |_| Function::Atan, Monotone, |x, _| libm::atan(x);
    "asin", |_| Function::Asin, Monotone, |x, _| libm::asin(x);
    "acos", |_| Function::Acos, Monotone, |x, _| libm::acos(x);
    "sign", |_| Function::Sign, Monotone, |x, _| f64::from(x > 0.0) - f64::from(x < 0.0);
    "floor", |_| Function::Floor, Monotone, |x, _| libm::floor(x);
    "gelu-tanh", |_| Function::GeluTanh, Turns(-0.752_461_422_071), |x, _| gated(x, tanh_gate(x));
    "leaky-relu", Function::LeakyRelu, Turns(0.0), |x, slope| if x < 0.0 { slope * x } else { x };
    "hard-sigmoid", |_| Function::HardSigmoid, Monotone, |x, _| hard_sigmoid(x);
    "hard-swish", |_| Function::HardSwish, Turns(-1.5), |x, _| gated(x, hard_sigmoid(x));
};

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-x))
}

fn normal(x: f64) -> f64 {
    libm::erfc(-x * FRAC_1_SQRT_2) / 2.0
}

fn tanh_gate(x: f64) -> f64 {
    sigmoid(2.0 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2 * (x + 0.044_715 * x * x * x))
}

fn hard_sigmoid(x: f64) -> f64 {
    (x / 6.0 + 0.5).clamp(0.0, 1.0)
}

/// `x * gate`, with its limit of 0 at minus infinity.
fn gated(x: f64, gate: f64) -> f64 {
    x.max(f64::MIN) * gate
}

impl Unary {
    pub fn new(function: Function) -> Result<Self> {
        let parameter = match function {
            Function::Power(parameter)
            | Function::Pow(parameter)
            | Function::LeakyRelu(parameter) => parameter,
            _ => 0.0,
        };
        let entry = ENTRIES.iter().find(|entry| (entry.function)(parameter) == function);
        let unknown = || invalid(format!("{function:?} is not an element-wise function of reals"));
        Ok(Self { entry: entry.ok_or_else(unknown)?, parameter })
    }

    pub fn name(self) -> &'static str {
        self.entry.name
    }

    pub fn function(self) -> Function {
        (self.entry.function)(self.parameter)
    }

    /// Whether it has values on both sides of 0, and none there.
    pub fn has_pole(self) -> bool {
        match self.entry.course {
            Pole => true,
            Power => self.parameter < 0.0 && libm::trunc(self.parameter) == self.parameter,
            _ => false,
        }
    }

    pub fn at(self, x: f64) -> f64 {
        (self.entry.value)(x, self.parameter)
    }

    /// The least and the greatest value from `low` to `high`. They are infinite if the function
    /// has no value somewhere between.
    pub fn image(self, Interval { low, high }: Interval) -> Interval {
        let ends = [self.at(low), self.at(high)];
        let between = match self.entry.course {
            Turns(point) => [self.at(point.max(low).min(high)); 2],
            _ if self.has_pole() && low <= 0.0 && high >= 0.0 => [f64::NAN; 2],
            Power => [self.at(0f64.max(low).min(high)); 2],
            Wave(_) if low.abs().max(high.abs()) > 1e6 => return Interval::around_zero(1.0),
            Wave(crest) => [(crest, 1.0), (crest + 2.0 * FRAC_PI_2, -1.0)].map(|(turn, value)| {
                let periods = |x: f64| (x - turn) / (4.0 * FRAC_PI_2);
                if libm::ceil(periods(low)) <= periods(high) { value } else { ends[0] }
            }),
            Monotone | Pole => ends,
        };
        let values = [ends[0], ends[1], between[0], between[1]];
        if values.iter().any(|value| value.is_nan()) {
            Interval::ALL
        } else {
            Interval::hull(&values)
        }
    }
}

impl Serialize for Unary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.name(), self.parameter).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Unary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, parameter) = <(String, f64)>::deserialize(deserializer)?;
        let entry = ENTRIES.iter().find(|entry| entry.name == name);
        let entry = entry.ok_or_else(|| serde::de::Error::custom("a function is not known"))?;
        Ok(Self { entry, parameter })
    }
}
