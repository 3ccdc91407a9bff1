//! What each step of a plan would cost, by rehearsal.

use crate::funcs::Cost;
use crate::layout::Lowered;
use crate::run::Execution;
use crate::schedule::Stage;
use crate::work::{is_local, work};
use crate::{Config, Party, Result, Role, StepCost, run_local};

pub(crate) fn by_step(plan: &Lowered, stages: &[Stage], config: Config) -> Result<Vec<StepCost>> {
    let nodes = || stages.iter().flat_map(Stage::nodes);
    let shares_out = |stage: &Stage| stage.nodes().filter(|&x| !is_local(plan, x)).count() > 1;
    let together = by_stage(plan, stages, config.clone())?;
    // What the nodes of a stage would cost alone. With one protocol, it is enough to know which.
    let alone: Vec<_> = if stages.iter().any(shares_out) {
        let apart: Vec<_> = nodes().map(Stage::alone).collect();
        let costs = by_stage(plan, &apart, config)?;
        costs.iter().map(|cost| [cost.payload_bits as f64, cost.flights.into()]).collect()
    } else {
        nodes().map(|x| [if is_local(plan, x) { 0.0 } else { work(plan, x) }; 2]).collect()
    };

    let (mut costs, mut rest) = (Vec::new(), &alone[..]);
    for (stage, cost) in stages.iter().zip(together) {
        let alone = rest.split_off(..stage.nodes().count()).unwrap_or_default();
        let bytes = share_out(cost.bytes, alone.iter().map(|weights| weights[0]));
        let flights = share_out(cost.flights.into(), alone.iter().map(|weights| weights[1]));
        let step = |(bytes, flights)| StepCost { bytes, flights: flights as u32 };
        costs.extend(bytes.zip(flights).map(step));
    }
    Ok(costs)
}

fn by_stage(plan: &Lowered, stages: &[Stage], config: Config) -> Result<Vec<Cost>> {
    let [costs, _] = run_local(config, async |party| {
        let mut costs = Vec::new();
        if party.role() == Role::Zero {
            party.cost(async |twin| rehearse(twin, plan, stages, &mut costs).await).await?;
        }
        Ok(costs)
    })?;
    Ok(costs)
}

async fn rehearse(
    twin: &mut Party,
    plan: &Lowered,
    stages: &[Stage],
    costs: &mut Vec<Cost>,
) -> Result<()> {
    // Any digest is as long as any other.
    let mut execution = Execution::begin(twin, plan, [0; 32], None).await?;
    let mut before = Cost::default();
    for stage in stages {
        execution.step(twin, stage).await?;
        let after = twin.rehearsed().unwrap_or_default();
        let mut cost = after;
        cost.bytes -= before.bytes;
        cost.payload_bits -= before.payload_bits;
        cost.flights -= before.flights;
        costs.push(cost);
        before = after;
    }
    Ok(())
}

/// Whole parts in proportion to `weights`, which add up to `total`.
fn share_out(total: u64, weights: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = u64> {
    let sum: f64 = weights.clone().sum();
    weights.scan((0.0, 0), move |(reached, given), weight| {
        *reached += weight;
        let due = if *reached < sum { (total as f64 * *reached / sum) as u64 } else { total };
        Some(due - std::mem::replace(given, due))
    })
}
