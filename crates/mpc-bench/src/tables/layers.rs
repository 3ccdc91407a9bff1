//! The non-linear layers of one BERT-base block on 128 tokens: with no declared range, and with the
//! ranges that can be proved from the model's weights.

use mpc_funcs::Function;

use crate::row::{Row, within};
use crate::task::Task;
use crate::values::ONE;

pub(super) fn rows() -> Vec<Row> {
    let layers = [
        ("softmax", Function::Softmax(128), 1536 * 128, 16_384, 50.0),
        ("gelu", Function::Gelu, 128 * 3072, 256, 92.0),
        ("layernorm", Function::LayerNorm(768, 0.0), 128 * 768, 8192, 45.0),
    ];
    let both = |(name, function, elements, reach, mib): (&str, _, _, i64, _)| {
        let row = |name: &str, declared| {
            let row = Row::new("layers", name, Task::Function(function), 37, declared);
            row.sampled(-8, 8).elements(elements)
        };
        let proved = row(&format!("{name}-{reach}"), -reach * ONE..=reach * ONE);
        [row(name, within(37, 1.0)), proved.ceiling(mib)]
    };
    layers.into_iter().flat_map(both).collect()
}
