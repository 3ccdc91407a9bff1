//! Every function at `l = 37`. A name with a range declares it, and the others take their whole domain.

use mpc_funcs::{Function, Profile};

use super::operation::Operation;
use crate::row::{Row, within};
use crate::task::Task;
use crate::values::{DIVISOR, FRAC, ONE};

/// The functions that the library cannot list, since they have parameters.
const WITH_PARAMETERS: [(&str, Function); 5] = [
    ("power", Function::Power(2.0)),
    ("div_floor", Function::DivFloor(DIVISOR)),
    ("trunc", Function::Trunc(FRAC)),
    ("softmax", Function::Softmax(128)),
    ("layer_norm", Function::LayerNorm(128, 0.0)),
];

pub(super) fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, function) in listed().into_iter().chain(WITH_PARAMETERS) {
        let task = Task::Function(function);
        rows.push(on_domain(name, function));
        rows.extend(narrow_range(function).map(|range| declared(name, task, range)));
    }
    rows.extend(operations());
    rows
}

fn listed() -> Vec<(&'static str, Function)> {
    use Function::*;
    vec![
        ("exp_neg", ExpNeg),
        ("exp", Exp),
        ("sin", Sin),
        ("cos", Cos),
        ("sigmoid", Sigmoid),
        ("tanh", Tanh),
        ("gelu", Gelu),
        ("silu", Silu),
        ("erf", Erf),
        ("softplus", Softplus),
        ("relu", Relu),
        ("abs", Abs),
        ("recip", Recip),
        ("sqrt", Sqrt),
        ("rsqrt", Rsqrt),
        ("log", Log),
    ]
}

/// Where inputs are drawn, as far as the domain reaches. Most functions are flat beyond 8.
fn sampled_range(function: Function) -> [i64; 2] {
    match function {
        Function::ExpNeg | Function::Sigmoid | Function::Softplus => [-12, 12],
        Function::Exp => [-12, 16],
        Function::Power(_) => [-16, 23],
        Function::Silu => [-16, 16],
        Function::Erf => [-4, 4],
        Function::Recip | Function::Rsqrt => [0, 2],
        Function::Sqrt | Function::Log => [0, 1000],
        Function::Sin | Function::Cos | Function::Relu | Function::Abs => [-1000, 1000],
        Function::DivFloor(_) | Function::Trunc(_) => [-1 << 23, 1 << 23],
        _ => [-8, 8],
    }
}

/// The range of a second row, which shows what declaring one saves.
fn narrow_range(function: Function) -> Option<[i64; 2]> {
    Some(match function {
        Function::ExpNeg => [0, 8],
        Function::Exp => [-4, 4],
        Function::Sin => [-1000, 1000],
        Function::Sigmoid | Function::Tanh | Function::Gelu => [-8, 8],
        Function::Recip => [1, 1000],
        Function::Softmax(_) | Function::LayerNorm(..) => [-50, 50],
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
        declared("Smooth", &Operation::Arctangent, [-4, 4]),
        declared("multiply", &Operation::Multiply, WIDE),
        declared("multiply_private", &Operation::MultiplyPrivate, WIDE),
        declared("multiply_public", &Operation::MultiplyPublic, WIDE),
        declared("divide", &Operation::Divide, [1, 1000]),
        anywhere("divide_public", &Operation::DividePublic),
        declared("matmul", &Operation::Matmul, [-8, 8]),
        declared("matmul_private", &Operation::MatmulPrivate, [-8, 8]),
        declared("convert", &Operation::Convert, WIDE),
        anywhere("less_than", &Operation::LessThan),
        anywhere("equal", &Operation::Equal),
        anywhere("select", &Operation::Select),
        anywhere("mean", &Operation::Mean),
        anywhere("max", &Operation::Max),
        anywhere("argmax", &Operation::Argmax),
    ]
}

fn on_domain(name: &str, function: Function) -> Row {
    let row = row(name, Task::Function(function), sampled_range(function));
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
