//! Whole runs.

use mpc_graph::{Array, Config, Function, Graph, Inputs, Kind, Options, Plan, Result, run_local};

use crate::desk::{
    CLIENT, SERVER, ULP, distance, encoder, named, noise, query, sentence, shared_input, vector,
};

#[test]
fn an_encoder_gives_the_cleartext_result_at_the_forecast_cost() -> Result<()> {
    let (graph, y) = encoder(2, 0)?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let (result, bytes) = query(&plan, &sentence())?;
    assert!(distance(&result, &graph.evaluate(&sentence(), &[y])?[0]) < 0.01);

    let costs = Plan::decode(&plan.encode())?.cost(Config::default())?;
    let forecast: u64 = costs.iter().map(|cost| cost.bytes).sum();
    assert!(forecast.abs_diff(bytes) < bytes / 20, "{forecast} and {bytes}");
    Ok(())
}

#[test]
fn a_mask_gives_exactly_zero_and_a_large_penalty_is_a_sum() -> Result<()> {
    let softmax = |penalty: f64, keep: &[f64]| {
        let mut graph = Graph::new();
        let x = shared_input(&mut graph, 3, 20_000.0)?;
        let kept = graph.input("keep", CLIENT, &[3], Kind::Bool, None)?;
        let (zero, penalty) = (graph.scalar(0.0)?, graph.scalar(penalty)?);
        let scores = graph.select(kept, zero, penalty).and_then(|mask| graph.add(x, mask))?;
        let y = graph.softmax(scores, 0)?;
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        assert!(plan.steps().iter().all(|step| step.bits <= 32));
        let inputs = named([("x", vector(&[19_000.0, -5.0, -5.0])), ("keep", vector(keep))]);
        query(&plan, &inputs).map(|(result, _)| result)
    };
    for penalty in [f64::NEG_INFINITY, f32::MIN.into(), -1e9] {
        let result = softmax(penalty, &[0.0, 1.0, 1.0])?;
        assert!(
            result.values()[0] == 0.0 && distance(&result, &vector(&[0.0, 0.5, 0.5])) < 2.0 * ULP
        );
        assert_eq!(softmax(penalty, &[0.0; 3])?, vector(&[0.0; 3]));
    }
    assert!(distance(&softmax(-1e4, &[0.0, 1.0, 1.0])?, &vector(&[1.0, 0.0, 0.0])) < 2.0 * ULP);
    Ok(())
}

#[test]
fn a_result_stays_shared_for_the_next_graph_which_each_party_plans_alone() -> Result<()> {
    let [result, _] = run_local(Config::default(), async |party| {
        let mut graph = Graph::new();
        let a = graph.input("0", CLIENT, &[2], Kind::Real, Some(0.0..=4.0))?;
        let b = graph.input("1", SERVER, &[2], Kind::Real, Some(0.0..=4.0))?;
        let outputs = [("sum", graph.add(a, b)?), ("less", graph.less(a, b)?)];
        let own =
            [("0", vector(&[1.0, 3.0])), ("1", vector(&[2.0, 1.0]))][party.role().index()].clone();
        let mut kept =
            Plan::new(&graph, &outputs, &Options::default())?.run(party, &named([own])).await?;

        for _ in 0..3 {
            let mut graph = Graph::new();
            let (x, less) = (graph.shared("x", &kept[0])?, graph.shared("less", &kept[1])?);
            assert_eq!(graph.kind(less), Kind::Bool);
            let root = graph.apply(Function::Sqrt, x)?;
            let y = graph.select(less, root, x)?;
            let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
            kept[0] = plan.run(party, &Inputs::new()).await?.remove(0);
        }
        kept[0].reveal(party).await
    })?;
    assert!(distance(&result, &vector(&[3f64.powf(0.125), 4.0])) < 2.0 * ULP);
    Ok(())
}

