//! Every workload, with the figures that Guo et al. published for it.

use std::ops::RangeInclusive;

use mpc_funcs::{Config, Format, Function, Source};
use serde::{Deserialize, Serialize};

use crate::baseline::Baseline;
use crate::task::{Operation, Task};

/// The fraction bits of every row.
pub(crate) const FRAC: u32 = 12;
const ONE: i64 = 1 << FRAC;

/// The paper names no divisor. With `l = 37`, this one comes closest to its traffic.
pub(crate) const DIVISOR: u64 = 10_000;

/// One workload.
#[derive(Clone, Debug)]
pub struct Row {
    /// The table that it belongs to.
    pub table: &'static str,
    /// Its name within the table.
    pub name: &'static str,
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

/// A choice of protocols and of OT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Variant {
    /// The paper's algorithms on IKNP and KKOT, and the baselines.
    Paper,
    /// The paper's algorithms on silent OT.
    PaperSilent,
    /// The default protocols on silent OT.
    Fast,
}

impl Variant {
    /// The settings of both parties.
    pub fn config(self) -> Config {
        match self {
            Self::Paper => Config::paper(),
            Self::PaperSilent => Config::paper().source(Source::Auto),
            Self::Fast => Config::default(),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::PaperSilent => "paper-silent",
            Self::Fast => "fast",
        }
    }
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

