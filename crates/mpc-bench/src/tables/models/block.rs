//! `bert-block`: one encoder block of BERT-base, from the input of a layer norm to that of the next
//! but one. Party 1's weights are seeded, and scaled so that the proved ranges have the exponents of
//! the pretrained model's widest block.

use std::sync::Mutex;

use chacha20::ChaCha8Rng;
use mpc_funcs::prims::Shares;
use mpc_funcs::{Fixed, Format, Function, Party, Result, Role};
use mpc_graph::{Array, Graph, Inputs, Options, Plan, Shared, Step, Tensor};
use rand_core::{Rng, SeedableRng};

use super::layers::{Layers, by_operation};
use crate::row::Row;
use crate::task::{Part, Running, Task, Workload};
use crate::values::{FRAC, ONE};

const WIDTH: usize = 768;
const HEADS: usize = 12;
const HIDDEN: usize = 3072;
const TOKENS: usize = 128;

/// The raw range of the block's input.
const INPUT: i64 = 8192 * ONE - 1;

pub(super) fn row() -> Row {
    static BLOCK: Block = Block { plan: Mutex::new(None), layers: Layers::new() };
    let row = Row::new("models", "bert-block", Task::Other(&BLOCK), 37, -INPUT..=INPUT);
    row.elements(TOKENS * WIDTH).sampled(-4, 4).ceiling(400.0)
}

#[derive(Debug)]
struct Block {
    /// The plan for the coming run, if it was made before the clock started.
    plan: Mutex<Option<Plan>>,
    layers: Layers,
}

impl Workload for Block {
    fn columns(&self) -> usize {
        WIDTH
    }

    fn prepare(&self, x: &Fixed) -> Result<()> {
        *self.plan.lock().unwrap() = Some(plan(x)?);
        Ok(())
    }

    fn run<'a>(&'a self, party: &'a mut Party, x: &'a Fixed) -> Running<'a> {
        Box::pin(self.apply(party, x))
    }

    fn parts(&self) -> Vec<Part> {
        self.layers.parts()
    }

    fn expected(&self, raw: &[i64]) -> Vec<f64> {
        let in_the_clear = || {
            let format = Format::new(37, FRAC)?;
            let (graph, y) = block(&Fixed::from_shares(vec![0; raw.len()], format)?)?;
            let x = raw.iter().map(|&raw| format.decode(raw)).collect();
            let inputs = Inputs::from([("x".into(), Array::new(&[raw.len() / WIDTH, WIDTH], x)?)]);
            graph.evaluate(&inputs, &[y])
        };
        let results = in_the_clear().expect("the block is a valid graph");
        results[0].values().iter().map(|value| value * ONE as f64).collect()
    }

    /// No bound is proved for a whole block. This tells a working run from a broken one: the results
    /// have a standard deviation of about 20,000 ULP.
    fn tolerance(&self) -> f64 {
        1000.0
    }
}

impl Block {
    async fn apply(&self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let prepared = self.plan.lock().unwrap().take();
        let plan = prepared.map_or_else(|| plan(x), Ok)?;
        self.layers.clear();
        self.layers.run(party, &plan, &Inputs::new(), kind).await
    }
}

fn kind<'a>(step: &Step<'a>) -> &'a str {
    match by_operation(step) {
        "matmul" => step.name,
        kind => kind,
    }
}

/// The seeds are public, so each party plans for itself. Only party 1 runs with the weights.
fn plan(x: &Fixed) -> Result<Plan> {
    let (graph, y) = block(x)?;
    Plan::new(&graph, &[("y", y)], &Options::default())
}

