//! An operation with all that is public about its operands, but for their lengths.

use mpc_funcs::net::Channel;
use mpc_funcs::prims::Secret;
use mpc_funcs::{Config, Fixed, Format, Mask, Party, Role};

use super::operation::{Operation, Pair, Soft};
use crate::failure::Result;
use crate::peer;
use crate::range::Range;

pub struct Call {
    pub operation: Operation,
    pub format: Format,
    /// The length of the first operand's rows.
    pub row: usize,
    /// One for each operand.
    pub ranges: Vec<Range>,
    /// The raw value that stands for a mask, if there are masks. It is below all others.
    pub mark: Option<i64>,
}

impl Call {
    /// This party's shares of the results.
    pub async fn apply(&self, party: &mut Party, operands: &[Fixed]) -> mpc_funcs::Result<Fixed> {
        let (Operation::Soft(soft), Some(mark)) = (&self.operation, self.mark) else {
            return self.operation.apply(party, operands, self.row).await;
        };
        let (x, mask) = unmark(party, &operands[0], mark).await?;
        soft.apply_masked(party, &x, &mask, self.row).await
    }

    pub fn operands(&self, shares: Vec<Secret<u64>>) -> mpc_funcs::Result<Vec<Fixed>> {
        let fixed = |(shares, range): (Secret<u64>, &Range)| {
            Fixed::from_shares(shares.into_vec(), self.format)?.assume_raw_range(range.clone())
        };
        shares.into_iter().zip(&self.ranges).map(fixed).collect()
    }

    /// The range of the results. Whatever the library would refuse is refused here, on no rows,
    /// before a peer is kept waiting.
    pub fn rehearse(&self, config: &Config) -> Result<Range> {
        let matrix = if self.operation == Operation::Matmul { self.row } else { 0 };
        let operands = self.operands(vec![Secret::default(), Secret::zeros(matrix)])?;
        let play = async |role, channel| {
            let party = &mut Party::new(role, channel, config.clone()).await?;
            self.apply(party, &operands).await
        };
        let (zero, one) = Channel::pair();
        let both = async { tokio::try_join!(play(Role::Zero, zero), play(Role::One, one)) };
        let (results, _) = peer::runtime()?.block_on(both)?;
        Ok(results.raw_range())
    }

    /// Whether the low end of the results' range stands for minus infinity.
    pub fn gives_masks(&self) -> bool {
        self.mark.is_some() && self.operation == Operation::Soft(Soft::LogMax)
    }

    /// Whether it divides by values whose range holds 0.
    pub fn has_pole(&self) -> bool {
        let divisor = usize::from(self.operation == Operation::Pair(Pair::Divide));
        self.operation.divides() && self.ranges[divisor].contains(&0)
    }
}

/// Finds the marks among shared values, so that neither party learns where they are. The values
/// come back within their range, which the mark may lie below.
async fn unmark(party: &mut Party, x: &Fixed, mark: i64) -> mpc_funcs::Result<(Fixed, Mask)> {
    let (low, high) = x.raw_range().into_inner();
    let marked = x.clone().assume_raw_range(mark..=high)?;
    let is_mark = mpc_funcs::equal(party, &marked, &constant(party.role(), mark, x)?).await?;
    let mask = Mask::shared(is_mark.not(party.role()));
    if mark == low {
        return Ok((marked, mask));
    }
    let moved =
        mpc_funcs::select(party, &is_mark, &constant(party.role(), low, x)?, &marked).await?;
    Ok((moved.assume_raw_range(low..=high)?, mask))
}

/// Shares of a public raw value, as many as `like` has and in its format.
fn constant(role: Role, raw: i64, like: &Fixed) -> mpc_funcs::Result<Fixed> {
    let share = if role == Role::Zero { like.format().ring().reduce(raw as u64) } else { 0 };
    Fixed::from_shares(vec![share; like.len()], like.format())?.assume_raw_range(raw..=raw)
}
