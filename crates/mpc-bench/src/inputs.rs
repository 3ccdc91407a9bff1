//! A row's inputs. They are not secret: both parties derive them, and both shares, from one seed.

use chacha20::ChaCha8Rng;
use mpc_funcs::{Fixed, Result, Role};
use rand_core::{Rng, SeedableRng};

use crate::Row;

#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub row: &'a Row,
    pub elements: usize,
    pub seed: u64,
}

impl Inputs<'_> {
    /// Uniform raw values, each with two uniform shares.
    pub fn draw(self) -> impl Iterator<Item = (i64, [u64; 2])> {
        let (mut rng, ring, range) =
            (ChaCha8Rng::seed_from_u64(self.seed), self.row.format.ring(), &self.row.sampled);
        let count = u128::from(range.end().abs_diff(*range.start())) + 1;
        (0..self.elements).map(move |_| {
            let value = range.start() + ((u128::from(rng.next_u64()) * count) >> 64) as i64;
            let first = ring.reduce(rng.next_u64());
            (value, [first, ring.reduce((value as u64).wrapping_sub(first))])
        })
    }

    pub fn shares(self, role: Role) -> Result<Fixed> {
        let shares = self.draw().map(|(_, shares)| shares[role.index()]).collect();
        Fixed::from_shares(shares, self.row.format)?.assume_raw_range(self.row.declared.clone())
    }
}
