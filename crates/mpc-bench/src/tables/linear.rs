//! Linear layers: the table `linear` at the sizes of BERT-base and ResNet-50, and the table
//! `products`, with small ones that take each way through RLWE for the regression check.

use mpc_funcs::ot::kernel::memcheck;
use mpc_funcs::prims::Shares;
use mpc_funcs::{Fixed, Indices, Operand, Party, Private, Product, Result, Role, Window, lookup};

use crate::row::Row;
use crate::task::{EXACT, Running, Task, Workload};
use crate::values::{ONE, shares};

/// Inputs are within ± this.
const INPUT: i64 = 31;

pub(super) fn rows() -> Vec<Row> {
    const PRIVATE: Layer = Layer::matrices(1, 768, 768, Weights::Private);
    const SHARED: Layer = Layer::matrices(1, 768, 768, Weights::Shared(1));
    const HEADS: Layer = Layer::matrices(12, 64, 128, Weights::Shared(INPUT));
    const CONVOLUTION: Layer = Layer::convolution(64, 56);
    const LOOKUP: Layer = Layer::lookup(30_522, 768);
    let row = |name, layer: &'static Layer, rows| {
        layer.row("linear", name, 37).elements(rows * layer.columns())
    };
    vec![
        row("private", &PRIVATE, 128).ceiling(8.0),
        row("shared", &SHARED, 128).ceiling(16.0),
        row("shared x10", &SHARED, 1280),
        row("heads", &HEADS, 128).ceiling(25.0),
        row("convolution", &CONVOLUTION, 1).ceiling(8.0),
        row("lookup", &LOOKUP, 128).ceiling(25.0),
    ]
}

pub(super) fn small_rows() -> Vec<Row> {
    const PRIVATE: Layer = Layer::matrices(1, 32, 256, Weights::Private);
    const HEADS: Layer = Layer::matrices(2, 24, 40, Weights::Shared(INPUT));
    const WIDE: Layer = Layer::matrices(1, 32, 32, Weights::Shared(1 << 18));
    const CONVOLUTION: Layer = Layer::convolution(8, 12);
    const LOOKUP: Layer = Layer::lookup(200, 8);
    let layers: [(_, &Layer, _); 5] = [
        ("private", &PRIVATE, 37),
        ("heads", &HEADS, 37),
        ("wide", &WIDE, 54),
        ("convolution", &CONVOLUTION, 37),
        ("lookup", &LOOKUP, 37),
    ];
    layers
        .map(|(name, layer, bits)| layer.row("products", name, bits).elements(layer.columns() << 7))
        .into()
}

/// A row's inputs are the left operand. The right one is pseudo-random, and is made while the clock runs.
#[derive(Debug)]
struct Layer {
    form: Form,
    weights: Weights,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    Matrices {
        batch: usize,
        inner: usize,
        columns: usize,
    },
    /// 3 x 3 with padding, on square images, with as many filters as channels.
    Convolution {
        channels: usize,
        side: usize,
    },
    /// Party 0 looks up one row for each input, whatever its value.
    Lookup {
        rows: usize,
        columns: usize,
    },
}

#[derive(Clone, Copy, Debug)]
enum Weights {
    /// Party 1's, within ±1.
    Private,
    /// Within ± so much.
    Shared(i64),
}

impl Layer {
    const fn matrices(batch: usize, inner: usize, columns: usize, weights: Weights) -> Self {
        Self { form: Form::Matrices { batch, inner, columns }, weights }
    }

    const fn convolution(channels: usize, side: usize) -> Self {
        Self { form: Form::Convolution { channels, side }, weights: Weights::Private }
    }

    const fn lookup(rows: usize, columns: usize) -> Self {
        Self { form: Form::Lookup { rows, columns }, weights: Weights::Private }
    }

    fn row(&'static self, table: &'static str, name: &str, bits: u32) -> Row {
        Row::new(table, name, Task::Other(self), bits, -INPUT * ONE..=INPUT * ONE)
    }

    /// The greatest raw weight.
    fn peak(&self) -> i64 {
        match self.weights {
            Weights::Private => ONE,
            Weights::Shared(peak) => peak * ONE,
        }
    }

    /// The number of weights.
    fn len(&self) -> usize {
        match self.form {
            Form::Matrices { batch, inner, columns } => batch * inner * columns,
            Form::Convolution { channels, .. } => channels * channels * 9,
            Form::Lookup { rows, columns } => rows * columns,
        }
    }

    fn weight(&self, index: usize) -> i64 {
        below(2 * self.peak() as u64 + 1, index) as i64 - self.peak()
    }

