//! The protocols that the paper compares with, on our own primitives and at `f = 12`.
//!
//! Each keeps its original's widths, and knows about its values' signs just what the original does:
//! a bound of a whole ring stands for an unknown sign, and costs a comparison.

mod bolt;
mod cryptflow2;
mod iron;
mod sirnn;
mod steps;

use mpc_funcs::prims::{Rows, Shares};
use mpc_funcs::{Fixed, Function, Party, Result};

use crate::values::{DIVISOR, shares};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Baseline {
    Cryptflow2,
    SirnnExp,
    BoltExp,
    BoltSoftmax(usize),
    IronSoftmax(usize),
}

impl Baseline {
    /// What it computes.
    pub fn function(self) -> Function {
        match self {
            Self::Cryptflow2 => Function::DivFloor(DIVISOR),
            Self::SirnnExp | Self::BoltExp => Function::ExpNeg,
            Self::BoltSoftmax(columns) | Self::IronSoftmax(columns) => Function::Softmax(columns),
        }
    }

    /// Inputs come in multiples of this.
    pub fn columns(self) -> usize {
        match self {
            Self::BoltSoftmax(columns) | Self::IronSoftmax(columns) => columns,
            Self::Cryptflow2 | Self::SirnnExp | Self::BoltExp => 1,
        }
    }

    pub async fn run(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let rows = Rows(x, self.columns());
        party
            .batch(format!("baseline={self:?}"), rows, |mut party, x| async move {
                match self {
                    Self::Cryptflow2 => cryptflow2::divide(&mut party, &shares(x)?, DIVISOR).await,
                    Self::SirnnExp => sirnn::exp_neg(&mut party, &shares(x)?).await,
                    Self::BoltExp => bolt::exp_neg(&mut party, &shares(x)?).await,
                    Self::BoltSoftmax(columns) => bolt::softmax(&mut party, x, columns).await,
                    Self::IronSoftmax(columns) => {
                        iron::softmax(&mut party, &shares(x)?, columns).await
                    }
                }
            })
            .await
    }
}
