//! Small models, and a run of one between a client and a server.

use mpc_graph::{
    Array, Config, Function, Graph, Inputs, Kind, Plan, Result, Role, Tensor, run_local,
};

pub const CLIENT: Role = Role::Zero;
pub const SERVER: Role = Role::One;
pub const ULP: f64 = 1.0 / 4096.0;

/// Values within ±`scale` that look random.
pub fn noise(shape: &[usize], scale: f64, seed: usize) -> Array {
    let value = |index: usize| scale * (((index + 977 * seed) as f64).powi(2) * 0.618).sin();
    Array::new(shape, (0..shape.iter().product()).map(value).collect()).unwrap()
}

pub fn named<const N: usize>(inputs: [(&str, Array); N]) -> Inputs {
    inputs.into_iter().map(|(name, array)| (name.into(), array)).collect()
}

pub fn vector(values: &[f64]) -> Array {
    Array::new(&[values.len()], values.to_vec()).unwrap()
}

/// A shared vector: the client's `x`, within ±`peak`, plus a zero of the server's.
pub fn shared_input(graph: &mut Graph, len: usize, peak: f64) -> Result<Tensor> {
    let x = graph.input("x", CLIENT, &[len], Kind::Real, Some(-peak..=peak))?;
    let zero = graph.weights(SERVER, Array::scalar(0.0))?;
    graph.add(x, zero)
}

pub fn dense(
    graph: &mut Graph,
    x: Tensor,
    columns: usize,
    scale: f64,
    seed: usize,
) -> Result<Tensor> {
    let inner = *graph.shape(x).last().unwrap();
    let weights = graph.weights(SERVER, noise(&[inner, columns], scale, seed))?;
    let bias = graph.weights(SERVER, noise(&[columns], 0.1, seed + 1))?;
    let product = graph.matmul(x, weights)?;
    graph.add(product, bias)
}

/// An encoder of some blocks over `ids` and `mask`, six of each, as exporters write it.
pub fn encoder(blocks: usize, seed: usize) -> Result<(Graph, Tensor)> {
    const WIDTH: usize = 16;
    let norm = |graph: &mut Graph, x: Tensor| {
        let gain = graph.weights(SERVER, noise(&[WIDTH], 1.5, 5))?;
        let offset = graph.weights(SERVER, noise(&[WIDTH], 0.2, 6))?;
        let normal = graph.layer_norm(x, 1, 1e-12)?;
        let scaled = graph.multiply(normal, gain)?;
        graph.add(scaled, offset)
    };
    let mut graph = Graph::new();
    let g = &mut graph;
    let ids = g.input("ids", CLIENT, &[6], Kind::Integer, None)?;
    let mask = g.input("mask", CLIENT, &[6], Kind::Integer, None)?;
    let (one, huge) = (g.scalar(1.0)?, g.scalar(f32::MIN.into())?);
    let mask = g.subtract(one, mask).and_then(|padding| g.multiply(padding, huge))?;
    let table = g.weights(SERVER, noise(&[50, WIDTH], 1.0, seed))?;
    let mut x = g.gather(table, ids, 0).and_then(|x| norm(g, x))?;
    for block in 0..blocks {
        let mut heads = |order: [usize; 3], index: usize| {
            let projected = dense(g, x, WIDTH, 0.3, seed + 10 * block + index)?;
            g.reshape(projected, &[6, 2, WIDTH / 2]).and_then(|split| g.transpose(split, &order))
        };
        let (q, k, v) = (heads([1, 0, 2], 0)?, heads([1, 2, 0], 2)?, heads([1, 0, 2], 4)?);
        let (scores, root) = (g.matmul(q, k)?, g.scalar(8f64.sqrt())?);
        let scores = g.divide(scores, root).and_then(|scores| g.add(scores, mask))?;
        let mixed = g.softmax(scores, 2).and_then(|weights| g.matmul(weights, v))?;
        let mixed =
            g.transpose(mixed, &[1, 0, 2]).and_then(|mixed| g.reshape(mixed, &[6, WIDTH]))?;
        let attended = dense(g, mixed, WIDTH, 0.3, seed + 6)?;
        x = g.add(x, attended).and_then(|x| norm(g, x))?;
        let hidden = dense(g, x, 32, 0.3, seed + 7).and_then(|x| g.apply(Function::Gelu, x))?;
        let mixed = dense(g, hidden, WIDTH, 0.3, seed + 8)?;
        x = g.add(x, mixed).and_then(|x| norm(g, x))?;
    }
    Ok((graph, x))
}

pub fn sentence() -> Inputs {
    named([
        ("ids", vector(&[3., 49., 0., 17., 0., 0.])),
        ("mask", vector(&[1., 1., 1., 1., 0., 0.])),
    ])
}

/// The first output as the client learns it, from the decoded plan, and the bytes of the run.
pub fn query(plan: &Plan, inputs: &Inputs) -> Result<(Array, u64)> {
    let published = Plan::decode(&plan.encode())?;
    let [(answer, bytes), (nothing, _)] = run_local(Config::default(), async |party| {
        let outputs = match party.role() {
            CLIENT => published.run(party, inputs).await?,
            SERVER => plan.run(party, &Inputs::new()).await?,
        };
        let bytes = party.stats().bytes();
        Ok((outputs[0].reveal_to(party, CLIENT).await?, bytes))
    })?;
    assert!(nothing.is_none());
    Ok((answer.unwrap(), bytes))
}

pub fn distance(a: &Array, b: &Array) -> f64 {
    assert_eq!(a.shape(), b.shape());
    a.values()
        .iter()
        .zip(b.values())
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}