    async fn apply(&self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let (format, count, role) = (x.format(), x.len() / self.columns(), party.role());
        let len = self.len();
        let (shared, private);
        let y: Operand = match self.weights {
            Weights::Shared(_) => {
                let share = |index: usize| match role {
                    Role::Zero => scramble(!index),
                    Role::One => (self.weight(index) as u64).wrapping_sub(scramble(!index)),
                };
                let shares = (0..len).map(|index| format.ring().reduce(share(index))).collect();
                shared = Fixed::from_shares(shares, format)?
                    .assume_raw_range(-self.peak()..=self.peak())?;
                memcheck::mark_secret(shared.shares());
                (&shared).into()
            }
            Weights::Private => {
                let reals = (0..len).map(|index| format.decode(self.weight(index)));
                private = match role {
                    Role::Zero => Private::of_peer(len, format, -1.0..=1.0)?,
                    Role::One => Private::new(&reals.collect::<Vec<_>>(), format, -1.0..=1.0)?,
                };
                (&private).into()
            }
        };

        shares(match self.form {
            Form::Matrices { batch, inner, columns } => {
                Product::matrices(batch, count, inner, columns).apply(party, x, y).await?
            }
            Form::Convolution { channels, side } => {
                let window = Window::new([side; 2], [3; 2]).padding([1; 2], [1; 2]);
                Product::convolution(count, channels, channels, 1, window)
                    .apply(party, x, y)
                    .await?
            }
            Form::Lookup { rows, .. } => {
                let tokens: Vec<_> = (0..count).map(|at| token(rows, at)).collect();
                let indices = match role {
                    Role::Zero => Indices::new(&tokens, rows)?,
                    Role::One => Indices::of_peer(count, rows),
                };
                lookup(party, &indices, y).await?
            }
        })
    }

    /// The exact results, before they are rounded.
    fn exact(&self, x: &[i64]) -> Vec<i64> {
        let weights = || (0..self.len()).map(|index| self.weight(index)).collect::<Vec<_>>();
        match self.form {
            Form::Matrices { batch, inner, columns } => {
                let (weights, rows) = (weights(), x.len() / inner);
                let mut sums = vec![0; rows * columns];
                for (at, x) in x.iter().enumerate() {
                    let (row, term) = (at / inner, at % inner);
                    let weights = &weights[(row / (rows / batch) * inner + term) * columns..];
                    let sums = sums[row * columns..][..columns].iter_mut();
                    sums.zip(weights).for_each(|(sum, weight)| *sum += x * weight);
                }
                sums
            }
            Form::Convolution { channels, side } => {
                let weights = weights();
                let moved =
                    |from: usize, by: usize| (from + by).checked_sub(1).filter(|&to| to < side);
                let sum = |at: usize| {
                    let (plane, row, column) = (at / side / side, at / side % side, at % side);
                    let (filter, image) = (plane % channels, plane / channels);
                    let tap = |tap: usize| {
                        let pixel = moved(row, tap / 3)? * side + moved(column, tap % 3)?;
                        let term = |channel: usize| {
                            x[(image * channels + channel) * side * side + pixel]
                                * weights[(filter * channels + channel) * 9 + tap]
                        };
                        Some((0..channels).map(term).sum::<i64>())
                    };
                    (0..9).filter_map(tap).sum()
                };
                (0..x.len()).map(sum).collect()
            }
            Form::Lookup { rows, columns } => {
                let entry =
                    |at: usize| self.weight(token(rows, at / columns) * columns + at % columns);
                (0..x.len() * columns).map(|at| ONE * entry(at)).collect()
            }
        }
    }
}

impl Workload for Layer {
    fn columns(&self) -> usize {
        match self.form {
            Form::Matrices { batch, inner, .. } => batch * inner,
            Form::Convolution { channels, side } => channels * side * side,
            Form::Lookup { .. } => 1,
        }
    }

    fn run<'a>(&'a self, party: &'a mut Party, x: &'a Fixed) -> Running<'a> {
        Box::pin(self.apply(party, x))
    }

    fn expected(&self, raw: &[i64]) -> Vec<f64> {
        self.exact(raw).into_iter().map(|sum| sum as f64 / ONE as f64).collect()
    }

    fn tolerance(&self) -> f64 {
        if matches!(self.form, Form::Lookup { .. }) { EXACT } else { 1.0 }
    }
}

fn token(rows: usize, at: usize) -> usize {
    below(rows as u64, !at) as usize
}

/// A pseudo-random number below `limit` for each index.
fn below(limit: u64, index: usize) -> u64 {
    ((u128::from(scramble(index)) * u128::from(limit)) >> 64) as u64
}

fn scramble(index: usize) -> u64 {
    let mix = |word: u64| (word ^ word >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(index as u64))
}

#[cfg(test)]
mod tests {
    use mpc_funcs::Config;

    use crate::seeded::price;

    #[test]
    fn every_row_is_under_its_ceiling() {
        for (row, ceiling) in super::rows().iter().filter_map(|row| Some((row, row.ceiling?))) {
            let cost = price(row, Config::default(), row.elements).unwrap();
            assert!(cost.bytes as f64 <= ceiling * f64::from(1 << 20), "{}: {cost:?}", row.id());
            assert!(row.name != "private" || cost.flights <= 24, "{cost:?}");
        }
    }
}
