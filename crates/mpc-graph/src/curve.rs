//! A user's own smooth function, and the table that is fitted to it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::funcs::{Format, Smooth};
use crate::interval::{Interval, two_to};
use crate::{Error, Result};

/// In how many steps the size of a function's values is found, and the bits that are added to it.
const PROBES: u32 = 256;
const SPARE_BITS: i32 = 4;

#[derive(Clone)]
pub(crate) struct Curve {
    function: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    /// Set by the proof, once the operand's range is known.
    table: Option<Arc<(Smooth, Format)>>,
}

impl Curve {
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), table: None }
    }

    pub fn at(&self, x: f64) -> f64 {
        (self.function)(x)
    }

    /// The same function, with a table for `range`.
    pub fn fitted(&self, range: Interval, frac: u32) -> Result<Self> {
        let Interval { low, high } = range.on_grid(frac);
        let point = |step| low + (high - low) * f64::from(step) / f64::from(PROBES);
        let values: Vec<_> = (0..=PROBES).map(|step| self.at(point(step))).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::Domain(format!(
                "the function is not finite on all of {low}..{high}"
            )));
        }
        let all = Interval::hull(&values).union(range).union(Interval::UNIT);
        let format = Format::new((frac + (all.exponent() + SPARE_BITS) as u32).min(64), frac)?;
        let table = Smooth::plan(&*self.function, low..=high, format)?;
        Ok(Self { function: self.function.clone(), table: Some(Arc::new((table, format))) })
    }

    /// The table, and the format of its operand and result.
    pub fn table(&self) -> Option<&(Smooth, Format)> {
        self.table.as_deref()
    }

    /// What the table can give. Without one, nothing is known.
    pub fn image(&self) -> Interval {
        self.table().map_or(Interval::ALL, |(table, format)| {
            let (low, high) = table.raw_result_range().into_inner();
            let ulp = two_to(-(format.frac() as i32));
            Interval::new(low as f64 * ulp, high as f64 * ulp)
        })
    }
}

impl fmt::Debug for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Curve").finish_non_exhaustive()
    }
}

/// A closure cannot be sent. The parties agree on its table when they come to it.
impl Serialize for Curve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

/// What is read has no table, and no plan that holds it is accepted.
impl<'de> Deserialize<'de> for Curve {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <()>::deserialize(deserializer).map(|()| Self::new(|_| f64::NAN))
    }
}
