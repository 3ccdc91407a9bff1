//! The five tables of Guo et al.

use std::ops::RangeInclusive;

use mpc_funcs::Function;

use crate::baseline::Baseline;
use crate::row::{Row, within};
use crate::task::Task;
use crate::values::{DIVISOR, ONE};

pub(super) fn mw() -> Vec<Row> {
    let row = |name, figures, ceiling| {
        let row = Row::new("mw", name, Task::Mw, 37, named_range(37, name));
        row.elements(1 << 20).published(figures, Some(0.0)).ceiling(ceiling)
    };
    vec![
        row("0.5", [16.25, 0.19, 2.04], 1.2),
        row("0.8", [49.25, 0.67, 5.51], 4.0),
        row("0.9999", [262.25, 4.94, 28.19], 16.0),
        row("0.999999", [336.25, 6.35, 35.65], 23.0),
        row("1", [671.75, 12.13, 71.08], 43.0),
    ]
}

pub(super) fn div() -> Vec<Row> {
    let row = |name, task, figures| {
        Row::new("div", name, task, 37, named_range(37, name)).published(figures, Some(0.0))
    };
    let divide = Task::Function(Function::DivFloor(DIVISOR));
    vec![
        row("0.5", divide, [82.53, 1.60, 11.36]).ceiling(7.6),
        row("0.99", divide, [113.09, 2.12, 15.28]).ceiling(9.5),
        row("0.999999", divide, [167.59, 3.84, 22.26]).ceiling(13.0),
        row("1", divide, [252.72, 5.46, 32.99]).ceiling(18.0),
        row("cryptflow2", Task::Baseline(Baseline::Cryptflow2), [354.72, 7.75, 48.24]),
    ]
}

pub(super) fn sin() -> Vec<Row> {
    let row = |name, figures, ulp, ceiling| {
        let row = Row::new("sin", name, Task::Function(Function::Sin), 21, named_range(21, name));
        row.published(figures, Some(ulp)).ceiling(ceiling)
    };
    vec![
        row("0.5", [381.59, 4.73, 43.44], 1.280, 30.0),
        row("0.99", [407.84, 5.52, 46.64], 1.295, 32.0),
        row("0.999999", [461.09, 6.77, 55.06], 1.304, 36.0),
        row("1", [474.46, 7.07, 55.76], 1.308, 36.0),
    ]
}

pub(super) fn exp() -> Vec<Row> {
    let narrow = |name, task, figures, ulp| {
        Row::new("exp", name, task, 16, 0..=8 * ONE - 1).published(figures, Some(ulp))
    };
    let wide = |name, task, figures, ulp| {
        let row = Row::new("exp", name, task, 37, 0..=(1 << 36) - 1).sampled(0, 1000);
        // Beyond 9, e^-x rounds to 0.
        Row { focus: Some(0..=9 * ONE), ..row.published(figures, Some(ulp)) }
    };
    let decay = Task::Function(Function::ExpNeg);
    vec![
        narrow("16", decay, [156.90, 1.86, 17.75], 1.435).ceiling(20.0),
        narrow("sirnn", Task::Baseline(Baseline::SirnnExp), [501.12, 10.30, 50.49], 2.640),
        wide("37", decay, [297.81, 4.88, 34.58], 1.435).ceiling(29.0),
        wide("bolt", Task::Baseline(Baseline::BoltExp), [944.28, 15.09, 98.22], 8.681),
    ]
}

pub(super) fn softmax() -> Vec<Row> {
    let row = |name, task, figures| {
        let row = Row::new("softmax", name, task, 37, within(37, 0.5)).sampled(-10, 10);
        row.elements(128 * 768).published(figures, None)
    };
    vec![
        row("128x768", Task::Function(Function::Softmax(768)), [270.84, 4.78, 37.91]).ceiling(33.0),
        row("bolt", Task::Baseline(Baseline::BoltSoftmax(768)), [630.16, 9.80, 73.63]),
        row("iron", Task::Baseline(Baseline::IronSoftmax(768)), [1660.68, 29.67, 174.11]),
    ]
}

/// A row is named for its bound, as a fraction of `L/2`. A baseline takes the whole ring.
fn named_range(bits: u32, name: &str) -> RangeInclusive<i64> {
    within(bits, name.parse().unwrap_or(1.0))
}
