//! What the parties run for a row.

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{Ring, Shares};
use mpc_funcs::{
    self as funcs, Bits, Fixed, Format, Function, Party, Private, Result, Role, Smooth,
};

use crate::baseline::Baseline;

/// The length of a row for the operations that work by rows.
pub(crate) const COLUMNS: usize = 128;
/// The side of the square right-hand matrix.
pub(crate) const INNER: usize = 8;
/// The public operand of products and quotients, and the limits of the clamp.
pub(crate) const CONSTANT: f64 = -3.7;
pub(crate) const LIMIT: f64 = 100.0;
/// The fraction bits that a conversion loses.
pub(crate) const LOST_BITS: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Task {
    /// MW, into a ring of 2 bits.
    Mw,
    Function(Function),
    Operation(Operation),
    Baseline(Baseline),
}

/// What [`Function`] does not cover. A second shared operand is the first one backwards.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    Arctangent,
    Clamp,
    Multiply,
    MultiplyPrivate,
    MultiplyPublic,
    Divide,
    DividePublic,
    Matmul,
    MatmulPrivate,
    Convert,
    LessThan,
    Equal,
    Select,
    Mean,
    Max,
    Argmax,
}

impl Task {
    /// Inputs come in multiples of this.
    pub fn columns(self) -> usize {
        match self {
            Self::Function(Function::Softmax(columns) | Function::LayerNorm(columns, _))
            | Self::Baseline(Baseline::BoltSoftmax(columns) | Baseline::IronSoftmax(columns)) => {
                columns
            }
            Self::Operation(Operation::Mean | Operation::Max | Operation::Argmax) => COLUMNS,
            Self::Operation(Operation::Matmul | Operation::MatmulPrivate) => INNER * INNER,
            _ => 1,
        }
    }

    /// Shares of the raw results, signed in their ring.
    pub async fn run(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        match self {
            Self::Mw => mw::mw(party, x.as_ref(), bound(x)?, Ring::new(2)?).await,
            Self::Function(function) => shares(function.apply(party, x).await?),
            Self::Operation(operation) => operation.run(party, x).await,
            Self::Baseline(baseline) => baseline.run(party, x).await,
        }
    }
}

impl Operation {
    async fn run(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let (format, role) = (x.format(), party.role());
        let backwards = |len: usize| x.gather((0..x.len()).rev().take(len));
        let private = |len: usize| match role {
            Role::Zero => {
                Private::new(&(0..len).map(private_operand).collect::<Vec<_>>(), format, x.range())
            }
            Role::One => Private::of_peer(len, format, x.range()),
        };
        let words = |bits: Bits| Ok(Shares::wrapping(Ring::new(1)?, bits.to_words()));
        shares(match self {
            Self::Arctangent => {
                Smooth::plan(libm::atan, x.range(), format)?.apply(party, x).await?
            }
            Self::Clamp => funcs::clamp(party, x, -LIMIT..=LIMIT).await?,
            Self::Multiply => funcs::multiply(party, x, &backwards(x.len())?).await?,
            Self::MultiplyPrivate => funcs::multiply_private(party, x, &private(x.len())?).await?,
            Self::MultiplyPublic => funcs::multiply_public(party, x, CONSTANT).await?,
            Self::Divide => funcs::divide(party, x, &backwards(x.len())?).await?,
            Self::DividePublic => funcs::divide_public(party, x, CONSTANT).await?,
            Self::Matmul => funcs::matmul(party, x, &backwards(INNER * INNER)?, INNER).await?,
            Self::MatmulPrivate => {
                funcs::matmul_private(party, x, &private(INNER * INNER)?, INNER).await?
            }
            Self::Convert => {
                funcs::convert(party, x, Format::new(64, format.frac() - LOST_BITS)?).await?
            }
            Self::LessThan => {
                return words(funcs::less_than(party, x, &backwards(x.len())?).await?);
            }
            Self::Equal => return words(funcs::equal(party, x, &backwards(x.len())?).await?),
            // The lowest bits of the shares are XOR shares of the value's lowest bit.
            Self::Select => {
                funcs::select(party, &Bits::from_lowest(x.shares()), x, &backwards(x.len())?)
                    .await?
            }
            Self::Mean => funcs::mean(party, x, COLUMNS).await?,
            Self::Max => funcs::max(party, x, COLUMNS).await?,
            Self::Argmax => funcs::argmax(party, x, COLUMNS).await?,
        })
    }
}

/// Values from -8 to 8 that the format holds exactly.
pub(crate) fn private_operand(index: usize) -> f64 {
    (index * 37 % 1025) as f64 / 64.0 - 8.0
}

pub(crate) fn shares(x: Fixed) -> Result<Shares> {
    Shares::new(x.format().ring(), x.into_shares())
}

pub(crate) fn bound(x: &Fixed) -> Result<Bound> {
    Bound::between((*x.raw_range().start()).into(), (*x.raw_range().end()).into())
}
