//! Picking the parameters and the blocks of least cost.

use std::fmt;

use super::key_kind::KeyKind;
use super::noise::{Budget, GUARD_BITS};
use super::shape::Shape;
use super::tiling::{Fold, Lines, Patch, Tiling, even_sizes};
use crate::ring::{MOST_BITS, Switching};

/// **Tuning:** the words of all sums that are held at once, 96 MiB.
const HELD_WORDS: usize = 12 << 20;

/// **Tuning:** a plane is shifted in at most so many ways.
const MOST_SHIFTS: usize = 64;

/// **Tuning:** so many multiplications in the inner product cost as much as a bit of traffic. That is
/// about so on a link of 200 Mbit/s.
const PRODUCTS_PER_BIT: f64 = 50.0;

/// **Tuning:** the cost in bits of the round trips of one more pass.
const PASS_BITS: f64 = 4e6;

/// How to compute one product of an encrypted left operand and a plain right one, the *weights*.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) shape: Shape,
    pub(crate) folds: [Fold; 2],
    pub(crate) kind: KeyKind,
    pub(crate) budget: Budget,
    pub(crate) tiling: Tiling,
    pub(crate) switching: Switching,
    cost: f64,
}

/// One way to go about it.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    shape: &'a Shape,
    folds: [&'a Fold; 2],
    kind: KeyKind,
    budget: Budget,
    tiling: Tiling,
}

impl Plan {
    /// The plan of least [cost](Self::cost) for results modulo `2^bits`, where no weight's magnitude
    /// is above `peak` once it is centred modulo `2^bits`.
    ///
    /// `None` if the shape is empty or not valid, or if no parameters hold the noise, as is the case
    /// from about 100 bits on.
    pub fn cheapest(shape: Shape, bits: u32, peak: u128) -> Option<Self> {
        Self::cheapest_where(shape, bits, peak, HELD_WORDS, |_, _| true)
    }

    /// The cheapest whose kind and plane are `allowed`, and which holds so many words of sums.
    pub(crate) fn cheapest_where(
        shape: Shape,
        bits: u32,
        peak: u128,
        held: usize,
        allowed: impl Fn(KeyKind, usize) -> bool,
    ) -> Option<Self> {
        if shape.lengths().ok()?.contains(&0) || !(1..=MOST_BITS).contains(&bits) {
            return None;
        }
        let peak = peak.clamp(1, 1 << (bits - 1));
        let [vertical, horizontal] = [0, 1].map(|axis| Fold::choices(&shape, axis));
        let pairs =
            vertical.iter().flat_map(|first| horizontal.iter().map(move |second| [first, second]));
        let kinds: Vec<_> =
            KeyKind::all().filter(|&kind| Budget::reply_bits(kind, bits).is_some()).collect();
        let longest = kinds.iter().map(|kind| kind.request_degree()).max()?;

        let mut best: Option<(f64, Candidate)> = None;
        for folds in pairs.filter(|&folds| shifts(folds) <= MOST_SHIFTS) {
            for plane in (0..=longest.ilog2()).map(|power| 1 << power) {
                let Some(patch) = Patch::largest(&shape, folds, plane) else { continue };
                for &kind in kinds.iter().filter(|&&kind| allowed(kind, plane)) {
                    let slots = kind.request_degree() / plane;
                    for filters in even_sizes(slots, shape.filters) {
                        let terms = shape.as_matrices()[2] as f64 * filters as f64;
                        let Some(budget) = Budget::new(kind, bits, peak, terms) else { continue };
                        let planes = planes(&shape, folds) * budget.parts as usize;
                        let room = held / Lines::words(kind, plane);
                        let tiling = Tiling::new(
                            patch,
                            plane,
                            [slots / filters, filters],
                            [planes, shape.filters],
                            room,
                        )?;
                        let candidate = Candidate { shape: &shape, folds, kind, budget, tiling };
                        let cost = candidate.cost();
                        if best.is_none_or(|(least, _)| cost < least) {
                            best = Some((cost, candidate));
                        }
                    }
                }
            }
        }
        let (cost, Candidate { folds, kind, budget, tiling, .. }) = best?;
        let (folds, switching) = (folds.map(Fold::clone), Switching::new(kind.parameters));
        Some(Self { shape, folds, kind, budget, tiling, switching, cost })
    }

