//! Seeded random graphs, with inputs that favour the ends of their ranges.

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use crate::shape::{columns, size};
use crate::{Array, Function, Graph, Holder, Inputs, Kind, Options, Result, Role, Tensor, Window};

pub struct Case {
    pub graph: Graph,
    pub outputs: Vec<Tensor>,
    pub options: Options,
    pub inputs: [Inputs; 2],
    pub planner: Role,
    rng: ChaCha20Rng,
    pool: Vec<Tensor>,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut case = Self {
            graph: Graph::new(),
            outputs: Vec::new(),
            options: Options::default().frac([12, 12, 8, 16, 20][seed as usize % 5]),
            inputs: Default::default(),
            planner: [Role::One, Role::Zero][seed as usize % 2],
            rng: ChaCha20Rng::seed_from_u64(seed),
            pool: Vec::new(),
        };
        let shape: Vec<_> = (0..=case.below(3)).map(|_| 1 + case.below(4)).collect();
        let kind = case.pick(&[Kind::Real, Kind::Real, Kind::Real, Kind::Integer]);
        let [a, b] = [Role::Zero, Role::One].map(|owner| case.input(owner, &shape, kind).unwrap());
        case.pool = vec![case.graph.add(a, b).unwrap()];
        while case.pool.len() < 9 {
            let x = case.recent();
            match case.grow(x) {
                Ok(y) if (1..200).contains(&size(case.graph.shape(y))) => case.pool.push(y),
                _ => {}
            }
        }
        // Where only a part of a result is read, no more is computed.
        let shape = case.graph.shape(case.pool[8]).to_vec();
        if seed % 4 == 1 && !shape.is_empty() {
            let axis = case.below(shape.len());
            let start = case.below(shape[axis]);
            case.pool[8] = case.graph.slice(case.pool[8], axis, start, 1, 1).unwrap();
        }
        let second = if seed % 4 == 1 { 0 } else { 4 + case.below(4) };
        case.outputs = vec![case.pool[8], case.pool[second]];
        if seed.is_multiple_of(3) {
            let sample = case.inputs.iter().flatten().map(|(k, v)| (k.clone(), v.clone()));
            case.options = case.options.sample(sample.collect());
        }
        case
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.rng.next_u32() as usize % count
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn recent(&mut self) -> Tensor {
        let back = self.pick(&[0, 0, 0, 1, 2]);
        self.pool[(self.pool.len() - 1).saturating_sub(back)]
    }

    fn values(&mut self, shape: &[usize], (low, high): (f64, f64), kind: Kind) -> Array {
        let value = |_| {
            let part = f64::from(self.rng.next_u32()) / f64::from(u32::MAX);
            let value = self.pick(&[low, high, low + part * (high - low)]);
            if kind == Kind::Real { value } else { value.round() }
        };
        Array::of(shape, (0..size(shape)).map(value).collect())
    }

    fn input_within(
        &mut self,
        owner: Role,
        shape: &[usize],
        kind: Kind,
        range: (f64, f64),
    ) -> Result<Tensor> {
        let (name, values) =
            (format!("x{}", self.graph.nodes.len()), self.values(shape, range, kind));
        let x = self.graph.input(&name, owner, shape, kind, Some(range.0..=range.1))?;
        self.inputs[owner.index()].insert(name, values);
        Ok(x)
    }

    fn input(&mut self, owner: Role, shape: &[usize], kind: Kind) -> Result<Tensor> {
        let range = match kind {
            Kind::Bool => (0.0, 1.0),
            Kind::Integer => self.pick(&[(0.0, 3.0), (-2.0, 2.0)]),
            Kind::Real => {
                self.pick(&[(-1.0, 1.0), (-3.3, 0.7), (0.1, 2.0), (-40.0, 64.0), (-0.01, 0.02)])
            }
        };
        self.input_within(owner, shape, kind, range)
    }

    /// A new operand: public, weights, either party's input, or shared.
    fn operand(&mut self, shape: &[usize], kind: Kind) -> Result<Tensor> {
        let scale = self.pick(&[0.003, 0.5, 1.0, 6.0]);
        let range = if kind == Kind::Real { (-scale * 0.9, scale) } else { (0.0, 1.0) };
        let (values, owner) =
            (self.values(shape, range, kind), self.pick(&[Role::Zero, Role::One]));
        match self.below(6) {
            0 => self.graph.constant(values),
            1..4 => self.graph.weights(self.planner, values),
            4 => self.input(owner, shape, kind),
            _ => {
                let (a, b) =
                    (self.input(owner, shape, kind)?, self.input(owner.peer(), shape, kind)?);
                if kind == Kind::Bool { self.graph.xor(a, b) } else { self.graph.subtract(a, b) }
            }
        }
    }