    fn new(
        table: &'static str,
        name: &'static str,
        task: Task,
        bits: u32,
        declared: RangeInclusive<i64>,
    ) -> Self {
        let format = Format::new(bits, FRAC).expect("the rows' formats are valid");
        Self {
            table,
            name,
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

    fn published(
        self,
        [mib, lan, wan]: [f64; 3],
        max_ulp: Option<f64>,
        ceiling: Option<f64>,
    ) -> Self {
        Self { published: Some(Published { mib, lan, wan, max_ulp }), ceiling, ..self }
    }

    fn elements(self, elements: usize) -> Self {
        Self { elements, ..self }
    }

    fn sampled(self, low: i64, high: i64) -> Self {
        Self { sampled: low * ONE..=high * ONE, ..self }
    }
}

/// All workloads: the paper's five tables, `layers`, and `functions`.
pub fn rows() -> Vec<Row> {
    [paper_rows(), layers(), functions()].concat()
}

/// `|x| < B`, where `B` is a fraction of `L/2`.
fn within(bits: u32, fraction: &str) -> RangeInclusive<i64> {
    let bound = (fraction.parse().unwrap_or(1.0) * (1u64 << (bits - 1)) as f64) as i64;
    -bound..=bound - 1
}

fn paper_rows() -> Vec<Row> {
    let mw = |name, figures, ceiling| {
        Row::new("mw", name, Task::Mw, 37, within(37, name)).elements(1 << 20).published(
            figures,
            Some(0.0),
            ceiling,
        )
    };
    let div = |name, task, figures, ceiling| {
        Row::new("div", name, task, 37, within(37, name)).published(figures, Some(0.0), ceiling)
    };
    let sin = |name, figures, ulp, ceiling| {
        Row::new("sin", name, Task::Function(Function::Sin), 21, within(21, name)).published(
            figures,
            Some(ulp),
            ceiling,
        )
    };
    let exp16 = |name, task| Row::new("exp", name, task, 16, 0..=8 * ONE - 1);
    // Beyond 9, e^-x rounds to 0.
    let exp37 = |name, task| Row {
        focus: Some(0..=9 * ONE),
        ..Row::new("exp", name, task, 37, 0..=(1 << 36) - 1).sampled(0, 1000)
    };
    let softmax = |name, task| {
        Row::new("softmax", name, task, 37, within(37, "0.5")).sampled(-10, 10).elements(128 * 768)
    };
    let (divide, decay) =
        (Task::Function(Function::DivFloor(DIVISOR)), Task::Function(Function::ExpNeg));
    vec![
        mw("0.5", [16.25, 0.19, 2.04], Some(1.2)),
        mw("0.8", [49.25, 0.67, 5.51], Some(4.0)),
        mw("0.9999", [262.25, 4.94, 28.19], Some(16.0)),
        mw("0.999999", [336.25, 6.35, 35.65], Some(23.0)),
        mw("1", [671.75, 12.13, 71.08], Some(43.0)),
        div("0.5", divide, [82.53, 1.60, 11.36], Some(7.6)),
        div("0.99", divide, [113.09, 2.12, 15.28], Some(9.5)),
        div("0.999999", divide, [167.59, 3.84, 22.26], Some(13.0)),
        div("1", divide, [252.72, 5.46, 32.99], Some(18.0)),
        div("cryptflow2", Task::Baseline(Baseline::Cryptflow2), [354.72, 7.75, 48.24], None),
        sin("0.5", [381.59, 4.73, 43.44], 1.280, Some(30.0)),
        sin("0.99", [407.84, 5.52, 46.64], 1.295, Some(32.0)),
        sin("0.999999", [461.09, 6.77, 55.06], 1.304, Some(36.0)),
        sin("1", [474.46, 7.07, 55.76], 1.308, Some(36.0)),
        exp16("16", decay).published([156.90, 1.86, 17.75], Some(1.435), Some(20.0)),
        exp16("sirnn", Task::Baseline(Baseline::SirnnExp)).published(
            [501.12, 10.30, 50.49],
            Some(2.640),
            None,
        ),
        exp37("37", decay).published([297.81, 4.88, 34.58], Some(1.435), Some(29.0)),
        exp37("bolt", Task::Baseline(Baseline::BoltExp)).published(
            [944.28, 15.09, 98.22],
            Some(8.681),
            None,
        ),
        softmax("128x768", Task::Function(Function::Softmax(768))).published(
            [270.84, 4.78, 37.91],
            None,
            Some(33.0),
        ),
        softmax("bolt", Task::Baseline(Baseline::BoltSoftmax(768))).published(
            [630.16, 9.80, 73.63],
            None,
            None,
        ),
        softmax("iron", Task::Baseline(Baseline::IronSoftmax(768))).published(
            [1660.68, 29.67, 174.11],
            None,
            None,
        ),
    ]
}

/// The non-linear layers of one BERT-base block on 128 tokens, with no declared range.
fn layers() -> Vec<Row> {
    let layer = |name, function, elements| {
        Row::new("layers", name, Task::Function(function), 37, within(37, "1"))
            .sampled(-8, 8)
            .elements(elements)
    };
    vec![
        layer("softmax", Function::Softmax(128), 1536 * 128),
        layer("gelu", Function::Gelu, 128 * 3072),
        layer("layernorm", Function::LayerNorm(768, 0.0), 128 * 768),
    ]
}

/// Every function at `l = 37`. A name with a range declares it, and the others take their whole domain.
fn functions() -> Vec<Row> {
    let ranged = |name, task, low: i64, high: i64| {
        Row::new("functions", name, task, 37, low * ONE..=high * ONE)
    };
    let function = |name, function: Function, low, high| {
        let row = ranged(name, Task::Function(function), low, high);
        let domain = function
            .domain(row.format, mpc_funcs::Profile::Fast)
            .expect("the format holds each function");
        Row { sampled: (low * ONE).max(*domain.start())..=high * ONE, declared: domain, ..row }
    };
    let declared = |name, function, low, high| ranged(name, Task::Function(function), low, high);
    let operation =
        |name, operation, low, high| ranged(name, Task::Operation(operation), low, high);
    let anywhere =
        |name, task| Row { declared: within(37, "1"), ..operation(name, task, -1000, 1000) };
    vec![
        function("exp_neg", Function::ExpNeg, 0, 12),
        declared("exp_neg 0..8", Function::ExpNeg, 0, 8),
        function("exp", Function::Exp, -12, 16),
        declared("exp -4..4", Function::Exp, -4, 4),
        function("power", Function::Power(2.0), -16, 23),
        function("sin", Function::Sin, -1000, 1000),
        declared("sin -1000..1000", Function::Sin, -1000, 1000),
        function("cos", Function::Cos, -1000, 1000),
        function("sigmoid", Function::Sigmoid, -12, 12),
        declared("sigmoid -8..8", Function::Sigmoid, -8, 8),
        function("tanh", Function::Tanh, -8, 8),
        declared("tanh -8..8", Function::Tanh, -8, 8),
        function("gelu", Function::Gelu, -8, 8),
        declared("gelu -8..8", Function::Gelu, -8, 8),
        function("silu", Function::Silu, -16, 16),
        function("erf", Function::Erf, -4, 4),
        function("softplus", Function::Softplus, -12, 12),
        function("relu", Function::Relu, -1000, 1000),
        function("abs", Function::Abs, -1000, 1000),
        anywhere("clamp", Operation::Clamp),
        function("recip", Function::Recip, 0, 2),
        declared("recip 1..1000", Function::Recip, 1, 1000),
        function("sqrt", Function::Sqrt, 0, 1000),
        function("rsqrt", Function::Rsqrt, 0, 2),
        function("log", Function::Log, 0, 1000),
        operation("Smooth -4..4", Operation::Arctangent, -4, 4),
        function("div_floor", Function::DivFloor(DIVISOR), -1 << 23, 1 << 23),
        function("trunc", Function::Trunc(FRAC), -1 << 23, 1 << 23),
        operation("multiply -1000..1000", Operation::Multiply, -1000, 1000),
        operation("multiply_private -1000..1000", Operation::MultiplyPrivate, -1000, 1000),
        operation("multiply_public -1000..1000", Operation::MultiplyPublic, -1000, 1000),
        operation("divide 1..1000", Operation::Divide, 1, 1000),
        anywhere("divide_public", Operation::DividePublic),
        operation("matmul -8..8", Operation::Matmul, -8, 8),
        operation("matmul_private -8..8", Operation::MatmulPrivate, -8, 8),
        operation("convert -1000..1000", Operation::Convert, -1000, 1000),
        anywhere("less_than", Operation::LessThan),
        anywhere("equal", Operation::Equal),
        anywhere("select", Operation::Select),
        anywhere("mean", Operation::Mean),
        anywhere("max", Operation::Max),
        anywhere("argmax", Operation::Argmax),
        function("softmax", Function::Softmax(128), -8, 8),
        declared("softmax -50..50", Function::Softmax(128), -50, 50),
        function("layer_norm", Function::LayerNorm(128, 0.0), -8, 8),
        declared("layer_norm -50..50", Function::LayerNorm(128, 0.0), -50, 50),
    ]
}
