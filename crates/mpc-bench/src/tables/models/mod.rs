//! Whole programs on `mpc-graph`: the table `models`.

mod block;
mod layers;
mod pretrained;

use crate::row::Row;

pub(super) fn rows() -> Vec<Row> {
    [block::row()].into_iter().chain(pretrained::rows()).collect()
}
