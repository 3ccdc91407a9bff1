//! Running a plan, with an account of what each kind of layer takes.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use mpc_funcs::prims::Shares;
use mpc_funcs::{Party, Result};
use mpc_graph::{Inputs, Plan, Step};

use crate::task::Part;
use crate::values::shares;

#[derive(Debug)]
pub(super) struct Layers(Mutex<Vec<Part>>);

impl Layers {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn parts(&self) -> Vec<Part> {
        self.0.lock().unwrap().clone()
    }

    pub fn clear(&self) {
        self.0.lock().unwrap().clear();
    }

    /// The shares of the first output. Steps that run together count as one layer, which is named
    /// after those that have a tenth of its work or more.
    pub async fn run(
        &self,
        party: &mut Party,
        plan: &Plan,
        inputs: &Inputs,
        kind: for<'a> fn(&Step<'a>) -> &'a str,
    ) -> Result<Shares> {
        let steps = plan.steps();
        let (mut clock, mut bytes) = (Instant::now(), party.stats().bytes());
        let done = |ended: Range<usize>, party: &Party| {
            let least = steps[ended.clone()].iter().map(|step| step.work).sum::<f64>() / 10.0;
            let kinds = steps[ended].iter().filter(|step| step.work >= least).map(kind);
            let kinds: BTreeSet<_> = kinds.filter(|&kind| kind != "other").collect();
            let name =
                if kinds.is_empty() { "other".into() } else { Vec::from_iter(kinds).join(" + ") };
            self.add(&name, party.stats().bytes() - bytes, clock.elapsed().as_secs_f64());
            (clock, bytes) = (Instant::now(), party.stats().bytes());
        };
        shares(plan.run_with(party, inputs, done).await?[0].fixed().clone())
    }

    fn add(&self, kind: &str, bytes: u64, seconds: f64) {
        let mut parts = self.0.lock().unwrap();
        match parts.iter_mut().find(|part| part.kind == kind) {
            Some(part) => (part.bytes, part.seconds) = (part.bytes + bytes, part.seconds + seconds),
            None => parts.push(Part { kind: kind.into(), bytes, seconds }),
        }
    }
}

/// The operation, if it is one that costs much.
pub(super) fn by_operation<'a>(step: &Step<'a>) -> &'a str {
    match step.operation {
        _ if step.bits == 0 => "other",
        "add" | "view" | "reshape" | "take" | "concat" | "sum" | "shares" => "other",
        operation => operation,
    }
}
