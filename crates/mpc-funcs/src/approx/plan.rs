//! What a plan has to achieve, and what it holds.

use super::expansion::Segments;
use super::{Series, TOLERANCE, UnitFactor};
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
}

impl Target {
    /// A result that rounds to below 1 ULP.
    pub fn new(input: Bound, input_bits: u32) -> Self {
        Self { input, input_bits, image: None, tolerance: TOLERANCE, samples: SAMPLES }
    }

    pub fn image(self, first: f64, second: f64) -> Self {
        Self { image: Some([first.min(second), first.max(second)]), ..self }
    }
}

/// A protocol for one function on one range. Its results keep `guard` bits below the ULP.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) input: Bound,
    pub(super) segments: Segments,
    pub(super) columns: Vec<Column>,
    pub guard: u32,
    pub ring: Ring,
    /// The bound of the results, guard bits included.
    pub bound: Bound,
    /// The worst-case error, in ULP.
    pub error: f64,
    /// In bits per value, with COTs at [`COT_BITS`](super::width::COT_BITS).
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
    pub factor: Option<UnitFactor>,
}

impl Plan {
    /// A fingerprint of everything that the plan does.
    pub fn digest(&self) -> String {
        blake3::hash(format!("{self:?}").as_bytes()).to_hex()[..16].to_owned()
    }
}