#[test]
fn empty_tensors_run() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[2, 0], Kind::Real, Some(0.0..=1.0))?;
    let weights = graph.weights(SERVER, Array::new(&[0, 3], vec![])?)?;
    let (product, sigmoid) = (graph.matmul(x, weights)?, graph.apply(Function::Sigmoid, x)?);
    let inputs = named([("x", Array::new(&[2, 0], vec![])?)]);
    for y in [product, sigmoid, x] {
        let (result, _) = query(&Plan::new(&graph, &[("y", y)], &Options::default())?, &inputs)?;
        assert_eq!(result, graph.evaluate(&inputs, &[y])?[0]);
    }
    Ok(())
}

#[test]
fn bad_inputs_are_refused_before_any_traffic() -> Result<()> {
    let (graph, y) = encoder(1, 0)?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    let cases = [
        (
            "ids",
            vector(&[0., 0., 0., 0., 0., 50.]),
            "input `ids`: a value is outside its range, 0..49",
        ),
        ("ids", vector(&[0., 0., 0., 0., 0., f64::NAN]), "outside its range"),
        ("ids", vector(&[0., 0., 0., 0., 0., 0.5]), "must be of the kind integer"),
        ("mask", vector(&[1.0]), "its shape must be [6], not [1]"),
        ("Mask", vector(&[1.0]), "no input `Mask`; it has `ids`, `mask`"),
    ];
    for (name, values, text) in cases {
        let mut inputs = sentence();
        inputs.insert(name.into(), values);
        let error = plan.check(CLIENT, &inputs).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
    assert!(plan.check(CLIENT, &Inputs::new()).unwrap_err().to_string().contains("no values"));
    assert!(plan.check(SERVER, &sentence()).is_err());
    Ok(())
}

#[test]
fn parties_with_different_plans_both_get_an_error() -> Result<()> {
    let errors = run_local(Config::default(), async |party| {
        let mut graph = Graph::new();
        let y = graph.scalar(party.role().index() as f64)?;
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        Ok(plan.run(party, &Inputs::new()).await.unwrap_err().to_string())
    })?;
    assert!(errors.iter().all(|error| error.contains("plan=")), "{errors:?}");
    Ok(())
}

#[test]
fn a_run_may_move_between_threads() {
    fn is_send<T: Send>(_: T) {}
    fn is_shareable<T: Send + Sync>() {}
    let _ = |plan: &Plan, party: &mut mpc_graph::Party, inputs: &Inputs| {
        is_send(plan.run(party, inputs))
    };
    is_shareable::<(Plan, Graph, mpc_graph::Shared)>();
}

#[test]
fn functions_have_stated_results_at_zero() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 3, 8.0)?;
    let (three, size) = (graph.scalar(3.0)?, graph.apply(Function::Abs, x)?);
    let cases = [
        (graph.apply(Function::Recip, x)?, [-0.2, 0.0, 4096.0]),
        (graph.divide(three, x)?, [-0.6, 0.0, 3.0 * 4096.0]),
        (graph.apply(Function::Log, size)?, [5f64.ln(), ULP.ln(), ULP.ln()]),
    ];
    for (y, expected) in cases {
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        let (result, _) = query(&plan, &named([("x", vector(&[-5.0, 0.0, ULP]))]))?;
        assert!(distance(&result, &vector(&expected)) < 2.0 * ULP, "{:?}", result.values());
    }
    Ok(())
}

#[test]
fn private_values_that_doubles_cannot_hold_stay_in_their_ranges() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[2], Kind::Real, Some(-1.0..=1.0))?;
    let (apart, back) = (graph.constant(vector(&[100.0, -100.0]))?, vector(&[-100.0, 100.0]));
    let (back, ones) = (graph.weights(SERVER, back)?, graph.weights(SERVER, vector(&[1.0; 2]))?);
    let root = graph.apply(Function::Sqrt, x).and_then(|root| graph.clamp(root, 0.0..=1.0))?;
    let undefined = graph.add(root, apart).and_then(|moved| graph.add(moved, back))?;
    let underflow = graph.rms_norm(x, 0, 0.0).and_then(|normal| graph.matmul(normal, ones))?;
    for (y, value) in [(undefined, -0.5), (underflow, 1e-170)] {
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        let (result, _) = query(&plan, &named([("x", vector(&[value; 2]))]))?;
        assert!(result.values().iter().all(|&value| value == 0.0), "{:?}", result.values());
    }
    Ok(())
}

