//! Numbers as files hold them, on their way to whatever takes them.

use crate::decimal::Decimal;
use crate::failure::Failure;

/// A value from a file, with all its digits.
#[derive(Clone, Copy)]
pub enum Number<'a> {
    Decimal(Decimal<'a>),
    /// It may be infinite, but is not NaN.
    Real(f64),
    Whole(i128),
    /// There is none, for this cause.
    Missing(&'static str),
}

impl From<f64> for Number<'_> {
    fn from(real: f64) -> Self {
        if real.is_nan() { Self::Missing("the value is NaN") } else { Self::Real(real) }
    }
}

impl Number<'_> {
    /// The nearest double.
    pub fn real(self) -> f64 {
        match self {
            Self::Decimal(decimal) => decimal.real(),
            Self::Real(real) => real,
            Self::Whole(whole) => whole as f64,
            Self::Missing(_) => f64::NAN,
        }
    }
}

/// What the numbers of a table go into, row by row.
pub trait Sink {
    /// Takes the next number, or says why not, without repeating it.
    fn take(&mut self, number: Number<'_>) -> Result<Fate, String>;
}

/// What became of a number.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Kept,
    /// It was rounded to 0.
    Vanished,
    /// It stands for an entry that softmax and its kin leave out.
    Masked,
}

pub fn no_numbers() -> Failure {
    Failure::Input("it holds no numbers".into())
}
