//! A row's inputs. They are not secret: both parties derive them, and both shares, from one seed.

use chacha20::ChaCha8Rng;
use mpc_funcs::{Fixed, Result, Role};
use rand_core::{Rng, SeedableRng};

use crate::row::Row;

#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub row: &'a Row,
    pub elements: usize,
    pub seed: u64,
}

impl Inputs<'_> {
    /// Uniform raw values, each with two uniform shares.
    pub fn draw(self) -> impl Iterator<Item = (i64, [u64; 2])> {
        let row = self.row;
        let ring = row.format.ring();
        let ranges = [&row.sampled, row.focus.as_ref().unwrap_or(&row.sampled)];
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        (0..self.elements).map(move |index| {
            let range = ranges[index % 2];
            let count = u128::from(range.end().abs_diff(*range.start())) + 1;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_the_inputs_of_the_wide_exponential_have_a_result_that_is_not_zero() {
        let row = &crate::rows().into_iter().find(|row| row.id() == "exp/37").unwrap();
        let result = |raw: i64| (4096.0 * (-raw as f64 / 4096.0).exp()).round();
        let results = Inputs { row, elements: 1000, seed: 1 }.draw().map(|(raw, _)| result(raw));
        assert!((500..550).contains(&results.filter(|&result| result > 0.0).count()));
    }
}