#[test]
fn a_norm_does_not_magnify_the_rounding_of_small_embeddings() -> Result<()> {
    let mut graph = Graph::new();
    let ids = graph.input("ids", CLIENT, &[3], Kind::Integer, None)?;
    let table = graph.weights(SERVER, noise(&[9, 64], 0.04, 1))?;
    let positions = graph.weights(SERVER, noise(&[3, 64], 0.02, 2))?;
    let sum = graph.gather(table, ids, 0).and_then(|rows| graph.add(rows, positions))?;
    let normal = graph.layer_norm(sum, 1, 1e-5)?;
    let inputs = named([("ids", vector(&[8.0, 0.0, 4.0]))]);
    // With the plan's own fraction bits, the tables would cost some 30 ULP.
    for y in [normal, graph.add(normal, sum)?] {
        let (result, _) = query(&Plan::new(&graph, &[("y", y)], &Options::default())?, &inputs)?;
        assert!(distance(&result, &graph.evaluate(&inputs, &[y])?[0]) < 5.0 * ULP);
    }
    Ok(())
}

#[test]
fn the_logarithms_of_a_softmax_take_masks() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 6, 3.0).and_then(|x| graph.reshape(x, &[2, 3]))?;
    let (keep, never) =
        (graph.input("keep", CLIENT, &[2, 3], Kind::Bool, None)?, graph.scalar(f64::NEG_INFINITY)?);
    let masked = graph.select(keep, x, never)?;
    let (sums, logs) = (graph.logsumexp(masked, 1, false)?, graph.log_softmax(masked, 1)?);
    let weights = graph.apply(Function::Exp, logs)?;
    let (quarter, total) = (graph.scalar(0.25)?, graph.logsumexp(sums, 0, false)?);
    let cooled = graph.multiply(logs, quarter).and_then(|logs| graph.softmax(logs, 1))?;
    let private = graph.select(keep, quarter, never).and_then(|x| graph.log_softmax(x, 1))?;
    let keep = Array::new(&[2, 3], vec![1.0, 0.0, 1.0, 0.0, 0.0, 0.0])?;
    let inputs = named([("x", vector(&[-3.0, 3.0, -3.0, 1.0, 2.0, 3.0])), ("keep", keep)]);
    let run = |y| query(&Plan::new(&graph, &[("y", y)], &Options::default())?, &inputs);

    assert!(distance(&run(sums)?.0, &vector(&[2f64.ln() - 3.0, 0.0])) < 2.0 * ULP);
    let weights = run(weights)?.0;
    let expected = Array::new(&[2, 3], vec![0.5, 0.0, 0.5, 1.0, 1.0, 1.0])?;
    assert!(weights.values()[1] == 0.0 && distance(&weights, &expected) < 2.0 * ULP);

    // What is masked stays so for a later softmax.
    let cooled = run(cooled)?.0;
    assert!(
        distance(&cooled, &Array::new(&[2, 3], vec![0.5, 0.0, 0.5, 0.0, 0.0, 0.0])?) < 2.0 * ULP
    );
    assert!(distance(&run(total)?.0, &Array::scalar(2f64.ln() - 3.0)) < 4.0 * ULP);
    assert!((run(private)?.0.values()[0] + 2f64.ln()).abs() < 2.0 * ULP);
    Ok(())
}

