//! What a plan tells of the weights, and what a false plan can do to a client.

use mpc_graph::{Array, Config, Graph, Inputs, Kind, Options, Plan, Result, Tensor, run_local};

use crate::desk::{CLIENT, SERVER, encoder, named, vector};

fn encoding(graph: &Graph, y: Tensor) -> Result<Vec<u8>> {
    Ok(Plan::new(graph, &[("y", y)], &Options::default())?.encode())
}

/// Replaces the last place where a plan has these doubles.
fn forge(plan: &Plan, from: [f64; 2], to: [f64; 2]) -> Vec<u8> {
    let [from, to] = [from, to].map(|ends| ends.map(f64::to_le_bytes).concat());
    let mut bytes = plan.encode();
    let place = bytes.windows(16).rposition(|window| window == from).unwrap();
    bytes[place..place + 16].copy_from_slice(&to);
    bytes
}

#[test]
fn weights_with_the_same_exponents_give_the_same_plan() -> Result<()> {
    let plan = |weights: &[f64]| {
        let mut graph = Graph::new();
        let x = graph.input("x", CLIENT, &[3], Kind::Real, Some(0.0..=1.0))?;
        let weights = graph.weights(SERVER, vector(weights))?;
        let y = graph.matmul(x, weights)?;
        encoding(&graph, y)
    };
    // They differ in sign, in being whole, in zeros and in their extremes.
    let first = plan(&[1.0, 1.0, 1.0])?;
    assert_eq!(first, plan(&[-1.9, 0.0, -0.33])?);
    assert_eq!(first, plan(&[1.2, 1.7, -0.001])?);
    assert_ne!(first, plan(&[2.1, 0.1, 0.1])?);
    Ok(())
}

#[test]
fn a_published_range_is_a_power_of_two_or_follows_from_such() -> Result<()> {
    let exponents = |seed| {
        let (graph, y) = encoder(1, seed)?;
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        let ranges = plan.steps().into_iter().filter_map(|step| step.range);
        let exponents: Vec<_> =
            ranges.map(|range| range.end().max(-range.start()).log2().ceil() as i32).collect();
        Ok((exponents, plan.encode()))
    };
    let plans = (0..60).map(exponents).collect::<Result<Vec<_>>>()?;
    let pairs =
        plans.iter().enumerate().flat_map(|(index, a)| plans[..index].iter().map(move |b| (a, b)));
    let alike: Vec<_> = pairs.filter(|(a, b)| a.0 == b.0).collect();
    assert!(alike.len() >= 5, "{}", alike.len());
    assert!(alike.iter().all(|(a, b)| a.1 == b.1));
    Ok(())
}

#[test]
fn a_false_range_cannot_make_the_client_stop() -> Result<()> {
    // The forged plan admits wide inputs, and still claims a narrow range for their square, which
    // is the private side of a product, and an index.
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[1], Kind::Integer, Some(0.0..=3.0))?;
    let square = graph.multiply(x, x)?;
    let table = graph.input("table", SERVER, &[10], Kind::Real, Some(0.0..=1.0))?;
    let local = graph.constant(vector(&[2.0; 10]))?;
    let (theirs, ours) = (graph.gather(table, square, 0)?, graph.gather(local, square, 0)?);
    let y = graph.matmul(theirs, square).and_then(|product| graph.add(product, ours))?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let forged = Plan::decode(&forge(&plan, [0.0, 3.0], [0.0, 1e6]))?;

    let traffic = |x: f64| {
        let inputs = [named([("x", vector(&[x]))]), named([("table", vector(&[0.5; 10]))])];
        run_local(Config::default(), async |party| {
            forged.run(party, &inputs[party.role().index()]).await?;
            Ok(party.stats().sent)
        })
    };
    assert_eq!(traffic(1.0)?, traffic(999.0)?);
    Ok(())
}

#[test]
fn the_decoder_refuses_a_plan_that_would_fill_the_memory() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[], Kind::Real, Some(0.0..=1.0))?;
    let copies = (0..3).map(|_| graph.broadcast(x, &[1 << 28])).collect::<Result<Vec<_>>>()?;
    let y = graph.select(copies[0], copies[1], copies[2])?;
    let error = Plan::decode(&encoding(&graph, y)?).unwrap_err().to_string();
    assert!(error.contains("values at one time"), "{error}");
    Ok(())
}

#[test]
fn a_decoded_plan_has_no_weights_and_debug_shows_none() -> Result<()> {
    let mut graph = Graph::new();
    let y = graph.weights(SERVER, Array::scalar(0.123_456))?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    assert!(!format!("{plan:?} {graph:?}").contains("123"));
    let decoded = Plan::decode(&plan.encode())?;
    assert!(
        decoded.evaluate(&Inputs::new()).is_err() && decoded.check(SERVER, &Inputs::new()).is_err()
    );
    Ok(())
}

#[test]
fn the_peak_counts_what_a_lookup_holds_on_the_way() -> Result<()> {
    let mut graph = Graph::new();
    let a = graph.input("a", CLIENT, &[1 << 14], Kind::Integer, Some(0.0..=9.0))?;
    let b = graph.input("b", SERVER, &[1 << 14], Kind::Integer, Some(0.0..=9.0))?;
    let table = graph.weights(SERVER, vector(&[0.5; 1 << 14]))?;
    let y = graph.add(a, b).and_then(|indices| graph.gather(table, indices, 0))?;
    assert!(Plan::decode(&encoding(&graph, y)?).unwrap_err().to_string().contains("at one time"));
    Ok(())
}
