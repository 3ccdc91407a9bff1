//! The protocols of Guo, Liu, Peng, Li, Fu, Liu and Qu, corrected.
//!
//! Under [`Config::paper`](crate::Config::paper), division, exponentials, sine, cosine and softmax
//! run the paper's Algorithms 3 to 6. They exist to reproduce its tables, cost about ten times as
//! much as the default, and are **not** below 1 ULP. [`Separable`] is the general method behind
//! them, and runs under either profile.

pub(crate) mod division;
pub(crate) mod exponential;
mod separable;
pub(crate) mod sine;

pub use self::separable::{Factor, Separable};
use crate::prims::Word;

/// The product of `steps[k]` over the set bits `k` of `share`, as complex numbers. This gives a
/// power or a rotation of a share of any size, in constant time.
fn product_over_bits(share: u64, steps: &[[f64; 2]]) -> [f64; 2] {
    steps.iter().enumerate().fold([1.0, 0.0], |[x, y], (bit, step)| {
        let mask = u64::MAX.when(share >> bit);
        let pick =
            |set: f64, clear: f64| f64::from_bits(set.to_bits() & mask | clear.to_bits() & !mask);
        let [u, v] = [pick(step[0], 1.0), pick(step[1], 0.0)];
        [x * u - y * v, x * v + y * u]
    })
}
