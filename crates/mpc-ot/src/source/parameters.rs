//! The sources of COTs, and every constant that they depend on.

/// Where random correlated OTs come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// [`SoftSpoken8`](Self::SoftSpoken8) while a direction has served few COTs, and Ferret with
    /// [`FerretSet::K17`] as soon as that pays.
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
    /// Ferret from the first COT on. One round of the smallest set feeds the given one.
    Ferret(FerretSet),
}

/// Parameters of LPN with regular noise, named for the length of the secret.
///
/// They are those of emp-ot (July 2026), whose authors estimate them at 128 bits with no margin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FerretSet {
    /// 1.37 bits a COT.
    K16,
    /// 0.73 bits a COT.
    K17,
    /// 0.39 bits a COT.
    K18,
    /// 0.21 bits a COT.
    K19,
}

/// **Tuning:** the set that SoftSpoken feeds.
pub(super) const FIRST_SET: FerretSet = FerretSet::K16;

/// **Tuning:** from this many COTs on, Ferret with its seed costs fewer bytes than SoftSpoken. A
/// direction that changes over then has spent at most twice what foresight would have.
const FERRET_FROM: u64 = 81_000;

impl Source {
    /// SoftSpoken's `k`.
    pub(super) fn slice_bits(self) -> usize {
        match self {
            Self::Iknp => 1,
            Self::SoftSpoken2 => 2,
            Self::SoftSpoken4 => 4,
            Self::Auto | Self::SoftSpoken8 | Self::Ferret(_) => 8,
        }
    }

    /// The demand at which Ferret starts, and the set of its later rounds.
    pub(super) fn ferret(self) -> Option<(u64, FerretSet)> {
        match self {
            Self::Auto => Some((FERRET_FROM, FerretSet::K17)),
            Self::Ferret(set) => Some((1, set)),
            _ => None,
        }
    }
}

impl FerretSet {
    /// **Security:** the secret's length, the number of trees and their depth. More trees or deeper
    /// ones for the same secret are weaker.
    const fn shape(self) -> (usize, usize, usize) {
        match self {
            Self::K16 => (1 << 16, 850, 10),
            Self::K17 => (1 << 17, 1170, 11),
            Self::K18 => (1 << 18, 1520, 12),
            Self::K19 => (1 << 19, 1900, 13),
        }
    }

    pub(super) fn secret_len(self) -> usize {
        self.shape().0
    }

    pub(super) fn trees(self) -> usize {
        self.shape().1
    }

    pub(super) fn depth(self) -> usize {
        self.shape().2
    }

    /// The COTs that a round makes.
    pub(super) fn outputs(self) -> usize {
        self.trees() << self.depth()
    }

    /// The COTs that a round consumes.
    pub(super) fn inputs(self) -> usize {
        self.secret_len() + self.trees() * self.depth()
    }
}
