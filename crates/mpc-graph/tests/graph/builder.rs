//! The builder and the cleartext executor, against values worked out by hand.

use mpc_graph::{Array, Function, Graph, Holder, Inputs, Kind, Result, Role, Tensor, Window};

/// Weights that count from 1.
fn counting(graph: &mut Graph, shape: &[usize]) -> Tensor {
    let values = (1..=shape.iter().product::<usize>()).map(|n| n as f64).collect();
    graph.weights(Role::One, Array::new(shape, values).unwrap()).unwrap()
}

#[track_caller]
fn gives(
    from: &[usize],
    build: impl Fn(&mut Graph, Tensor) -> Result<Tensor>,
    shape: &[usize],
    values: &[f64],
) {
    let mut graph = Graph::new();
    let x = counting(&mut graph, from);
    let y = build(&mut graph, x).unwrap();
    let result = graph.evaluate(&Inputs::new(), &[y]).unwrap().remove(0);
    assert_eq!((graph.shape(y), result.shape()), (shape, shape));
    let close = result.values().iter().zip(values).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(close && result.values().len() == values.len(), "{:?}", result.values());
}

#[test]
fn values_move_as_in_numpy() {
    gives(&[2, 3], |g, x| g.transpose(x, &[1, 0]), &[3, 2], &[1., 4., 2., 5., 3., 6.]);
    gives(&[2, 3], |g, x| g.slice(x, 1, 2, 2, -2), &[2, 2], &[3., 1., 6., 4.]);
    gives(&[3], |g, x| g.slice(x, 0, 2, 3, -1), &[3], &[3., 2., 1.]);
    gives(&[2, 1], |g, x| g.broadcast(x, &[1, 2, 2]), &[1, 2, 2], &[1., 1., 2., 2.]);
    gives(&[2, 1], |g, x| g.concat(&[x, x], 1), &[2, 2], &[1., 1., 2., 2.]);
    gives(&[1, 2], |g, x| g.pad(x, &[(1, 0), (0, 1)], 9.), &[2, 3], &[9., 9., 9., 1., 2., 9.]);
    for public in [true, false] {
        let gather = |g: &mut Graph, x| {
            let at = Array::new(&[2, 1], vec![-1., 0.])?;
            let at = if public { g.constant(at) } else { g.weights(Role::One, at) }?;
            g.gather(x, at, 1)
        };
        gives(&[2, 3], gather, &[2, 2, 1], &[3., 1., 6., 4.]);
    }
}

#[test]
fn axes_reduce_as_in_numpy() {
    gives(&[2, 3], |g, x| g.sum(x, 0, false), &[3], &[5., 7., 9.]);
    gives(&[2, 3], |g, x| g.mean(x, 1, true), &[2, 1], &[2., 5.]);
    gives(&[2, 2, 2], |g, x| g.min(x, 0, false), &[2, 2], &[1., 2., 3., 4.]);
    gives(&[2, 3], |g, x| g.argmax(x, 1, false), &[2], &[2., 2.]);
    gives(&[2, 2], |g, x| g.cumsum(x, 0), &[2, 2], &[1., 2., 4., 6.]);
    gives(&[2], |g, x| g.softmax(x, 0), &[2], &[0.268_941_4, 0.731_058_6]);
    gives(&[2], |g, x| g.log_softmax(x, 0), &[2], &[-1.313_261_7, -0.313_261_7]);
    gives(&[2], |g, x| g.logsumexp(x, 0, false), &[], &[2.313_261_7]);
    gives(&[2], |g, x| g.layer_norm(x, 0, 0.75), &[2], &[-0.5, 0.5]);
    gives(&[2], |g, x| g.rms_norm(x, 0, 0.0), &[2], &[0.632_455_5, 1.264_911_1]);
    gives(&[2, 0], |g, x| g.sum(x, 1, false), &[2], &[0., 0.]);
}

