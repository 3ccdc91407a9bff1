//! The public bookkeeping of one direction: which source serves which COTs, and at what price.
//!
//! Both parties keep the same ledger, so neither has to tell the other. A copy of it prices jobs
//! that have not run.

use std::ops::Range;

use super::parameters::FIRST_SET;
use super::{FerretSet, Source, base, ferret, kkot, softspoken};

#[derive(Clone)]
pub(super) struct Ledger {
    source: Source,
    set_up: bool,
    /// How many COTs SoftSpoken has served.
    extended: u64,
    /// Ferret's current round, and how many of its outputs are taken.
    round: Option<(FerretSet, usize)>,
    /// Precomputed COTs, which are served first.
    pub stocked: u64,
}

/// What has to happen before a direction can serve a job.
#[derive(Clone, Copy, Default)]
pub(super) struct Preparation {
    pub base: bool,
    /// COTs to extend at once: for KKOT, or for Ferret's first round.
    pub seeds: usize,
}

/// One step in serving an order.
pub(super) enum Draw {
    /// SoftSpoken extends by this many COTs.
    Extension(usize),
    /// These outputs of the current round are served, after its `trees` have been corrected.
    Outputs { set: FerretSet, trees: Range<usize>, outputs: Range<usize> },
    /// As `Outputs`, but they feed a round of the `next` set.
    Renewal { set: FerretSet, trees: Range<usize>, next: FerretSet },
}

impl Ledger {
    pub fn new(source: Source) -> Self {
        Self { source, set_up: false, extended: 0, round: None, stocked: 0 }
    }

    /// Books what it takes to serve `fresh` COTs beyond the stock, and to start KKOT.
    pub fn prepare(&mut self, fresh: u64, kkot: bool) -> Preparation {
        let pays = self
            .source
            .ferret()
            .is_some_and(|(from, _)| fresh > 0 && self.extended + fresh >= from);
        let mut seeds = if kkot { kkot::SEEDS } else { 0 };
        if pays && self.round.is_none() {
            (self.round, seeds) = (Some((FIRST_SET, 0)), FIRST_SET.inputs());
        }
        let base = !self.set_up && (fresh > 0 || kkot);
        self.set_up |= base;
        Preparation { base, seeds }
    }

    /// Books `fresh` COTs.
    pub fn draws(&mut self, fresh: u64) -> Vec<Draw> {
        let (Some((set, taken)), Some((_, next))) = (&mut self.round, self.source.ferret()) else {
            self.extended += fresh;
            return (fresh > 0).then_some(Draw::Extension(fresh as usize)).into_iter().collect();
        };
        let (mut draws, mut left) = (Vec::new(), fresh as usize);
        while left > 0 {
            // The last trees feed the next round, so a connection that ends sooner never pays for them.
            let leaves = 1 << set.depth();
            let served = set.outputs() - next.inputs().next_multiple_of(leaves);
            if *taken == served {
                draws.push(Draw::Renewal { set: *set, trees: served / leaves..set.trees(), next });
                (*set, *taken) = (next, 0);
                continue;
            }
            let outputs = *taken..served.min(*taken + left);
            (*taken, left) = (outputs.end, left - outputs.len());
            draws.push(Draw::Outputs {
                set: *set,
                trees: outputs.start.div_ceil(leaves)..outputs.end.div_ceil(leaves),
                outputs,
            });
        }
        draws
    }

    /// Takes what it can of `count` from the stock, and gives how many that is.
    pub fn unstock(&mut self, count: u64) -> u64 {
        let taken = count.min(self.stocked);
        self.stocked -= taken;
        taken
    }

    pub fn slice_bits(&self) -> usize {
        self.source.slice_bits()
    }

    pub fn preparation_bytes(&self, preparation: Preparation) -> usize {
        let base = base::ANSWER_BYTES + softspoken::SET_UP_BYTES;
        usize::from(preparation.base) * base
            + softspoken::message_bytes(self.slice_bits(), preparation.seeds)
    }

    pub fn bytes(&self, draws: &[Draw]) -> usize {
        let of_draw = |draw: &Draw| match draw {
            Draw::Extension(count) => softspoken::message_bytes(self.slice_bits(), *count),
            Draw::Outputs { set, trees, .. } | Draw::Renewal { set, trees, .. } => {
                ferret::message_bytes(*set, trees)
            }
        };
        draws.iter().map(of_draw).sum()
    }
}
