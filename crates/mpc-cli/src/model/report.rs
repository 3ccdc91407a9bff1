//! A plan and its costs as text.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use mpc_funcs::Config;
use mpc_onnx::graph::{Holder, MAX_VALUES, Plan, Step, StepCost};
use mpc_onnx::{SERVER, Shapes};

use super::exchange::{self, Request};
use super::provider::Provider;
use crate::failure::Result;
use crate::progress::counted;

const MIB: f64 = (1 << 20) as f64;

/// What `mpc2 plan` prints, and the cost of each step. No `outputs` stands for all.
pub fn describe(
    provider: &Provider,
    shapes: Shapes,
    outputs: Vec<String>,
    config: Config,
) -> Result<(String, Vec<StepCost>)> {
    let planned = provider.plan(&Request { shapes, outputs }, MAX_VALUES);
    let planned = planned.map_err(|refusal| provider.explain(refusal))?;
    // From the client's copy, so that what is shown is what it learns.
    let plan = Plan::decode(&planned.plan.encode())?;
    let (steps, costs) = (plan.steps(), plan.cost(config)?);
    let parts =
        [ports(&plan), nodes(&steps, &costs), kinds(&steps, &costs), totals(&plan, &steps, &costs)];
    Ok((parts.join("\n"), costs))
}

fn ports(plan: &Plan) -> String {
    let inputs = plan.inputs().into_iter().map(|input| {
        let name = input.name.escape_debug().to_string();
        ["input".into(), name, shape(input.shape), input.kind.to_string(), range(&input.range)]
    });
    let outputs = plan.outputs().into_iter().map(|(name, lengths)| {
        let name = name.escape_debug().to_string();
        ["output".into(), name, shape(lengths), String::new(), String::new()]
    });
    table(["", "name", "shape", "type", "range"], 5, inputs.chain(outputs))
}

fn nodes(steps: &[Step], costs: &[StepCost]) -> String {
    let rows = steps.iter().zip(costs).map(|(step, cost)| {
        let holder = match step.holder {
            Holder::Public => "both",
            Holder::Private(SERVER) => "server",
            Holder::Private(_) => "client",
            Holder::Shared => "shared",
        };
        let width = |bits: u32| {
            if step.holder == Holder::Shared { bits.to_string() } else { String::new() }
        };
        [
            step.name.to_string(),
            step.operation.into(),
            shape(step.shape),
            holder.into(),
            step.values.map_or_else(|| range(&step.range), constants)
                + if step.saturates { " saturates" } else { "" },
            width(step.bits),
            width(step.frac),
            cost.bytes.to_string(),
            cost.flights.to_string(),
        ]
    });
    let header =
        ["node", "operation", "shape", "held by", "range", "bits", "frac", "bytes", "flights"];
    table(header, 5, rows)
}

fn kinds(steps: &[Step], costs: &[StepCost]) -> String {
    let mut kinds = BTreeMap::new();
    for (step, cost) in steps.iter().zip(costs).filter(|(_, cost)| cost.bytes > 0) {
        let (count, bytes) = kinds.entry(step.operation).or_insert((0, 0));
        *count += 1;
        *bytes += cost.bytes;
    }
    let mut kinds: Vec<_> = kinds.into_iter().collect();
    kinds.sort_by_key(|&(_, (_, bytes))| std::cmp::Reverse(bytes));
    let rows = kinds.into_iter().map(|(operation, (count, bytes))| {
        [operation.into(), count.to_string(), format!("{:.2}", bytes as f64 / MIB)]
    });
    table(["operation", "nodes", "MiB"], 1, rows)
}

fn totals(plan: &Plan, steps: &[Step], costs: &[StepCost]) -> String {
    let bytes: u64 = costs.iter().map(|cost| cost.bytes).sum();
    let flights: u64 = costs.iter().map(|cost| u64::from(cost.flights)).sum();
    let digest = exchange::digest(plan);
    let ranges = match steps.iter().filter(|step| step.saturates).count() {
        0 => "every range is proved, and nothing saturates".into(),
        count => format!("values saturate at {}", counted(count as u64, "node")),
    };
    format!(
        "{bytes} bytes ({:.1} MiB), {} round trips, {} fraction bits; {ranges}\ndigest {digest}\n",
        bytes as f64 / MIB,
        flights.div_ceil(2),
        plan.frac(),
    )
}

fn shape(lengths: &[usize]) -> String {
    let lengths: Vec<_> = lengths.iter().map(usize::to_string).collect();
    if lengths.is_empty() { "scalar".into() } else { lengths.join("x") }
}

fn range(range: &Option<RangeInclusive<f64>>) -> String {
    let ends = range.as_ref().map(|range| [*range.start(), *range.end()].map(number));
    ends.map(|ends| ends.join("..")).unwrap_or_default()
}

/// The values that occur in a public constant, or if they are many, the least and the greatest.
fn constants(values: &[f64]) -> String {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values.dedup();
    match values[..] {
        [least, _, _, .., greatest] => format!("= {} to {}", number(least), number(greatest)),
        _ => format!("= {}", values.into_iter().map(number).collect::<Vec<_>>().join(", ")),
    }
}

fn number(value: f64) -> String {
    let plain = value.to_string();
    if plain.len() <= 12 { plain } else { format!("{value:.4e}") }
}

/// Lines up columns: the first `texts` of them on the left, and the numbers on the right.
fn table<const N: usize>(
    header: [&str; N],
    texts: usize,
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(80)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
            if column < texts { format!("{cell:<width$}  ") } else { format!("{cell:>width$}  ") }
        });
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}