#[test]
fn division_rounds_whole_numbers_down_exactly() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[5], Kind::Integer, Some(-1e9..=1e9))?;
    let nothing = graph.input("nothing", SERVER, &[], Kind::Bool, None)?;
    let x = graph.add(x, nothing)?;
    let (sevenths, eighths) =
        (graph.apply(Function::DivFloor(7), x)?, graph.apply(Function::Trunc(3), x)?);
    let plan = Plan::new(&graph, &[("7", sevenths), ("8", eighths)], &Options::default())?;
    let values = [-1e9, -8.0, -7.0, 6.0, 999_999_994.0];
    let inputs = [named([("x", vector(&values))]), named([("nothing", Array::scalar(0.0))])];
    let [results, _] = run_local(Config::default(), async |party| {
        let outputs = plan.run(party, &inputs[party.role().index()]).await?;
        Ok([outputs[0].reveal(party).await?, outputs[1].reveal(party).await?])
    })?;
    assert_eq!(results, [7, 8].map(|d| vector(&values.map(|x| (x as i64).div_euclid(d) as f64))));
    assert!(graph.apply(Function::DivFloor(0), x).is_err());
    Ok(())
}

#[test]
fn a_function_of_ones_own_gets_a_table_and_cannot_be_sent() -> Result<()> {
    let mut graph = Graph::new();
    let x = graph.input("x", CLIENT, &[3], Kind::Real, Some(-2.0..=2.0))?;
    let y = graph.smooth(libm::cosh, x).and_then(|y| graph.apply(Function::Log, y))?;
    let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
    assert!(Plan::decode(&plan.encode()).unwrap_err().to_string().contains("cannot be sent"));

    let values = [-2.0, 0.0, 1.25];
    let inputs = [named([("x", vector(&values))]), Inputs::new()];
    let [result, _] = run_local(Config::default(), async |party| {
        plan.run(party, &inputs[party.role().index()]).await?[0].reveal(party).await
    })?;
    assert!(distance(&result, &vector(&values.map(|x| x.cosh().ln()))) < 2.0 * ULP);

    let undefined = graph.smooth(libm::log, x)?;
    let error = Plan::new(&graph, &[("y", undefined)], &Options::default()).unwrap_err();
    assert!(error.to_string().contains("not finite on all of -2..2"), "{error}");
    Ok(())
}

#[test]
fn the_parties_cannot_take_two_results_for_each_other() -> Result<()> {
    let mut graph = Graph::new();
    let x = shared_input(&mut graph, 2, 1.0)?;
    let outputs = [("x", x), ("-x", graph.negate(x)?)];
    let plan = Plan::new(&graph, &outputs, &Options::default())?;
    let inputs = [named([("x", vector(&[0.5, 1.0]))]), Inputs::new()];
    for as_operand in [false, true] {
        let errors = run_local(Config::default(), async |party| {
            let own = party.role().index();
            let result = plan.run(party, &inputs[own]).await?.remove(own);
            let mut next = Graph::new();
            let y = next.shared("y", &result)?;
            let next = Plan::new(&next, &[("y", y)], &Options::default())?;
            Ok(match as_operand {
                true => next.run(party, &Inputs::new()).await.unwrap_err().to_string(),
                false => result.reveal(party).await.unwrap_err().to_string(),
            })
        })?;
        let word = if as_operand { "plan=" } else { "operand-and-local-steps=" };
        assert!(errors.iter().all(|error| error.contains(word)), "{errors:?}");
    }
    Ok(())
}

#[test]
fn a_block_is_computed_only_for_the_tokens_that_are_read() -> Result<()> {
    let (mut graph, all) = encoder(2, 0)?;
    let last = graph.scalar(-1.0)?;
    for (y, tokens) in [(graph.gather(all, last, 0)?, 1), (graph.slice(all, 0, 4, 3, -2)?, 3)] {
        let plan = Plan::new(&graph, &[("y", y)], &Options::default())?;
        let steps = plan.steps();
        let shapes = |operation| {
            let steps = steps.iter().filter(|step| step.operation == operation);
            steps.map(|step| step.shape).collect::<Vec<_>>()
        };
        assert_eq!(shapes("softmax"), [[2, 6, 6], [2, tokens, 6]]);
        assert_eq!(shapes("gelu"), [[6, 32], [tokens, 32]]);
        assert!(steps.iter().all(|step| step.bits <= 56));
        assert!(
            distance(&query(&plan, &sentence())?.0, &graph.evaluate(&sentence(), &[y])?[0]) < 0.01
        );
    }
    Ok(())
}
