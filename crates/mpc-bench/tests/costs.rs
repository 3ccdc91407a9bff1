//! Traffic at full size: against the ceilings, the published figures and the manual.

use mpc_bench::{Row, Variant, price, rows, run_seeded};
use mpc_funcs::Link;

const MIB: f64 = (1 << 20) as f64;

/// The ceilings are for the default link setting and the slow one. A fast link spends bytes for time.
#[test]
fn every_fast_row_is_under_its_ceiling() {
    let mut checked = 0;
    for (row, ceiling) in rows().iter().filter_map(|row| Some((row, row.ceiling?))) {
        for link in [Link::Medium, Link::Slow] {
            let outcome = run_seeded(row, Variant::Fast.config().link(link), row.elements).unwrap();
            let bytes = outcome.bytes;
            assert!(
                bytes as f64 / MIB <= ceiling,
                "{} takes {bytes} bytes on a {link} link",
                row.id()
            );
            let by_rows = row.whole(1) > 1;
            assert!(outcome.errors.max < if by_rows { 2.0 } else { 1.0 });
        }
        checked += 1;
    }
    assert_eq!(checked, 19);
}

/// A round trip is two flights. These are two thirds of what version 0.1.0 takes.
#[test]
fn the_layers_take_few_round_trips() {
    for (name, round_trips) in [("gelu-256", 32), ("softmax-16384", 22), ("layernorm-8192", 24)] {
        let row = rows().into_iter().find(|row| row.name == name).unwrap();
        let outcome = run_seeded(&row, Variant::Fast.config(), row.elements).unwrap();
        assert!(outcome.flights <= 2 * round_trips, "{name}: {outcome:?}");
    }
}

/// `docs/paper.md` itemises the rows that come in lower than these margins.
#[test]
fn the_paper_s_rows_take_about_the_published_traffic() {
    for (row, published) in rows().iter().filter_map(|row| Some((row, row.published?))) {
        let baseline = row.variants() == [Variant::Paper];
        let margin = if baseline || ["div", "softmax"].contains(&row.table) { 0.15 } else { 0.05 };
        let below = match row.table {
            "sin" if !baseline => 0.11,
            "softmax" if !baseline => 0.18,
            _ => margin,
        };
        let ratio = price(row, Variant::Paper.config(), row.elements).unwrap().bytes as f64
            / MIB
            / published.mib;
        assert!(
            (1.0 - below..=1.0 + margin).contains(&ratio),
            "{} takes {ratio} times the published traffic",
            row.id()
        );
    }
}

#[test]
fn the_manual_lists_every_function_with_its_true_cost() {
    let manual = include_str!("../../../docs/functions.md");
    let functions: Vec<Row> = rows().into_iter().filter(|row| row.table == "functions").collect();
    let (mut bits, mut wrong) = (std::collections::HashMap::new(), String::new());
    for row in &functions {
        let cost = (8 * price(row, Variant::Fast.config(), row.elements).unwrap().bytes)
            .div_ceil(row.elements as u64);
        let flights = run_seeded(row, Variant::Fast.config(), 1).unwrap().flights;
        let (function, range) = row.name.split_once(' ').unwrap_or((&row.name, "none"));
        let (start, end) = (format!("| `{function}`"), format!("| {range} | {cost} | {flights} |"));
        if !manual.lines().any(|line| line.starts_with(&start) && line.ends_with(&end)) {
            wrong += &format!("{start} ... {end}\n");
        }
        bits.insert(&*row.name, cost);
    }
    assert!(wrong.is_empty(), "docs/functions.md lacks:\n{wrong}");
    assert_eq!(
        manual
            .split("## ")
            .find(|part| part.starts_with("Costs"))
            .unwrap()
            .matches("\n| `")
            .count(),
        functions.len()
    );
    for name in ["sigmoid", "tanh", "gelu"] {
        assert!(bits[name] <= 3200 && bits[&*format!("{name} -8..8")] < bits[name]);
    }
}