    /// An operand that broadcasts with `x`.
    fn partner(&mut self, x: Tensor, kind: Kind) -> Result<Tensor> {
        let mut shape = self.graph.shape(x).to_vec();
        shape.drain(..self.below(shape.len() + 1));
        shape.iter_mut().filter(|_| self.below(5) == 0).for_each(|len| *len = 1);
        if self.below(4) == 0 { Ok(self.recent()) } else { self.operand(&shape, kind) }
    }

    fn grow(&mut self, x: Tensor) -> Result<Tensor> {
        let shape = self.graph.shape(x).to_vec();
        let (axis, keep) = (self.below(shape.len().max(1)), self.below(2) == 0);
        let kind = self.pick(&[Kind::Real, Kind::Real, Kind::Real, Kind::Bool, Kind::Integer]);
        let (y, width) = (self.partner(x, kind)?, 1 + self.below(4));
        match self.below(29) {
            0 => self.graph.add(x, y),
            1 => self.graph.subtract(y, x),
            2 | 3 => self.graph.multiply(x, y),
            4 => {
                let ops = [
                    Graph::maximum,
                    Graph::minimum,
                    Graph::less,
                    Graph::equal,
                    Graph::or,
                    Graph::less_equal,
                ];
                self.pick(&ops)(&mut self.graph, x, y)
            }
            5 => {
                let condition = self.partner(x, Kind::Bool)?;
                self.graph.select(condition, x, y)
            }
            6 => {
                let range = self.pick(&[(0.25, 9.0), (-5.0, -0.3)]);
                let divisor = self.graph.clamp(y, range.0..=range.1)?;
                if keep {
                    self.graph.divide(x, divisor)
                } else {
                    self.graph.apply(Function::Recip, divisor)
                }
            }
            7..=9 | 26.. => self.function(x),
            10 => {
                let ops = [
                    Graph::sum,
                    Graph::mean,
                    Graph::max,
                    Graph::min,
                    Graph::argmax,
                    Graph::logsumexp,
                ];
                self.pick(&ops)(&mut self.graph, x, axis, keep)
            }
            11 => self.pick(&[Graph::cumsum, Graph::log_softmax])(&mut self.graph, x, axis),
            12 => self.attend(x, axis),
            13 | 14 => self.normalise(x),
            15 => {
                let matrix = self.operand(&[columns(&shape), width], kind)?;
                self.graph.matmul(x, matrix)
            }
            16 => {
                let rows = shape.iter().rev().nth(1).copied().unwrap_or(columns(&shape));
                let matrix = self.operand(&[width, rows], kind)?;
                self.graph.matmul(matrix, x)
            }
            17 if !shape.is_empty() => self
                .graph
                .swap(x, axis, 0)
                .and_then(|x| self.graph.pad(x, &vec![(1, 0); shape.len()], 0.3)),
            18 => self.graph.slice(x, axis, width - 1, width.div_ceil(2), -2),
            19 => self.graph.concat(&[x, y, x], axis),
            20 => self.look_up(x, axis),
            21 | 22 => self.convolve(x),
            23 => {
                let factor = self.pick(&[0.125, -0.5, 0.3, 7.0]);
                let (square, factor) = (self.graph.multiply(x, x)?, self.graph.scalar(factor)?);
                let (scaled, other) =
                    (self.graph.multiply(square, factor)?, self.graph.multiply(x, y)?);
                let sum = self.graph.subtract(scaled, other)?;
                self.graph.sum(sum, axis, keep)
            }
            24 => {
                let greatest = self.graph.max(x, axis, true)?;
                self.graph.subtract(x, greatest)
            }
            _ => {
                let (low, high) = self.pick(&[
                    (0.0, f64::INFINITY),
                    (-0.7, 0.2),
                    (f64::NEG_INFINITY, 1.0),
                    (90.0, 99.0),
                ]);
                self.graph.clamp(x, low..=high)
            }
        }
    }

