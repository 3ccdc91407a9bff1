//! What the planner proves, clamps and refuses.

use mpc_graph::{Array, Error, Function, Graph, Holder, Kind, Options, Plan, Result, Step, Tensor};

use crate::desk::{
    CLIENT, SERVER, dense, distance, encoder, named, noise, query, shared_input, vector,
};

fn plan(graph: &Graph, y: Tensor) -> Result<Plan> {
    Plan::new(graph, &[("y", y)], &Options::default())
}

fn shared<'a>(plan: &'a Plan, operation: &str) -> Vec<Step<'a>> {
    let wanted = |step: &Step| step.holder == Holder::Shared && step.operation == operation;
    plan.steps().into_iter().filter(wanted).collect()
}

fn peak(step: &Step) -> f64 {
    *step.range.as_ref().unwrap().end()
}

#[test]
fn a_norm_bounds_the_product_after_it_by_its_length() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 400, 1000.0)?;
    let normal = graph.layer_norm(x, 0, 1e-5)?;
    let gain = graph.weights(SERVER, vector(&[3.0; 400]))?;
    let weights = graph.weights(SERVER, Array::new(&[400, 1], vec![0.1; 400])?)?;
    let y = graph.multiply(normal, gain).and_then(|scaled| graph.matmul(scaled, weights))?;
    // 20 * |0.3 ones| is 120, where intervals give 2,397.
    let plan = plan(&graph, y)?;
    assert_eq!(peak(&shared(&plan, "matmul")[0]).ceil(), 128.0);
    assert!(shared(&plan, "multiply").is_empty(), "the gain is folded into the weights");
    Ok(())
}

#[test]
fn attention_stays_within_its_values() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 100, 1000.0)?;
    let values = graph.weights(SERVER, Array::new(&[100, 1], vec![7.0; 100])?)?;
    let y = graph.softmax(x, 0).and_then(|weights| graph.matmul(weights, values))?;
    assert_eq!(peak(&shared(&plan(&graph, y)?, "matmul")[0]).ceil(), 8.0);
    Ok(())
}

#[test]
fn a_deep_encoder_needs_no_range_and_no_sample() -> Result<()> {
    let (graph, y) = encoder(24, 0)?;
    let plan = plan(&graph, y)?;
    let ranges: Vec<_> = plan.inputs().into_iter().map(|input| input.range).collect();
    assert_eq!(ranges, [Some(0.0..=49.0), Some(0.0..=1.0)]);
    assert!(plan.steps().iter().all(|step| !step.saturates && step.bits <= 56));
    assert_eq!(shared(&plan, "matmul").len(), 24 * 6, "Q, K and V take one product");
    Ok(())
}

#[test]
fn what_one_party_can_compute_stays_with_it() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[4], Kind::Real, None)?;
    let bounded = graph.apply(Function::Tanh, x)?;
    let product = dense(&mut graph, bounded, 3, 1.0, 0)?;
    let (mean, spread) = (vector(&[1.0, 2.0, 3.0]), vector(&[2.0, 4.0, 5.0]));
    let (mean, spread) = (graph.weights(SERVER, mean)?, graph.weights(SERVER, spread)?);
    let y = graph.subtract(product, mean).and_then(|centred| graph.divide(centred, spread))?;
    let plan = plan(&graph, y)?;
    let on_shares = plan.steps().into_iter().filter(|step| step.holder == Holder::Shared);
    assert!(
        on_shares.into_iter().all(|step| ["matmul", "add", "reshape"].contains(&step.operation))
    );
    Ok(())
}

#[test]
fn a_sum_of_products_is_rounded_once() -> Result<()> {
    // Each product is 0.4 ULP, and the sum is 400.
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 1000, 1.0)?;
    let factors = graph.weights(SERVER, vector(&[0.1; 1000]))?;
    let y = graph.multiply(x, factors).and_then(|products| graph.sum(products, 0, false))?;
    let (sum, _) = query(&plan(&graph, y)?, &named([("x", vector(&[4.0 / 4096.0; 1000]))]))?;
    assert!((sum.values()[0] * 4096.0 - 400.0).abs() <= 1.0);
    Ok(())
}

#[test]
fn small_weights_and_those_of_large_features_get_more_bits() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[2], Kind::Real, Some(0.0..=5000.0))?;
    let weights = graph.weights(SERVER, vector(&[1.234_567e-4, 300.0]))?;
    let y = graph.matmul(x, weights)?;
    let (sum, _) = query(&plan(&graph, y)?, &named([("x", vector(&[4321.0, 0.001]))]))?;
    assert!((sum.values()[0] - 0.833_456).abs() < 0.003, "{:?}", sum.values());
    Ok(())
}

