//! What a plan has to achieve, and what it holds.

use super::expansion::Segments;
use super::{FactorSum, Precision, Series, TOLERANCE};
use crate::Result;
use crate::mw::Bound;
use crate::prims::Ring;

/// Enough samples for the library's own functions, which are analytic.
const SAMPLES: usize = 1 << 11;

/// What a plan has to achieve.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub input: Bound,
    /// The width of the ring in which the input is shared.
    pub input_bits: u32,
    /// The least and greatest values, if known. Otherwise they are sampled.
    pub image: Option<[f64; 2]>,
    pub tolerance: f64,
    pub samples: usize,
    /// The fewest guard bits that the results may have.
    pub least_guard: u32,
    /// The fewest bits that their ring has above the guard, as far as a word has room.
    pub least_bits: u32,
}

impl Target {
    /// A result that rounds to below 1 ULP.
    pub fn new(input: Bound, input_bits: u32) -> Self {
        Self {
            input,
            input_bits,
            image: None,
            tolerance: TOLERANCE,
            samples: SAMPLES,
            least_guard: 2,
            least_bits: 1,
        }
    }

    pub fn image(self, first: f64, second: f64) -> Self {
        Self { image: Some([first.min(second), first.max(second)]), ..self }
    }

    /// The greatest magnitude of the image, if that is known.
    pub fn peak(&self) -> f64 {
        self.image.map_or(0.0, |[low, high]| high.max(-low))
    }

    pub fn precision(&self) -> Precision {
        Precision::serving(self.peak())
    }
}

/// A protocol for one function on one range. Its results keep `guard` bits below the ULP.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) input: Bound,
    pub(super) segments: Segments,
    pub(super) columns: Vec<Column>,
    /// The columns that have a factor, in their order.
    pub(super) products: FactorSum,
    pub(super) precision: Precision,
    pub guard: u32,
    pub ring: Ring,
    /// The bound of the results, guard bits included.
    pub bound: Bound,
    /// The worst-case error, in ULP.
    pub error: f64,
    /// In bits per value, with COTs at [`COT_BITS`](crate::partial::COT_BITS).
    pub cost: f64,
}

/// One product of an [`Expansion`](super::expansion::Expansion), with its widths fixed.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub entries: Vec<Series>,
    pub ring: Ring,
    pub bound: Bound,
    /// An entry's unit is this many bits above the result's.
    pub shift: u32,
    pub has_factor: bool,
}

impl Column {
    /// The bound of the lead's part of a lifted entry, in the result's unit.
    pub fn lead_part(&self) -> Result<Bound> {
        let high = self.bound.high();
        Bound::between(high + 1 - self.ring.size(), high)?.scaled(1 << self.shift)
    }
}

impl Plan {
    /// A fingerprint of everything that the plan does.
    pub fn digest(&self) -> String {
        blake3::hash(format!("{self:?}").as_bytes()).to_hex()[..16].to_owned()
    }
}