fn block(x: &Fixed) -> Result<(Graph, Tensor)> {
    let mut model = Model { graph: Graph::new(), rng: ChaCha8Rng::seed_from_u64(1) };
    let x = model.graph.shared("x", &Shared::new(x.clone(), &[x.len() / WIDTH, WIDTH])?)?;
    let x = model.norm(x)?;
    let attended = model.attention(x)?;
    let x = model.graph.add(x, attended)?;

    let x = model.norm(x)?;
    let hidden = model.dense(x, HIDDEN, 0.1, 6.0)?;
    let hidden = model.graph.apply(Function::Gelu, hidden)?;
    let mixed = model.dense(hidden, WIDTH, 0.16, 1.0)?;
    let y = model.graph.add(x, mixed)?;
    Ok((model.graph, y))
}

struct Model {
    graph: Graph,
    rng: ChaCha8Rng,
}

impl Model {
    fn attention(&mut self, x: Tensor) -> Result<Tensor> {
        let tokens = self.graph.shape(x)[0];
        let mut heads = |order: [usize; 3]| {
            let projected = self.dense(x, WIDTH, 0.09, 1.0)?;
            let split = self.graph.reshape(projected, &[tokens, HEADS, WIDTH / HEADS])?;
            self.graph.transpose(split, &order)
        };
        let (queries, keys, values) = (heads([1, 0, 2])?, heads([1, 2, 0])?, heads([1, 0, 2])?);

        let graph = &mut self.graph;
        graph.label("attention products");
        let (scores, scale) = (graph.matmul(queries, keys)?, graph.scalar(0.125)?);
        let scores = graph.multiply(scores, scale)?;
        let weights = graph.softmax(scores, 2)?;
        let mixed = graph.matmul(weights, values)?;
        let mixed = graph.transpose(mixed, &[1, 0, 2])?;
        let mixed = graph.reshape(mixed, &[tokens, WIDTH])?;
        self.dense(mixed, WIDTH, 0.08, 1.0)
    }

    fn norm(&mut self, x: Tensor) -> Result<Tensor> {
        let normal = self.graph.layer_norm(x, 1, 1e-12)?;
        let gain = self.weights(&[WIDTH], |_, draw| 0.9 + 0.2 * draw)?;
        let offset = self.weights(&[WIDTH], |_, draw| 0.1 * draw)?;
        let scaled = self.graph.multiply(normal, gain)?;
        self.graph.add(scaled, offset)
    }

    /// Weights within ±`scale`, but for one of 1.5, and a first column that is `first` times larger.
    fn dense(&mut self, x: Tensor, columns: usize, scale: f64, first: f64) -> Result<Tensor> {
        let weight = |index: usize, draw: f64| match index {
            1 => 1.5,
            _ if index.is_multiple_of(columns) => first * scale * draw,
            _ => scale * draw,
        };
        self.graph.label("products with weights");
        let matrix = self.weights(&[self.graph.shape(x)[1], columns], weight)?;
        let bias = self.weights(&[columns], |_, draw| 0.1 * draw)?;
        let product = self.graph.matmul(x, matrix)?;
        self.graph.add(product, bias)
    }

    /// `value` is given each index, and a uniform draw from -1 to 1.
    fn weights(&mut self, shape: &[usize], value: impl Fn(usize, f64) -> f64) -> Result<Tensor> {
        let mut draw = || f64::from(self.rng.next_u32() as i32) / -f64::from(i32::MIN);
        let values = (0..shape.iter().product()).map(|index| value(index, draw())).collect();
        self.graph.weights(Role::One, Array::new(shape, values)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_proved_ranges_are_those_of_the_pretrained_model() -> Result<()> {
        let x = Fixed::from_shares(vec![0; 2 * WIDTH], Format::new(37, FRAC)?)?;
        let plan = plan(&x.assume_raw_range(-INPUT..=INPUT)?)?;
        let steps = plan.steps();
        let exponent = |index: usize| steps[index].range.as_ref().unwrap().end().log2().ceil();
        let first = |operation| steps.iter().position(|step| step.operation == operation).unwrap();
        let operands = [first("matmul"), first("softmax") - 1, first("gelu") - 1, steps.len() - 1];
        assert_eq!(operands.map(exponent), [6.0, 14.0, 8.0, 13.0]);
        Ok(())
    }
}