    fn function(&mut self, x: Tensor) -> Result<Tensor> {
        use Function::{DivFloor, LeakyRelu, Pow, Power, Trunc};
        let others =
            [Power(0.7), Pow(3.0), Pow(4.0), Pow(-2.0), Pow(-0.3), Pow(1.5), LeakyRelu(-0.3)];
        let function = self.pick(&[Function::NAMED, &others, &[DivFloor(3), Trunc(2)]].concat());
        let x = match function {
            Function::Asin | Function::Acos | Pow(3.0 | 4.0) => self.graph.clamp(x, -1.0..=1.0)?,
            Function::Log | Function::Log1p | Function::Rsqrt | Function::Recip | Pow(_) => {
                self.graph.clamp(x, 0.05..=1e3)?
            }
            Function::Sqrt | Function::ExpNeg => self.graph.apply(Function::Abs, x)?,
            Function::Exp | Function::Expm1 | Power(_) => self.graph.clamp(x, -9.0..=4.0)?,
            _ => x,
        };
        self.graph.apply(function, x)
    }

    /// A softmax, perhaps masked, and its product with some values.
    fn attend(&mut self, x: Tensor, axis: usize) -> Result<Tensor> {
        let keep = self.partner(x, Kind::Bool)?;
        let (never, zero) = (self.graph.scalar(f64::NEG_INFINITY)?, self.graph.scalar(0.0)?);
        let scores = match self.below(3) {
            0 => x,
            1 => self.graph.select(keep, x, never)?,
            _ => self.graph.select(keep, zero, never).and_then(|mask| self.graph.add(x, mask))?,
        };
        let weights = self.graph.softmax(scores, axis)?;
        let mut shape = self.graph.shape(weights).to_vec();
        let inner = columns(&shape);
        shape.truncate(shape.len().saturating_sub(2));
        let values = self.operand(&[&shape, &[inner, 2][..]].concat(), Kind::Real)?;
        self.graph.matmul(weights, values)
    }

    /// A norm with gain and offset, and two products of it.
    fn normalise(&mut self, x: Tensor) -> Result<Tensor> {
        let shape = self.graph.shape(x).to_vec();
        let (last, width) = (shape.len().saturating_sub(1), columns(&shape));
        let normal =
            self.pick(&[Graph::layer_norm, Graph::rms_norm])(&mut self.graph, x, last, 1e-5)?;
        let (gain, offset) =
            (self.operand(&[width], Kind::Real)?, self.operand(&[width], Kind::Real)?);
        let y = self.graph.multiply(gain, normal).and_then(|y| self.graph.add(y, offset))?;
        let y = self.graph.reshape(y, &[size(&shape) / width, width])?;
        let (left, right) =
            (self.operand(&[width, 2], Kind::Real)?, self.operand(&[width, 3], Kind::Real)?);
        let products = [self.graph.matmul(y, left)?, self.graph.matmul(y, right)?];
        self.graph.concat(&products, 1)
    }

    fn look_up(&mut self, x: Tensor, axis: usize) -> Result<Tensor> {
        if self.below(2) == 0 {
            let rows = self.graph.length(x, axis, "gather")? as f64;
            let owner = self.pick(&[Role::Zero, Role::One]);
            let indices = self.input_within(owner, &[3], Kind::Integer, (-rows, rows - 1.0))?;
            return self.graph.gather(x, indices, axis);
        }
        let rows = self.graph.length(x, axis, "gather")?;
        let (table, mut indices) =
            (self.operand(&[rows, 2], Kind::Real)?, self.graph.argmax(x, axis, false)?);
        if self.below(2) == 0 && self.graph.holder(indices) == Holder::Shared {
            indices = self.graph.negate(indices)?;
        }
        self.graph.gather(table, indices, 0)
    }

    /// A convolution with a batch norm, and a pool.
    fn convolve(&mut self, x: Tensor) -> Result<Tensor> {
        let shape = crate::shape::ranked(self.graph.shape(x), 4);
        let x = self.graph.reshape(x, &shape)?;
        let windows = [(); 2].map(|()| Window {
            size: 1 + self.below(2),
            stride: 1 + self.below(2),
            dilation: 1 + self.below(2),
            padding: (self.below(2), self.below(2)),
        });
        let groups = self.pick(&[1, shape[1]]);
        let kernels = [2 * groups, shape[1] / groups, windows[0].size, windows[1].size];
        let kernels = self.operand(&kernels, Kind::Real)?;
        let y = self.graph.conv(x, kernels, &windows, groups)?;
        let (mean, scale) = (
            self.operand(&[2 * groups, 1, 1], Kind::Real)?,
            self.operand(&[2 * groups, 1, 1], Kind::Real)?,
        );
        let y = self.graph.subtract(y, mean).and_then(|y| self.graph.multiply(y, scale))?;
        let pool = [Window { padding: (1, 0), ..Window::new(2) }; 2];
        match self.below(3) {
            0 => self.graph.max_pool(y, &pool),
            1 => self.graph.average_pool(y, &pool, false),
            _ => Ok(y),
        }
    }
}
