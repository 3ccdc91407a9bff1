//! The computations on shares, all of which are the library's.

use mpc_funcs::{Error, Fixed, Function, Mask, Party, Result, Role};

use crate::range::Range;

#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    /// Of each value.
    Each(Function),
    /// From each row to another as long.
    Rows(Function),
    Soft(Soft),
    /// From each row to one value.
    Reduce(Reduction),
    Clamp(Range),
    /// Of each value and its counterpart in the second operand.
    Pair(Pair),
    Matmul,
}

/// Softmax and its kin, which take masks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Soft {
    Max,
    LogMax,
    LogSumExp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    Sum,
    Mean,
    Max,
    Min,
    Argmax,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pair {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
}

impl Operation {
    pub fn operands(&self) -> usize {
        if matches!(self, Self::Pair(_) | Self::Matmul) { 2 } else { 1 }
    }

    /// Whether the values of a row are taken together.
    pub fn is_by_rows(&self) -> bool {
        matches!(self, Self::Rows(_) | Self::Soft(_) | Self::Reduce(_) | Self::Matmul)
    }

    /// Whether it divides by its last operand.
    pub fn divides(&self) -> bool {
        match *self {
            Self::Each(Function::Pow(exponent)) => exponent < 0.0,
            _ => matches!(self, Self::Each(Function::Recip) | Self::Pair(Pair::Divide)),
        }
    }

    /// What the library's catalogue calls it, for rows of `row` values.
    pub fn function(&self, row: usize) -> Option<Function> {
        match *self {
            Self::Each(function) | Self::Rows(function) => Some(function),
            Self::Soft(soft) => Some(soft.function(row)),
            _ => None,
        }
    }

    /// Applies it to operands of which the first has rows of `row` values.
    pub async fn apply(&self, party: &mut Party, operands: &[Fixed], row: usize) -> Result<Fixed> {
        match (self, operands) {
            (Self::Each(function) | Self::Rows(function), [x]) => function.apply(party, x).await,
            (Self::Soft(soft), [x]) => soft.function(row).apply(party, x).await,
            (Self::Reduce(reduction), [x]) => reduction.apply(party, x, row).await,
            (Self::Clamp(limits), [x]) => {
                let [low, high] = [limits.start(), limits.end()].map(|&end| x.format().decode(end));
                mpc_funcs::clamp(party, x, low..=high).await
            }
            (Self::Pair(pair), [x, y]) => pair.apply(party, x, y).await,
            (Self::Matmul, [x, y]) => mpc_funcs::matmul(party, x, y, row).await,
            _ => Err(Error::Length(self.operands(), operands.len())),
        }
    }
}

impl Soft {
    pub fn function(self, row: usize) -> Function {
        match self {
            Self::Max => Function::Softmax(row),
            Self::LogMax => Function::LogSoftmax(row),
            Self::LogSumExp => Function::LogSumExp(row),
        }
    }

    pub async fn apply_masked(
        self,
        party: &mut Party,
        x: &Fixed,
        mask: &Mask,
        row: usize,
    ) -> Result<Fixed> {
        match self {
            Self::Max => mpc_funcs::masked_softmax(party, x, mask, row).await,
            Self::LogMax => mpc_funcs::masked_log_softmax(party, x, mask, row).await,
            Self::LogSumExp => mpc_funcs::masked_logsumexp(party, x, mask, row).await,
        }
    }
}

impl Reduction {
    async fn apply(self, party: &mut Party, x: &Fixed, row: usize) -> Result<Fixed> {
        match self {
            Self::Sum => x.sum(row),
            Self::Mean => mpc_funcs::mean(party, x, row).await,
            Self::Max => mpc_funcs::max(party, x, row).await,
            Self::Min => {
                let role = party.role();
                mirrored(&mpc_funcs::max(party, &mirrored(x, role)?, row).await?, role)
            }
            Self::Argmax => mpc_funcs::argmax(party, x, row).await,
        }
    }
}

impl Pair {
    async fn apply(self, party: &mut Party, x: &Fixed, y: &Fixed) -> Result<Fixed> {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => mpc_funcs::multiply(party, x, y).await,
            Self::Divide => mpc_funcs::divide(party, x, y).await,
            Self::Less => {
                let format = x.format();
                let truths = 0..=format.encode(1.0)?;
                let constant = |value| Fixed::public(party, &vec![value; x.len()], format);
                let (one, zero) = (constant(1.0)?, constant(0.0)?);
                let is_less = mpc_funcs::less_than(party, x, y).await?;
                mpc_funcs::select(party, &is_less, &one, &zero).await?.assume_raw_range(truths)
            }
        }
    }
}

/// `-1 - x` in raw values. It reverses their order and, unlike `-x`, always fits the format.
fn mirrored(x: &Fixed, role: Role) -> Result<Fixed> {
    let shares = x.as_ref().times_public(-1).plus_public(role, -1);
    let (low, high) = x.raw_range().into_inner();
    Fixed::from_shares(shares.into_words(), x.format())?.assume_raw_range(!high..=!low)
}
