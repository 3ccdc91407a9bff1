//! The protocols that the paper compares with, on our own primitives and at `f = 12`.
//!
//! Each keeps its original's widths, and knows about its values' signs just what the original does:
//! a bound of a whole ring stands for an unknown sign, and costs a comparison.

mod bolt;
mod cryptflow2;
mod iron;
mod sirnn;

use mpc_funcs::mw::{self, Bound};
use mpc_funcs::prims::{Ring, Rows, Shares};
use mpc_funcs::{Fixed, Function, Party, Result};

use crate::rows::DIVISOR;
use crate::task::{Task, shares};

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

    pub async fn run(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let rows = Rows(x, Task::Baseline(self).columns());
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

/// The bound of values whose top bit is known to be 0.
fn non_negative(x: &Shares) -> Result<(&Shares, Bound)> {
    Ok((x, Bound::between(0, x.ring().size() / 2 - 1)?))
}

/// SirNN's truncate-and-reduce: `floor(x / 2^shift)`, in a ring that is `shift` bits narrower.
async fn shorten(party: &mut Party, x: &Shares, shift: u32) -> Result<Shares> {
    mw::truncate(party, x, Bound::unsigned(x.ring()), shift, Ring::new(x.ring().bits() - shift)?)
        .await
}

/// A product in a ring of `bits` bits, shortened by `shift`.
async fn product(
    party: &mut Party,
    x: (&Shares, Bound),
    y: (&Shares, Bound),
    bits: u32,
    shift: u32,
) -> Result<Shares> {
    let product = mw::multiply(party, x, y, Ring::new(bits)?).await?;
    shorten(party, &product, shift).await
}
