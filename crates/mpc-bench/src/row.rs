//! A workload at its size, with the figures that Guo et al. published for it.

use std::ops::RangeInclusive;

use mpc_funcs::Format;

use crate::task::Task;
use crate::values::{FRAC, ONE};
use crate::variant::Variant;

/// One workload.
#[derive(Clone, Debug)]
pub struct Row {
    /// The table that it belongs to.
    pub table: &'static str,
    /// Its name within the table.
    pub name: String,
    /// The number of inputs at full size.
    pub elements: usize,
    /// What the paper reports.
    pub published: Option<Published>,
    /// The most traffic, in MiB, that the fast profile may take at full size.
    pub ceiling: Option<f64>,
    pub(crate) task: Task,
    pub(crate) format: Format,
    /// The raw range that the protocol is told, and the one from which inputs are drawn.
    pub(crate) declared: RangeInclusive<i64>,
    pub(crate) sampled: RangeInclusive<i64>,
    /// The part of that from which every other input is drawn, where the rest says little.
    pub(crate) focus: Option<RangeInclusive<i64>>,
}

/// Figures from the paper, measured by its authors on a 2.5 GHz Xeon.
#[derive(Clone, Copy, Debug)]
pub struct Published {
    /// Traffic in both directions.
    pub mib: f64,
    /// Seconds at 1 Gbit/s and 0.8 ms.
    pub lan: f64,
    /// Seconds at 100 Mbit/s and 80 ms.
    pub wan: f64,
    /// The greatest error, where the paper gives one.
    pub max_ulp: Option<f64>,
}

impl Row {
    /// `table/name`.
    pub fn id(&self) -> String {
        format!("{}/{}", self.table, self.name)
    }

    /// The variants that it runs in.
    pub fn variants(&self) -> &'static [Variant] {
        match (self.task, self.published) {
            (Task::Baseline(_), _) => &[Variant::Paper],
            (_, Some(_)) => &[Variant::Paper, Variant::PaperSilent, Variant::Fast],
            (_, None) => &[Variant::Fast],
        }
    }

    /// The least valid number of inputs that is at least `elements`.
    pub fn whole(&self, elements: usize) -> usize {
        elements.max(1).next_multiple_of(self.task.columns())
    }

    pub(crate) fn new(
        table: &'static str,
        name: &str,
        task: Task,
        bits: u32,
        declared: RangeInclusive<i64>,
    ) -> Self {
        let format = Format::new(bits, FRAC).expect("the rows' formats are valid");
        Self {
            table,
            name: name.into(),
            elements: 1 << 18,
            published: None,
            ceiling: None,
            task,
            format,
            sampled: declared.clone(),
            focus: None,
            declared,
        }
    }

    pub(crate) fn published(self, [mib, lan, wan]: [f64; 3], max_ulp: Option<f64>) -> Self {
        Self { published: Some(Published { mib, lan, wan, max_ulp }), ..self }
    }

    pub(crate) fn ceiling(self, mib: f64) -> Self {
        Self { ceiling: Some(mib), ..self }
    }

    pub(crate) fn elements(self, elements: usize) -> Self {
        Self { elements, ..self }
    }

    pub(crate) fn sampled(self, low: i64, high: i64) -> Self {
        Self { sampled: low * ONE..=high * ONE, ..self }
    }
}

/// `|x| < B`, where `B` is a fraction of `L/2`.
pub(crate) fn within(bits: u32, fraction: f64) -> RangeInclusive<i64> {
    let bound = (fraction * (1u64 << (bits - 1)) as f64) as i64;
    -bound..=bound - 1
}
