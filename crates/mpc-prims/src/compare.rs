//! Comparison: digit by digit through 1-out-of-N OT, then up a tree of ANDs, as in CrypTFlow2.

use crate::and::start_ands;
use crate::ot::kernel::vectorised;
use crate::ot::{self, Lane, Pending};
use crate::{Bits, Party, Profile, Result, Ring, Role, Secret, Shares, Word};

/// Whether party 0's value is less than party 1's. Each passes its own, below the size of `ring`.
///
/// With silent OT it costs about 7 bits and 1.7 COTs per bit compared, in `2 + log2(l / 3)` flights.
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

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Less,
    Equal,
}

/// This party's side of a comparison. Only the low `bits` bits count.
struct Operand {
    bits: u32,
    len: usize,
    /// All values' lowest limbs, then their next ones.
    limbs: Vec<Secret<u64>>,
}

/// A whole number of digits in either profile.
const LIMB_BITS: u32 = 60;

impl Operand {
    fn new<W: Word>(bits: u32, values: &[W], complement: bool) -> Self {
        let flip = if complement { u64::MAX } else { 0 };
        let limb = |start: u32| values.iter().map(|&value| (value >> start).low() ^ flip).collect();
        Self {
            bits,
            len: values.len(),
            limbs: (0..bits).step_by(LIMB_BITS as usize).map(limb).collect(),
        }
    }
}

/// The verdicts on a run of digits. Each is kept only while something above needs it.
struct Node {
    less: Option<Bits>,
    equal: Option<Bits>,
}

/// Runs one tree for each operand, level by level together.
async fn compare(party: &Party, relation: Relation, operands: Vec<Operand>) -> Result<Vec<Bits>> {
    let lane = party.lane()?;
    // A table's size doubles with each bit of its digit, but a KKOT costs the same for any.
    let digit_bits = if party.profile() == Profile::Paper { 4 } else { 3 };
    let lengths: Vec<_> = operands.iter().map(|operand| operand.len).collect();

    let mut level: Vec<Vec<_>> =
        operands.iter().map(|x| leaves(lane, relation, x, digit_bits)).collect();
    loop {
        let trees =
            ot::all(level.into_iter().map(|tree| Box::pin(ot::all(tree)) as Pending<Vec<Node>>))
                .await?;
        if trees.iter().all(|tree| tree.len() <= 1) {
            let root = |mut tree: Vec<Node>| tree.pop().and_then(|node| node.less.or(node.equal));
            let no_digits = |len| Bits::constant(party.role(), false, len);
            return Ok(trees
                .into_iter()
                .zip(lengths)
                .map(|(tree, len)| root(tree).unwrap_or_else(|| no_digits(len)))
                .collect());
        }
        level = trees.into_iter().map(|tree| parents(lane, tree)).collect();
    }
}

/// One transfer per digit, lowest first: the lead tabulates the verdicts for every digit of its peer.
fn leaves<'a>(
    lane: &Lane,
    relation: Relation,
    operand: &Operand,
    digit_bits: u32,
) -> Vec<Pending<'a, Node>> {
    let leaf = |start: u32| {
        let bits = digit_bits.min(operand.bits - start);
        // Nothing lies below the lowest digit, so a tie there need not be known.
        let (less, equal) = (relation == Relation::Less, relation == Relation::Equal || start > 0);
        let width = u32::from(less) + u32::from(equal);

        // Row j holds `digit < j` in its lowest bit and `digit == j` in its highest.
        let lowest_bits: u64 = (0..1 << bits).map(|row| 1 << (row * width)).sum();
        let above = if less { lowest_bits << width } else { 0 };
        let for_zero = above | u64::from(equal) << (width - 1);
        let mut words = Secret::zeros(operand.len);
        let tabulates = lane.role() == Role::Zero;
        vectorised(
            #[inline(always)]
            || {
                for (word, value) in
                    words.iter_mut().zip(&*operand.limbs[(start / LIMB_BITS) as usize])
                {
                    let digit = value >> (start % LIMB_BITS) & ((1 << bits) - 1);
                    *word = if tabulates { for_zero << (digit * u64::from(width)) } else { digit };
                }
            },
        );
        let rows = if tabulates {
            lane.send_short(bits, width, words)
        } else {
            lane.receive_short(bits, width, &words)
        };

        Box::pin(async move {
            let mut rows = rows.await?;
            let less = less.then(|| Bits::from_lowest(&rows));
            rows.iter_mut().for_each(|row| *row >>= width - 1);
            Ok(Node { less, equal: equal.then(|| Bits::from_lowest(&rows)) })
        }) as Pending<_>
    };
    (0..operand.bits).step_by(digit_bits as usize).map(leaf).collect()
}

/// Joins neighbours: `less = high.less ^ high.equal & low.less`, `equal = high.equal & low.equal`.
fn parents<'a>(lane: &Lane, nodes: Vec<Node>) -> Vec<Pending<'a, Node>> {
    let (mut nodes, mut parents) = (nodes.into_iter(), Vec::<Pending<_>>::new());
    while let Some(low) = nodes.next() {
        let Some(Node { less: high_less, equal: Some(tie) }) = nodes.next() else {
            parents.push(Box::pin(async { Ok(low) }));
            break;
        };
        let products =
            start_ands(lane, &tie, &low.less.iter().chain(&low.equal).collect::<Vec<_>>());
        parents.push(Box::pin(async move {
            let mut products = products.await?.into_iter();
            let less = high_less.and_then(|high| high.xor(&products.next()?).ok());
            Ok(Node { less, equal: products.next() })
        }));
    }
    parents
}
