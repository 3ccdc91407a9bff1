//! The paper's two tables of theoretical cost, beside the bits that one more element really takes.

use anyhow::Result;
use mpc_funcs::prims::Shares;
use mpc_funcs::{Config, Party, mw, run_local};

use super::markdown::table;
use super::results::Report;
use crate::inputs::Inputs;
use crate::row::Row;
use crate::task::Task;
use crate::values::{DIVISOR, FRAC, bound};

const ELEMENTS: usize = 4096;
const LAMBDA: u32 = 128;

/// The paper's `C_MW` at `B = L/4`, into 2 bits.
const C_MW: u32 = LAMBDA + 2;

impl Report<'_> {
    pub(super) fn theory(&self) -> Result<String> {
        let (l, f) = (37, FRAC);
        let l_d = (DIVISOR - 1).ilog2() + 1;
        let compared =
            |bits: u32| ("< λ(l* + 1) + 14 l* + l'", LAMBDA * (bits + 1) + 14 * bits + l);
        let mw = [
            ("mw/0.5", ("λ + l'", LAMBDA + l)),
            ("mw/0.8", compared(3)),
            ("mw/0.9999", compared(14)),
            ("mw/0.999999", compared(20)),
            ("mw/1", ("< λ l + 14 l", (LAMBDA + 14) * l)),
        ];
        let functions = [
            (
                "div/0.5",
                ("λ(l_d + 3) + 5 l + 18 l_d + C_MW", LAMBDA * (l_d + 3) + 5 * l + 18 * l_d + C_MW),
            ),
            ("sin/0.5", ("69 λ + 1888 + C_MW", 69 * LAMBDA + 1888 + C_MW)),
            ("exp/16", ("28 λ + 2 l + 4 f + 897", 28 * LAMBDA + 2 * 16 + 4 * f + 897)),
            ("exp/37", ("λ(l + 29) + 18 l + 4 f + 897", LAMBDA * (l + 29) + 18 * l + 4 * f + 897)),
        ];
        let lines = self.lines();
        let of = |title, entries: &[(&str, (&str, u32))]| {
            let mut rows = Vec::new();
            for &(id, (formula, bits)) in entries {
                if let Some(line) =
                    lines.iter().find(|line| line.row.id() == id && line.paper.is_some())
                {
                    rows.push(vec![
                        id.into(),
                        formula.into(),
                        bits.to_string(),
                        format!("{:.0}", marginal_bits(line.row)?),
                    ]);
                }
            }
            anyhow::Ok(table(
                title,
                &["row", "published formula", "its bits", "measured bits"],
                rows,
            ))
        };
        Ok(of("Theoretical cost of MW, l = l' = 37", &mw)?
            + &of("Theoretical cost of the functions", &functions)?)
    }
}

/// The traffic for each element of a second batch, which pays for no set-up.
fn marginal_bits(row: &Row) -> Result<f64> {
    let run = async |party: &mut Party| -> mpc_funcs::Result<Shares> {
        let x = Inputs { row, elements: ELEMENTS, seed: 0 }.shares(party.role())?;
        match row.task {
            Task::Mw => mw::mw(party, x.as_ref(), bound(&x)?, x.format().ring()).await,
            task => task.run(party, &x).await,
        }
    };
    let sent = run_local(Config::paper(), async |party| {
        run(party).await?;
        let before = party.stats().sent;
        run(party).await?;
        Ok(party.stats().sent - before)
    })?;
    Ok((8 * (sent[0] + sent[1])) as f64 / ELEMENTS as f64)
}
