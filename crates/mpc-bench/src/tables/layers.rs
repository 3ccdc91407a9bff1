//! The non-linear layers of one BERT-base block on 128 tokens, with no declared range.

use mpc_funcs::Function;

use crate::row::{Row, within};
use crate::task::Task;

pub(super) fn rows() -> Vec<Row> {
    let layer = |name, function, elements| {
        Row::new("layers", name, Task::Function(function), 37, within(37, 1.0))
            .sampled(-8, 8)
            .elements(elements)
    };
    vec![
        layer("softmax", Function::Softmax(128), 1536 * 128),
        layer("gelu", Function::Gelu, 128 * 3072),
        layer("layernorm", Function::LayerNorm(768, 0.0), 128 * 768),
    ]
}
