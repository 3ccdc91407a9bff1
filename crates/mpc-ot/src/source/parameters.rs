//! The sources of COTs, and every constant that they depend on.

use std::fmt;

use crate::Block;
use crate::kernel::LINE;

/// Where random correlated OTs come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// SoftSpoken while a direction has served few COTs, and as soon as that pays, Ferret with the
    /// set that suits the [`Link`].
    #[default]
    Auto,
    /// IKNP, at 127 bits a COT, with KKOT for 1-out-of-N transfers.
    Iknp,
    /// SoftSpoken with `k = 2`, at 63 bits a COT.
    SoftSpoken2,
    /// SoftSpoken with `k = 4`, at 31 bits a COT.
    SoftSpoken4,
    /// SoftSpoken with `k = 8`, at 15 bits a COT.
    SoftSpoken8,
    /// Ferret from the first COT on, whatever the link. The smallest set serves until the demand
    /// repays the start of the given one.
    Ferret(FerretSet),
}

/// Parameters of LPN with regular noise, named for the length of the secret.
///
/// The best known attack on each is estimated at 2^148 operations or more. A larger set sends less
/// and computes more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FerretSet {
    /// 2.45 bits a COT.
    K16,
    /// 1.33 bits a COT.
    K17,
    /// 0.73 bits a COT.
    K18,
    /// 0.39 bits a COT.
    K19,
}

/// How fast the link between the parties is. It trades traffic against computation, and has no
/// bearing on security or on the error bounds. Both parties must say the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Link {
    /// From about 1 Gbit/s, with a round trip of a few milliseconds at most: [`FerretSet::K16`].
    Fast,
    /// In between, or unknown: [`FerretSet::K17`].
    #[default]
    Medium,
    /// Up to about 100 Mbit/s: [`FerretSet::K18`].
    Slow,
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fast => "fast",
            Self::Medium => "medium",
            Self::Slow => "slow",
        })
    }
}

/// **Tuning:** from this many COTs on, Ferret with its seed costs fewer bytes than SoftSpoken. A
/// direction that changes over then has spent at most twice what foresight would have.
const FERRET_FROM: u64 = 98_000;

/// **Tuning:** a stage pays once a direction is asked for this many times the COTs that start it.
const STAGE_FROM: u64 = 3;

/// What a [`Source`] means on a [`Link`].
#[derive(Clone, Copy)]
pub(crate) struct Sourcing {
    /// SoftSpoken's `k`.
    pub slice_bits: usize,
    /// The demand at which Ferret starts, and the set that it ends with.
    ferret: Option<(u64, FerretSet)>,
}

impl Sourcing {
    pub fn new(source: Source, link: Link) -> Self {
        let (slice_bits, ferret) = match (source, link) {
            (Source::Auto, Link::Fast) => (4, Some((FERRET_FROM, FerretSet::K16))),
            (Source::Auto, Link::Medium) => (8, Some((FERRET_FROM, FerretSet::K17))),
            (Source::Auto, Link::Slow) => (8, Some((FERRET_FROM, FerretSet::K18))),
            (Source::Iknp, _) => (1, None),
            (Source::SoftSpoken2, _) => (2, None),
            (Source::SoftSpoken4, _) => (4, None),
            (Source::SoftSpoken8, _) => (8, None),
            (Source::Ferret(set), _) => (8, Some((1, set))),
        };
        Self { slice_bits, ferret }
    }

    /// About the memory that so many COTs take between their order and their use: themselves or
    /// their message, or with Ferret the secrets of their rounds.
    pub fn held_bytes(self, cots: u64) -> u64 {
        let whole = cots * Block::BYTES as u64;
        let Some((_, set)) = self.ferret else { return whole };
        let stage = Stage { set, wide: true };
        let served_per_input = (stage.outputs() - stage.inputs()) / stage.inputs();
        whole.div_ceil(served_per_input as u64)
    }

    /// Whether a direction that has been asked for so many COTs in all should run Ferret.
    pub(super) fn starts_ferret(self, asked: u64) -> bool {
        self.ferret.is_some_and(|(from, _)| asked >= from)
    }

    /// The stages above `current` that such a direction should move to, best first.
    pub(super) fn stages_above(self, current: Stage, asked: u64) -> impl Iterator<Item = Stage> {
        let stages = self.ferret.map(|(_, set)| [true, false].map(|wide| Stage { set, wide }));
        let above = stages.into_iter().flatten().take_while(move |&stage| stage != current);
        above.filter(move |stage| asked >= STAGE_FROM * stage.inputs() as u64)
    }
}

impl FerretSet {
    /// **Security:** the secret's length, the number of trees and their depth. More trees or deeper
    /// ones for the same secret are weaker, in cliffs: one more level costs about 55 bits.
    const fn shape(self) -> (usize, usize, usize) {
        match self {
            Self::K16 => (1 << 16, 2000, 9),
            Self::K17 => (1 << 17, 2400, 10),
            Self::K18 => (1 << 18, 2600, 11),
            Self::K19 => (1 << 19, 3000, 12),
        }
    }
}

/// The shape of a round of Ferret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stage {
    set: FerretSet,
    /// **Security:** four independent instances on one matrix, which costs 2 bits. They are faster
    /// than one, and take four times the COTs to start.
    pub wide: bool,
}

impl Stage {
    /// The stage that SoftSpoken feeds.
    pub const FIRST: Self = Self { set: FerretSet::K16, wide: false };

    fn instances(self) -> usize {
        if self.wide { LINE } else { 1 }
    }

    /// The COTs in the secrets of all instances.
    pub fn secret_len(self) -> usize {
        self.instances() * self.set.shape().0
    }

    /// Trees grow four at a time, as a *grove*. In a wide round each instance has one of them.
    pub fn groves(self) -> usize {
        self.instances() * self.set.shape().1 / LINE
    }

    pub fn depth(self) -> usize {
        self.set.shape().2
    }

    /// The leaves of a grove, and so its outputs.
    pub fn grove_len(self) -> usize {
        LINE << self.depth()
    }

    /// The COTs that a round makes.
    pub fn outputs(self) -> usize {
        self.groves() * self.grove_len()
    }

    /// The COTs that a round consumes: the secrets, then one for each level of each tree.
    pub fn inputs(self) -> usize {
        self.secret_len() + self.groves() * LINE * self.depth()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The estimates in `docs/security.md` hold for exactly these.
    #[test]
    fn the_sets_are_those_of_the_manual() {
        let manual = [
            (FerretSet::K16, 1_024_000, 83_536),
            (FerretSet::K17, 2_457_600, 155_072),
            (FerretSet::K18, 5_324_800, 290_744),
            (FerretSet::K19, 12_288_000, 560_288),
        ];
        for ((set, outputs, inputs), bits) in manual.into_iter().zip(16..) {
            for (wide, times) in [(false, 1), (true, 4)] {
                let stage = Stage { set, wide };
                assert_eq!((stage.secret_len(), stage.depth()), (times << bits, bits - 7));
                assert_eq!((stage.outputs(), stage.inputs()), (times * outputs, times * inputs));
            }
        }
    }
}