/// Thirty layers whose proved ranges grow eightfold each, while their values do not.
fn deep_network() -> Result<(Graph, Vec<Tensor>)> {
    let mut graph = Graph::new();
    let mut layers = vec![graph.input("x", CLIENT, &[48], Kind::Real, Some(-2.0..=2.0))?];
    for layer in 0..30 {
        graph.label(&format!("layer {layer}"));
        let product = dense(&mut graph, layers[layer], 48, 0.28, layer)?;
        layers.push(graph.apply(Function::Relu, product)?);
    }
    Ok((graph, layers))
}

#[test]
fn where_no_proof_fits_samples_or_declared_ranges_give_clamps() -> Result<()> {
    let (graph, layers) = deep_network()?;
    let (y, inputs) = (layers[30], named([("x", noise(&[48], 2.0, 99))]));
    let Err(Error::Overflow(refusal)) = plan(&graph, y) else { panic!("it was not refused") };
    assert!(refusal.contains("`layer ") && refusal.contains("calibrate"), "{refusal}");

    let sampled = Options::default().sample(named([("x", noise(&[48], 2.0, 98))]));
    let declared = Options::default().range(layers[10], 0.0..=50.0).range(layers[20], 0.0..=50.0);
    for (options, clamps) in [(sampled, 2..=5), (declared, 2..=2)] {
        let plan = Plan::new(&graph, &[("y", y)], &options)?;
        let count = plan.steps().iter().filter(|step| step.saturates).count();
        assert!(clamps.contains(&count), "{count}");
        assert!(distance(&query(&plan, &inputs)?.0, &graph.evaluate(&inputs, &[y])?[0]) < 0.02);
    }
    Ok(())
}

#[test]
fn a_value_beyond_the_samples_is_clamped_and_never_wraps() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 2, 1000.0)?;
    let y = graph.apply(Function::Exp, x)?;
    assert!(matches!(plan(&graph, y), Err(Error::Domain(text)) if text.contains("clamp it")));
    let options = Options::default().sample(named([("x", vector(&[-3.0, 1.5]))]));
    let (result, _) =
        query(&Plan::new(&graph, &[("y", y)], &options)?, &named([("x", vector(&[1000.0, 1.0]))]))?;
    assert!(distance(&result, &vector(&[4f64.exp(), 1f64.exp()])) < 1e-3);
    Ok(())
}

#[test]
fn samples_add_no_clamp_where_the_proof_fits() -> Result<()> {
    let (graph, y) = encoder(2, 0)?;
    let sampled =
        Plan::new(&graph, &[("y", y)], &Options::default().sample(crate::desk::sentence()))?;
    assert_eq!(sampled.digest(), plan(&graph, y)?.digest());
    Ok(())
}

#[test]
fn refusals_name_the_node_and_the_remedy() -> Result<()> {
    let mut graph = Graph::new();
    let free = graph.input("free", CLIENT, &[2], Kind::Real, None)?;
    let ids = graph.input("ids", CLIENT, &[2], Kind::Integer, Some(0.0..=9.0))?;
    let x = shared_input(&mut graph, 2, 4.0)?;
    let theirs = graph.weights(CLIENT, vector(&[1.0, 2.0]))?;
    graph.label("here");
    let cases = [
        (graph.add(x, free)?, "input `free`: it has no finite range; declare one"),
        (graph.apply(Function::Sqrt, x)?, "sqrt `here`: its operand is proved to lie in -"),
        (graph.gather(x, ids, 0)?, "gather `here`: its indices cannot be proved"),
        (graph.add(x, theirs)?, "make the other's an input"),
    ];
    for (y, text) in cases {
        let error = plan(&graph, y).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
    Ok(())
}

#[test]
fn a_long_chain_is_planned_without_recursion() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 2, 1.0)?;
    let sum = (0..50_000).try_fold(x, |sum, _| graph.add(sum, x))?;
    let (y, short) = (graph.softmax(sum, 0)?, graph.add(x, x).and_then(|x| graph.softmax(x, 0))?);
    let (long, short) = (plan(&graph, y)?, plan(&graph, short)?);
    assert!(long.steps().len() > 50_000 && long.peak_values() <= short.peak_values() + 2);
    Ok(())
}

#[test]
fn whole_numbers_stay_whole_or_are_refused_before_they_lose_bits() -> Result<()> {
    let mut graph = Graph::new();
    let huge = graph.input("huge", CLIENT, &[1], Kind::Integer, Some(0.0..=2f64.powi(55)))?;
    let divisor = graph.input("divisor", SERVER, &[1], Kind::Real, Some(2e12..=4e12))?;
    for y in [graph.divide(huge, divisor)?, graph.less(huge, divisor)?] {
        assert!(matches!(plan(&graph, y), Err(Error::Overflow(_))));
    }

    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 4, 1.0)?;
    let (index, table) = (graph.argmax(x, 0, false)?, graph.constant(vector(&[100., 101., 102.]))?);
    let y = graph.gather(table, index, 0)?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default().range(index, 0.0..=2.5))?;
    assert_eq!(query(&plan, &named([("x", vector(&[0., 0., 0., 1.]))]))?.0, Array::scalar(102.0));
    Ok(())
}
