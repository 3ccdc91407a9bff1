//! Comparing digits one after another, lowest first.
//!
//! Each step is one 1-out-of-N transfer, whose index is a digit and a share of the verdict so far.
//! The parties take turns to tabulate. The one that has just done so already knows its new share,
//! so its next request travels with its table, and a step takes one flight.

use std::ops::Range;

use super::operand::Operand;
use crate::ot::{Lane, Pending};
use crate::{Link, Role, Secret};

/// How a chain cuts its operands.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    index_bits: u32,
}

impl Cut {
    /// **Tuning:** one more bit of index saves steps and a few COTs, and doubles the table.
    pub fn new(link: Link) -> Self {
        Self { index_bits: if link == Link::Fast { 5 } else { 4 } }
    }

    /// How many bits `steps` steps can compare.
    pub fn reach(self, steps: u32) -> u32 {
        steps * (self.index_bits - 1) + u32::from(steps > 0)
    }

    /// The low `bits` bits as the fewest digits, with indices as even as can be.
    pub fn digits(self, bits: u32) -> Vec<Range<u32>> {
        let steps = (0..bits).take_while(|&steps| self.reach(steps) < bits).count() as u32;
        let border = |step: u32| if step == 0 { 0 } else { 1 + (bits - 1) * step / steps };
        (0..steps).map(|step| border(step)..border(step + 1)).collect()
    }
}

/// Starts on XOR shares of whether the lead's value is less, up to and with `digit`. `below` holds
/// those from the step before, as words that are 0 or 1.
pub(super) fn step(
    lane: &Lane,
    operand: &Operand,
    (number, digit): (usize, Range<u32>),
    below: Option<Secret<u64>>,
) -> Pending<'static, Secret<u64>> {
    let (bits, peer_tabulates) = (digit.len() as u32, number % 2 == 1);
    let index_bits = bits + u32::from(below.is_some());
    let mut words = below.unwrap_or_else(|| Secret::zeros(operand.len));
    // Complementing both digits swaps their order, so the same table serves either party.
    let flip = if peer_tabulates { (1 << bits) - 1 } else { 0 };

    if (lane.role() == Role::One) != peer_tabulates {
        operand.combine(digit, &mut words, |digit, share| share << bits | digit ^ flip);
        return lane.receive_short(index_bits, 1, &words);
    }
    // Row j of a half is set if the digit is below j, or equal to it with a verdict of less.
    let rows = 1 << bits;
    let half = |digit: u64, less: u64| ((!1 | less) << (digit ^ flip)) & ((1 << rows) - 1);
    operand.combine(digit, &mut words, |digit, share| {
        half(digit, share) | half(digit, share ^ 1) << rows
    });
    lane.send_short(index_bits, 1, words)
}
