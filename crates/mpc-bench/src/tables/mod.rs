//! Every table of the benchmarks.

mod functions;
mod layers;
mod linear;
mod models;
mod operation;
mod paper;

use anyhow::{Context, Result};

use crate::row::Row;

pub(crate) struct Table {
    pub name: &'static str,
    pub rows: fn() -> Vec<Row>,
    /// Whether the benchmarks run it when no table is named.
    pub by_default: bool,
    /// Whether the regression check and the check under Valgrind run it. Its rows must then be
    /// quick on their least number of inputs.
    pub checked: bool,
}

pub(crate) const TABLES: &[Table] = &[
    Table { name: "mw", rows: paper::mw, by_default: true, checked: true },
    Table { name: "div", rows: paper::div, by_default: true, checked: true },
    Table { name: "sin", rows: paper::sin, by_default: true, checked: true },
    Table { name: "exp", rows: paper::exp, by_default: true, checked: true },
    Table { name: "softmax", rows: paper::softmax, by_default: true, checked: true },
    Table { name: "layers", rows: layers::rows, by_default: true, checked: true },
    Table { name: "functions", rows: functions::rows, by_default: false, checked: true },
    Table { name: "products", rows: linear::small_rows, by_default: false, checked: true },
    Table { name: "linear", rows: linear::rows, by_default: false, checked: false },
    Table { name: "models", rows: models::rows, by_default: false, checked: false },
];

/// The row of the widest comparison, and the batch from which that is chained throughout. The batch
/// also takes Ferret through a narrow round and a wide one.
pub(crate) const COMPARISON: &str = "mw/1";
pub(crate) const CHAINED_ELEMENTS: usize = 1 << 18;

/// The workloads of the regression check: the rows of every table that is checked.
pub fn rows() -> Vec<Row> {
    rows_of(|table| table.checked)
}

pub(crate) fn rows_of(wanted: impl Fn(&Table) -> bool) -> Vec<Row> {
    TABLES.iter().filter(|table| wanted(table)).flat_map(|table| (table.rows)()).collect()
}

/// The row with this `table/name`.
pub(crate) fn find<'a>(rows: &'a [Row], id: &str) -> Result<&'a Row> {
    rows.iter().find(|row| row.id() == id).with_context(|| format!("there is no row {id}"))
}
