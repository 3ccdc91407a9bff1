//! Comparison. The low digits go through a [chain], which is cheap but takes a flight for each, and
//! the others meanwhile through a [tree].

mod chain;
mod operand;
mod tree;

use std::ops::Range;

use self::chain::Cut;
use self::operand::Operand;
use self::tree::{Node, Relation};
use crate::ot::{self, Lane, Pending};
use crate::{Bits, Party, Profile, Result, Ring, Role, Secret, Shares, Word};

/// Whether party 0's value is less than party 1's. Each passes its own, below the size of `ring`.
///
/// In the fast profile it costs about 7 bits and 1.5 COTs per bit compared, in `2 + log2(l / 3)`
/// flights. From 2^18 values on it costs 6.2 bits and 1.3 COTs, in `1 + l / 3` flights. On a
/// [fast link](crate::Link::Fast), from 2^16 values on, it costs 9 bits and 1.25 COTs, in `1 + l / 4`.
///
/// # Errors
///
/// [`Error::Value`](crate::Error::Value) if a value is not below the size of the ring, and
/// [`Error::Ot`](crate::Error::Ot) if the connection fails or the parties disagree.
pub async fn less_than(party: &mut Party, ring: Ring, values: &[u64]) -> Result<Bits> {
    ring.check(values)?;
    party
        .batch(
            format!("op=less-than bits={}", ring.bits()),
            values.len(),
            |party, rows| async move {
                // Where party 1 leads, complementing both sides swaps the order back.
                let flip = party.lead() == Role::One;
                let operand = Operand::new(ring.bits(), &values[rows], flip);
                Ok(compare(&party, Relation::Less, vec![operand]).await?.remove(0))
            },
        )
        .await
}

/// Whether the two parties' values are equal. Each passes its own, below the size of `ring`.
pub async fn equal(party: &mut Party, ring: Ring, values: &[u64]) -> Result<Bits> {
    ring.check(values)?;
    party
        .batch(format!("op=equal bits={}", ring.bits()), values.len(), |party, rows| async move {
            let operand = Operand::new(ring.bits(), &values[rows], false);
            Ok(compare(&party, Relation::Equal, vec![operand]).await?.remove(0))
        })
        .await
}

/// Whether each value is at least 0, read as signed. Costs one comparison of `l - 1` bits.
pub async fn drelu<W: Word>(party: &mut Party, x: &Shares<W>) -> Result<Bits> {
    Ok(msb(party, x).await?.not(party.role()))
}

/// The top bit of each value. Costs one comparison of `l - 1` bits.
pub async fn msb<W: Word>(party: &mut Party, x: &Shares<W>) -> Result<Bits> {
    Ok(msb_each(party, std::slice::from_ref(x)).await?.remove(0))
}

/// The [`msb`] of several vectors of one length, in any rings, in the flights of the widest.
pub async fn msb_each<W: Word>(party: &mut Party, vectors: &[Shares<W>]) -> Result<Vec<Bits>> {
    let widths: Vec<_> = vectors.iter().map(|x| x.ring().bits().to_string()).collect();
    party
        .batch(format!("op=msb bits={}", widths.join(",")), vectors, |party, vectors| async move {
            // The low parts carry into the top bit exactly when !low0 < low1.
            let low = |x: &Shares<W>| Operand::new(x.ring().bits() - 1, x.words(), party.leads());
            let top = |x: &Shares<W>| {
                let tops: Secret<u64> =
                    x.words().iter().map(|&word| (word >> (x.ring().bits() - 1)).low()).collect();
                Bits::from_lowest(&tops)
            };
            let (lows, tops): (Vec<_>, Vec<_>) =
                vectors.into_iter().map(|x| (low(&x), top(&x))).unzip();
            let carries = compare(&party, Relation::Less, lows).await?;
            tops.iter().zip(&carries).map(|(top, carry)| top.xor(carry)).collect()
        })
        .await
}

/// Runs one comparison for each operand, level by level together.
async fn compare(party: &Party, relation: Relation, operands: Vec<Operand>) -> Result<Vec<Bits>> {
    let lane = party.lane()?;
    // A table's size doubles with each bit of its digit, but a KKOT costs the same for any.
    let digit_bits = if party.profile() == Profile::Paper { 4 } else { 3 };
    let cut = Cut::new(party.link());
    let widest = operands.iter().map(|operand| operand.bits).max().unwrap_or(0);
    let levels = if party.profile() == Profile::Paper || relation == Relation::Equal {
        0
    } else if party.saves_flights(operands.iter().map(|operand| operand.len).sum()) {
        fewest_levels(widest, cut, digit_bits)
    } else {
        widest
    };

    let mut level = Vec::new();
    for operand in operands {
        // A chain that leaves digits to the tree must end a level early, to be joined with it.
        let whole = operand.bits <= cut.reach(levels);
        let chained = if whole { operand.bits } else { cut.reach(levels.saturating_sub(1)) };
        let leaves = tree::leaves(lane, relation, (&operand, chained), digit_bits);
        let steps = cut.digits(chained).into_iter().enumerate().rev().collect();
        level.push(
            Progress { operand, steps, below: None, nodes: Vec::new() }.advance(lane, leaves),
        );
    }
    loop {
        let mut states = ot::all(level).await?;
        if states.iter().all(|state| state.steps.is_empty() && state.nodes.len() <= 1) {
            let verdict = |state: &mut Progress| {
                let root = state.nodes.pop().and_then(|node| node.less.or(node.equal));
                root.unwrap_or_else(|| Bits::constant(party.role(), false, state.operand.len))
            };
            return Ok(states.iter_mut().map(verdict).collect());
        }
        let next = |mut state: Progress| {
            let parents = tree::parents(lane, std::mem::take(&mut state.nodes));
            state.advance(lane, parents)
        };
        level = states.into_iter().map(next).collect();
    }
}

/// The fewest levels in which a chain, alone or joined with a tree, compares `bits` bits.
fn fewest_levels(bits: u32, cut: Cut, digit_bits: u32) -> u32 {
    let joined = |levels: u32| cut.reach(levels - 1) + (digit_bits << levels >> 2);
    (1..bits).find(|&levels| bits <= cut.reach(levels).max(joined(levels))).unwrap_or(1)
}

/// One comparison between two levels.
struct Progress {
    operand: Operand,
    /// The chain's steps to come, last first, and its verdict so far.
    steps: Vec<(usize, Range<u32>)>,
    below: Option<Secret<u64>>,
    nodes: Vec<Node>,
}

impl Progress {
    /// Starts the chain's next step beside the tree's `nodes`. After its last it is the lowest node.
    fn advance<'a>(mut self, lane: &Lane, nodes: Vec<Pending<'a, Node>>) -> Pending<'a, Self> {
        let mut transfers: Vec<Pending<_>> =
            vec![Box::pin(async { Ok((None, ot::all(nodes).await?)) })];
        if let Some(step) = self.steps.pop() {
            let verdict = chain::step(lane, &self.operand, step, self.below.take());
            transfers.push(Box::pin(async { Ok((Some(verdict.await?), Vec::new())) }));
        }
        if self.steps.is_empty() {
            self.operand.release();
        }
        Box::pin(async move {
            for (verdict, nodes) in ot::all(transfers).await? {
                self.below = verdict;
                self.nodes.extend(nodes);
            }
            if let Some(verdict) = self.below.take_if(|_| self.steps.is_empty()) {
                self.nodes.insert(0, Node { less: Some(Bits::from_lowest(&verdict)), equal: None });
            }
            Ok(self)
        })
    }
}