    /// The traffic in bits, with the keys and the carries, and the time as the bits that a link
    /// carries meanwhile.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The keys that the party with the left operand needs.
    pub fn key_kind(&self) -> KeyKind {
        self.kind
    }

    pub(crate) fn tiles(&self) -> usize {
        tiles(&self.shape, &self.tiling)
    }
}

/// With the shape, this tells where every number goes. **The parties must agree on it**: a result that
/// is decrypted at the wrong place tells of the key.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Budget { bits, request_bits, reply_bits, parts, part_bits, peak } = self.budget;
        let Tiling { patch, plane, planes, filters, requests, sums, cuts, together } = self.tiling;
        let (degree, packing) = (self.kind.parameters.degree, self.kind.packing);
        let ([images, height, width], [rows, columns]) = (patch.size, patch.span);
        let [down, across] = self.folds.each_ref().map(|fold| fold.shifts.len());
        write!(f, "degree={degree} packing={packing} block={plane}x{planes}x{filters} ")?;
        write!(f, "patch={images}x{height}x{width} span={rows}x{columns} shifts={down}x{across} ")?;
        write!(f, "tile={requests}x{sums} cuts={cuts} together={together} ")?;
        write!(f, "parts={parts}x{part_bits} peak={peak} widths={bits},{request_bits},{reply_bits}")
    }
}

impl Candidate<'_> {
    fn cost(&self) -> f64 {
        let Self { shape, folds, kind, budget, tiling } = *self;
        let (tiles, degree) = (tiles(shape, &tiling), kind.parameters.degree as f64);
        let passes = tiles.div_ceil(tiling.together) as f64;
        let [requests, sums] =
            [tiling.requests, tiling.sums].map(|each| each as f64 * tiles as f64);
        let replies = (sums / passes / kind.packing as f64).ceil() * passes;
        let results = replies * (kind.packing * tiling.filters * tiling.patch.outputs()) as f64;

        let key = kind.fields()[1];
        let traffic = key.len as f64 * f64::from(key.bits)
            + requests * kind.request_degree() as f64 * f64::from(budget.request_bits)
            + replies * degree * f64::from(budget.reply_bits)
            + results * f64::from(2 * budget.bits + GUARD_BITS + 8);

        // Each step's time, in multiplications of the inner product.
        let moduli = kind.parameters.moduli as f64;
        let (words, slots) =
            (Lines::words(kind, tiling.plane) as f64, kind.request_degree() / tiling.plane);
        let shifted = requests * shifts(folds) as f64;
        let encoding = slots as f64 * (20.0 + moduli * f64::from(4 + 2 * slots.ilog2()));
        let packing = if kind.packing > 1 { 30.0 + 20.0 * moduli } else { 0.0 };
        let time = shifted * tiling.sums as f64 * (words + encoding)
            + (shifted * 20.0 + sums * 40.0) * words
            + (requests * 50.0 + sums * packing + replies * 200.0) * degree * moduli;

        traffic + time / PRODUCTS_PER_BIT + (passes - 1.0) * PASS_BITS
    }
}

fn shifts(folds: [&Fold; 2]) -> usize {
    folds[0].shifts.len() * folds[1].shifts.len()
}

fn planes(shape: &Shape, folds: [&Fold; 2]) -> usize {
    shape.channels * folds[0].offsets.len() * folds[1].offsets.len()
}

fn tiles(shape: &Shape, tiling: &Tiling) -> usize {
    shape.groups * tiling.cuts * tiling.patch.count()
}
