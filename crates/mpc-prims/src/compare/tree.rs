//! Comparing all digits at once, and joining their verdicts by a tree of ANDs, as in CrypTFlow2.

use super::operand::Operand;
use crate::and::start_ands;
use crate::ot::{Lane, Pending};
use crate::{Bits, Role, Secret};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    Less,
    Equal,
}

/// The verdicts on a run of digits. Each is kept only while something above needs it.
pub(super) struct Node {
    pub less: Option<Bits>,
    pub equal: Option<Bits>,
}

/// One transfer per digit from bit `lowest` on: the lead tabulates the verdicts for every digit of
/// its peer.
pub(super) fn leaves<'a>(
    lane: &Lane,
    relation: Relation,
    (operand, lowest): (&Operand, u32),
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
        operand.combine(start..start + bits, &mut words, |digit, _| {
            if tabulates { for_zero << (digit * u64::from(width)) } else { digit }
        });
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
    (lowest..operand.bits).step_by(digit_bits as usize).map(leaf).collect()
}

/// Joins neighbours: `less = high.less ^ high.equal & low.less`, `equal = high.equal & low.equal`.
pub(super) fn parents<'a>(lane: &Lane, nodes: Vec<Node>) -> Vec<Pending<'a, Node>> {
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