#[test]
fn products_follow_numpy() {
    gives(&[2, 2], |g, x| g.matmul(x, x), &[2, 2], &[7., 10., 15., 22.]);
    gives(&[3], |g, x| g.matmul(x, x), &[], &[14.]);
    let from_left = |g: &mut Graph, x| {
        let row = g.constant(Array::new(&[2], vec![1., 10.])?)?;
        g.matmul(row, x)
    };
    gives(&[2, 2, 2], from_left, &[2, 2], &[31., 42., 75., 86.]);
    let outer = |g: &mut Graph, x| {
        let y = counting(g, &[2, 2, 1]);
        g.matmul(x, y)
    };
    gives(&[2, 1, 1, 2], outer, &[2, 2, 1, 1], &[5., 11., 11., 25.]);
    gives(&[3], |g, x| g.pow(x, 5.0), &[3], &[1., 32., 243.]);
    gives(&[2], |g, x| g.pow(x, -2.0), &[2], &[1., 0.25]);
    gives(&[2], |g, x| g.pow(x, 1.5), &[2], &[1., 2.828_427_1]);
}

#[test]
fn windows_slide() {
    let padded = Window { stride: 2, padding: (1, 0), ..Window::new(2) };
    let conv = |g: &mut Graph, x| {
        let kernels = counting(g, &[1, 1, 2, 2]);
        g.conv(x, kernels, &[padded; 2], 1)
    };
    gives(&[1, 1, 3, 3], conv, &[1, 1, 2, 2], &[4., 18., 36., 77.]);
    let grouped = |g: &mut Graph, x| {
        let kernels = counting(g, &[2, 1, 2]);
        g.conv(x, kernels, &[Window { dilation: 2, ..Window::new(2) }], 2)
    };
    gives(&[1, 2, 3], grouped, &[1, 2, 1], &[7., 36.]);
    gives(&[3, 3], |g, x| g.max_pool(x, &[padded; 2]), &[2, 2], &[1., 3., 7., 9.]);
    gives(&[3, 3], |g, x| g.average_pool(x, &[padded; 2], false), &[2, 2], &[1., 2.5, 5.5, 7.]);
    gives(&[3], |g, x| g.average_pool(x, &[padded], true), &[2], &[0.5, 2.5]);
}

#[test]
fn holders_and_kinds_follow_from_the_operands() -> Result<()> {
    let mut graph = Graph::new();
    let ids = graph.input("ids", Role::Zero, &[2], Kind::Integer, None)?;
    let (two, weights) = (graph.scalar(2.0)?, counting(&mut graph, &[2]));
    let (four, mask) = (graph.add(two, two)?, graph.less(ids, two)?);
    let chosen = graph.select(mask, weights, four)?;
    assert_eq!(graph.value(four), Some(&Array::scalar(4.0)));
    assert_eq!((graph.holder(mask), graph.kind(mask)), (Holder::Private(Role::Zero), Kind::Bool));
    assert_eq!((graph.holder(chosen), graph.kind(chosen)), (Holder::Shared, Kind::Real));
    Ok(())
}

#[test]
fn refusals_name_the_node() {
    let mut graph = Graph::new();
    let (x, y) = (counting(&mut graph, &[2, 3]), counting(&mut graph, &[2]));
    graph.label("layer\n1");
    let refusals = [
        (graph.add(x, y), "add `layer?1`: the shapes [2, 3] and [2] do not broadcast"),
        (graph.matmul(x, y), "no matrix product"),
        (graph.sum(x, 2, false), "has no axis 2"),
        (graph.slice(x, 0, 1, 2, 1), "leaves an axis of length 2"),
        (graph.transpose(x, &[0, 0]), "not an order"),
        (graph.broadcast(y, &[1 << 40, 1 << 40, 2]), "at most 268435456 values"),
        (graph.apply(Function::Softmax(3), x), "not an element-wise function"),
        (graph.weights(Role::One, Array::scalar(f64::NAN)), "NaN"),
    ];
    for (result, text) in refusals {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(text) && error.contains("layer?1"), "{error}");
    }
}
