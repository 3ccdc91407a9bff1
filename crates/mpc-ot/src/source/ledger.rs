//! The public bookkeeping of one direction: which source serves which COTs, and at what price.
//!
//! Both parties keep the same ledger, so neither has to tell the other. A copy of it prices jobs
//! that have not run.

use std::ops::Range;

use super::parameters::{Sourcing, Stage};
use super::{base, ferret, kkot, softspoken};

#[derive(Clone)]
pub(super) struct Ledger {
    sourcing: Sourcing,
    set_up: bool,
    /// How many fresh COTs have been asked for, with all those of the job in hand.
    asked: u64,
    /// Ferret's current round, and how many of its outputs are taken.
    round: Option<(Stage, usize)>,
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
    /// These outputs of the current round are taken, after its `groves` have been corrected. They
    /// are served, unless they feed a `next` round.
    Ferret { stage: Stage, groves: Range<usize>, outputs: Range<usize>, next: Option<Stage> },
}

impl Ledger {
    pub fn new(sourcing: Sourcing) -> Self {
        Self { sourcing, set_up: false, asked: 0, round: None, stocked: 0 }
    }

    /// Books what it takes to serve `fresh` COTs beyond the stock, and to start KKOT.
    pub fn prepare(&mut self, fresh: u64, kkot: bool) -> Preparation {
        self.asked = self.asked.saturating_add(fresh);
        let mut seeds = if kkot { kkot::SEEDS } else { 0 };
        if self.round.is_none() && self.sourcing.starts_ferret(self.asked) {
            (self.round, seeds) = (Some((Stage::FIRST, 0)), Stage::FIRST.inputs());
        }
        let base = !self.set_up && (fresh > 0 || kkot);
        self.set_up |= base;
        Preparation { base, seeds }
    }

    /// Books `fresh` COTs.
    pub fn draws(&mut self, fresh: u64) -> Vec<Draw> {
        let Some((stage, taken)) = &mut self.round else {
            return (fresh > 0).then_some(Draw::Extension(fresh as usize)).into_iter().collect();
        };
        let (mut draws, mut left) = (Vec::new(), fresh as usize);
        while left > 0 {
            // A round gives way to a better stage as soon as it can feed one. Otherwise its last
            // outputs feed its like, so a connection that ends sooner never pays for them.
            let spare = stage.outputs() - *taken;
            let mut better = self.sourcing.stages_above(*stage, self.asked);
            let next = better.find(|next| next.inputs() <= spare);
            let next = next.or((spare == stage.inputs()).then_some(*stage));
            let count = next.map_or(left.min(spare - stage.inputs()), Stage::inputs);

            let outputs = *taken..*taken + count;
            let [first, end] =
                [outputs.start, outputs.end].map(|at| at.div_ceil(stage.grove_len()));
            draws.push(Draw::Ferret { stage: *stage, groves: first..end, outputs, next });
            match next {
                Some(next) => (*stage, *taken) = (next, 0),
                None => (*taken, left) = (*taken + count, left - count),
            }
        }
        draws
    }

    /// Books `fresh` COTs, and gives only their bytes, so that any number takes little memory.
    pub fn book(&mut self, fresh: u64) -> u64 {
        const LOT: u64 = 1 << 30;
        let bytes_of_lot = |lot| {
            let draws = self.draws(LOT.min(fresh - lot * LOT));
            self.bytes(&draws) as u64
        };
        (0..fresh.div_ceil(LOT)).map(bytes_of_lot).sum()
    }

    /// Takes what it can of `count` from the stock, and gives how many that is.
    pub fn unstock(&mut self, count: u64) -> u64 {
        let taken = count.min(self.stocked);
        self.stocked -= taken;
        taken
    }

    pub fn slice_bits(&self) -> usize {
        self.sourcing.slice_bits
    }

    pub fn preparation_bytes(&self, preparation: Preparation) -> usize {
        let base = base::ANSWER_BYTES + base::TRANSFER_BYTES;
        usize::from(preparation.base) * base
            + softspoken::message_bytes(self.slice_bits(), preparation.seeds)
    }

    pub fn bytes(&self, draws: &[Draw]) -> usize {
        let of_draw = |draw: &Draw| match draw {
            Draw::Extension(count) => softspoken::message_bytes(self.slice_bits(), *count),
            Draw::Ferret { stage, groves, .. } => ferret::message_bytes(*stage, groves.len()),
        };
        draws.iter().map(of_draw).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{FerretSet, Link, Source};

    /// Serves `jobs` in lanes of an odd size. Checks that each output is taken once, from a grove
    /// that is corrected once, and gives the lengths of the rounds' secrets in units of 2^16.
    fn rounds(source: Source, link: Link, jobs: &[u64]) -> Vec<usize> {
        let mut ledger = Ledger::new(Sourcing::new(source, link));
        let (mut stages, mut taken, mut corrected) = (Vec::new(), 0, 0);
        for &job in jobs {
            stages.extend((ledger.prepare(job, false).seeds > 0).then_some(Stage::FIRST));
            let lanes = (0..job).step_by(77_777).map(|start| (job - start).min(77_777));
            let mut served = 0;
            for draw in lanes.flat_map(|lane| ledger.draws(lane)) {
                let (stage, groves, outputs, next) = match draw {
                    Draw::Extension(count) => {
                        served += count;
                        continue;
                    }
                    Draw::Ferret { stage, groves, outputs, next } => (stage, groves, outputs, next),
                };
                assert_eq!(
                    (Some(&stage), outputs.start, groves.start),
                    (stages.last(), taken, corrected)
                );
                (taken, corrected) = (outputs.end, groves.end);
                assert!(taken <= corrected * stage.grove_len() && corrected <= stage.groves());
                match next {
                    None => served += outputs.len(),
                    Some(next) => {
                        assert_eq!(outputs.len(), next.inputs());
                        stages.push(next);
                        (taken, corrected) = (0, 0);
                    }
                }
            }
            assert_eq!(served as u64, job);
        }
        stages.into_iter().map(|stage| stage.secret_len() >> 16).collect()
    }

    #[test]
    fn a_direction_climbs_to_the_stage_that_its_demand_repays() {
        let auto = |link, jobs: &[u64]| rounds(Source::Auto, link, jobs);
        assert_eq!(auto(Link::Slow, &[90_000]), []);
        assert_eq!(auto(Link::Slow, &[90_000, 700_000]), [1]);
        assert_eq!(auto(Link::Fast, &[9_000_000]), [1, 4, 4, 4]);
        assert_eq!(auto(Link::Medium, &[1_000_000]), [1, 2]);
        assert_eq!(auto(Link::Medium, &[10_000_000]), [1, 8, 8]);
        assert_eq!(auto(Link::Slow, &[30_000_000]), [1, 4, 16, 16]);
        assert_eq!(auto(Link::Slow, &[10_000; 500]), [1, 1, 4, 16]);
        assert_eq!(
            rounds(Source::Ferret(FerretSet::K19), Link::Fast, &[1, 60_000_000]),
            [1, 8, 32, 32]
        );
    }
}
