//! Every function at `l = 37`. A name with a range declares it, and the others take their whole domain.

use mpc_funcs::{Function, Profile};

use super::operation::Operation;
use crate::row::{Row, within};
use crate::task::Task;
use crate::values::{DIVISOR, FRAC, ONE};

/// The functions that the library cannot list, since they have parameters, and where their inputs
/// are drawn.
const WITH_PARAMETERS: &[(Function, [i64; 2])] = &[
    (Function::Power(2.0), [-16, 23]),
    (Function::DivFloor(DIVISOR), [-1 << 23, 1 << 23]),
    (Function::Trunc(FRAC), [-1 << 23, 1 << 23]),
    (Function::Pow(1.5), [0, 1000]),
    (Function::LeakyRelu(0.01), [-1000, 1000]),
    (Function::Softmax(128), [-8, 8]),
    (Function::LogSoftmax(128), [-8, 8]),
    (Function::LogSumExp(128), [-8, 8]),
    (Function::RmsNorm(128, 1e-6), [-8, 8]),
    (Function::LayerNorm(128, 0.0), [-8, 8]),
];

pub(super) fn rows() -> Vec<Row> {
    let named = Function::NAMED.iter().map(|&function| {
        let typical = function.typical_inputs().expect("a named function has typical inputs");
        (function, [*typical.start(), *typical.end()])
    });
    let mut rows = Vec::new();
    for (function, sampled) in named.chain(WITH_PARAMETERS.iter().copied()) {
        let task = Task::Function(function);
        rows.push(on_domain(function, sampled));
        rows.extend(narrow_range(function).map(|range| declared(function.name(), task, range)));
    }
    rows.push(declared("recip", Task::Function(Function::Recip), [-1000, 1000]));
    rows.push(declared("atan", Task::Function(Function::Atan), [-4, 4]));
    rows.extend(operations());
    rows
}

/// The range of a second row, which shows what declaring one saves.
fn narrow_range(function: Function) -> Option<[i64; 2]> {
    Some(match function {
        Function::ExpNeg => [0, 8],
        Function::Exp => [-4, 4],
        Function::Sin => [-1000, 1000],
        Function::Sigmoid | Function::Tanh | Function::Gelu => [-8, 8],
        Function::Recip => [1, 1000],
        Function::Softmax(_) | Function::LogSoftmax(_) | Function::LayerNorm(..) => [-50, 50],
        _ => return None,
    })
}

fn operations() -> Vec<Row> {
    const WIDE: [i64; 2] = [-1000, 1000];
    let declared =
        |name, operation: &'static Operation, range| declared(name, Task::Other(operation), range);
    let anywhere = |name, operation: &'static Operation| Row {
        declared: within(37, 1.0),
        ..row(name, Task::Other(operation), WIDE)
    };
    vec![
        anywhere("clamp", &Operation::Clamp),
        declared("saturate", &Operation::Saturate, WIDE),
        declared("Smooth", &Operation::Arctangent, [-4, 4]),
        declared("multiply", &Operation::Multiply, WIDE),
        declared("multiply_private", &Operation::MultiplyPrivate, WIDE),
        declared("multiply_public", &Operation::MultiplyPublic, WIDE),
        declared("multiply_public_unbiased", &Operation::MultiplyPublicUnbiased, WIDE),
        declared("divide", &Operation::Divide, [-1000, 1000]),
        declared("divide", &Operation::Divide, [1, 1000]),
        anywhere("divide_public", &Operation::DividePublic),
        declared("matmul", &Operation::Matmul, [-8, 8]),
        declared("matmul_private", &Operation::MatmulPrivate, [-8, 8]),
        declared("convert", &Operation::Convert, WIDE),
        declared("convert_unbiased", &Operation::ConvertUnbiased, WIDE),
        anywhere("less_than", &Operation::LessThan),
        anywhere("equal", &Operation::Equal),
        anywhere("select", &Operation::Select),
        anywhere("mean", &Operation::Mean),
        anywhere("max", &Operation::Max),
        anywhere("argmax", &Operation::Argmax),
        declared("masked_softmax", &Operation::MaskedSoftmax, [-50, 50]),
        declared("masked_log_softmax", &Operation::MaskedLogSoftmax, [-50, 50]),
        declared("masked_logsumexp", &Operation::MaskedLogSumExp, [-50, 50]),
    ]
}

fn on_domain(function: Function, sampled: [i64; 2]) -> Row {
    let row = row(function.name(), Task::Function(function), sampled);
    let domain = function.domain(row.format, Profile::Fast);
    let domain = domain.expect("the format holds each function");
    let inside = |raw: &i64| *raw.clamp(domain.start(), domain.end());
    let sampled = inside(row.sampled.start())..=inside(row.sampled.end());
    Row { sampled, declared: domain, ..row }
}

fn declared(name: &str, task: Task, [low, high]: [i64; 2]) -> Row {
    row(&format!("{name} {low}..{high}"), task, [low, high])
}

fn row(name: &str, task: Task, [low, high]: [i64; 2]) -> Row {
    Row::new("functions", name, task, 37, low * ONE..=high * ONE)
}
