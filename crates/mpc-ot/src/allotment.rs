//! What a lane may use up: COTs, and the numbers that keep its transfers apart.

use std::ops::Range;

use crate::source::{Cots, Demand};
use crate::{Error, Result};

/// KKOT transfers are numbered within a lane in this many bits, and the lane's number takes the rest.
pub(crate) const KKOT_BITS: u32 = 26;

/// How much a transfer takes, or a branch of a join with all that is inside it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    pub cots: Demand,
    pub kkots: u64,
    pub steps: u64,
    pub branches: u64,
}

impl Usage {
    /// What was added since `before`.
    pub fn since(self, before: Self) -> Self {
        let send = self.cots.send - before.cots.send;
        let receive = self.cots.receive - before.cots.receive;
        Self {
            cots: Demand { send, receive },
            kkots: self.kkots - before.kkots,
            steps: self.steps - before.steps,
            branches: self.branches - before.branches,
        }
    }

    /// What the same transfers take for so many rows.
    pub fn for_rows(self, rows: u64) -> Self {
        Self { cots: self.cots.times(rows), kkots: self.kkots * rows, ..self }
    }
}

/// **Security:** parts can be split off but not copied, so no COT or number serves twice.
#[derive(Default)]
pub(crate) struct Allotment {
    /// Those that this party sends, and those that it receives.
    pub cots: [Cots; 2],
    pub kkots: Range<u64>,
    pub steps: Range<u64>,
    /// Places in the list of branches that the rehearsal made.
    pub branches: Range<u64>,
}

impl Allotment {
    /// A whole lane's numbers, and as yet no COTs.
    pub fn new(has_kkot: bool, branches: usize) -> Self {
        let kkots = if has_kkot { 0..1 << KKOT_BITS } else { 0..0 };
        Self { cots: Default::default(), kkots, steps: 0..u64::MAX, branches: 0..branches as u64 }
    }

    /// Takes `usage` from the front.
    pub fn split(&mut self, usage: Usage) -> Result<Self> {
        let [sent, received] = &mut self.cots;
        let [send, receive] = [usage.cots.send, usage.cots.receive].map(|count| count as usize);
        if send > sent.len() || receive > received.len() {
            return Err(IRREGULAR);
        }
        let kkots = front(&mut self.kkots, usage.kkots).ok_or(TOO_MANY_KKOTS)?;
        let steps = front(&mut self.steps, usage.steps).ok_or(IRREGULAR_JOIN)?;
        let branches = front(&mut self.branches, usage.branches).ok_or(IRREGULAR_JOIN)?;
        let cots = [sent.split_front(send), received.split_front(receive)];
        Ok(Self { cots, kkots, steps, branches })
    }

    /// Takes the next branch's part for `rows` rows, given what each branch takes for one.
    pub fn split_branch(&mut self, plan: &[Usage], rows: u64) -> Result<Self> {
        let place = front(&mut self.branches, 1).ok_or(IRREGULAR_JOIN)?;
        self.split(plan[place.start as usize].for_rows(rows))
    }
}

const IRREGULAR: Error = Error::Misuse("a job must use the same transfers for each of its rows");
const IRREGULAR_JOIN: Error = Error::Misuse(
    "joins, and the transfers in their branches, must not grow in number with the rows",
);
pub(crate) const TOO_MANY_KKOTS: Error = Error::Misuse(
    "a job makes too many 1-out-of-N transfers, or more for some rows than for others",
);

fn front(range: &mut Range<u64>, count: u64) -> Option<Range<u64>> {
    let end = range.start.checked_add(count).filter(|&end| end <= range.end)?;
    Some(std::mem::replace(&mut range.start, end)..end)
}
