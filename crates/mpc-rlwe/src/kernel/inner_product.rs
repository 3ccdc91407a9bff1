//! Sums of ciphertexts times weights, where most of a product's time goes.
//!
//! A weight's transform takes each value many times in a row, so all 8 words of a cache line meet
//! the same one. Each line is thus a small matrix product, whose sums stay in registers and are
//! reduced once.

use super::modular::Modulus;
use super::prime::Prime;
use super::vector::Vector;
use crate::buffer::LINE;

/// The most products that a [`Vector::Sum`] holds.
const MOST_INPUTS: usize = 1 << 10;

/// Polynomials side by side: the first line of each, then the second, and so on.
#[derive(Clone, Copy)]
pub(crate) struct Panel<'a> {
    pub words: &'a [u64],
    pub inputs: usize,
}

kernel! {
    /// Adds to each of `outputs` polynomials, which lie side by side in `sums`, the sum of each input
    /// times a weight, divided by 2^52. `weights` is `slots` tables of equal length, each for an equal
    /// run of lines. A table begins with a row of `outputs` weights for each input.
    fn inner_product(
        prime: &Prime,
        sums: &mut [u64],
        outputs: usize,
        panel: Panel<'_>,
        weights: &[u64],
        slots: usize,
    ) {
        assert!(panel.inputs <= MOST_INPUTS);
        let modulus = Modulus::<V>::new(prime);
        let (sums, _) = sums.as_chunks_mut::<LINE>();
        let (inputs, _) = panel.words.as_chunks::<LINE>();
        let run = sums.len() / outputs / slots;
        let mut lines = sums.chunks_exact_mut(outputs).zip(inputs.chunks_exact(panel.inputs));

        for table in weights.chunks_exact(weights.len() / slots) {
            for (sums, inputs) in lines.by_ref().take(run) {
                let (blocks, rest) = sums.as_chunks_mut::<BLOCK>();
                for (index, block) in blocks.iter_mut().enumerate() {
                    add_block(modulus, block, inputs, table, outputs, index * BLOCK);
                }
                for (first, sum) in (outputs - rest.len()..).zip(rest) {
                    add_block(modulus, std::array::from_mut(sum), inputs, table, outputs, first);
                }
            }
        }
    }
}

/// One line of the outputs from `first` on.
#[inline(always)]
fn add_block<V: Vector, const BLOCK: usize>(
    modulus: Modulus<V>,
    block: &mut [[u64; LINE]; BLOCK],
    inputs: &[[u64; LINE]],
    table: &[u64],
    outputs: usize,
    first: usize,
) {
    for lane in (0..LINE).step_by(V::LANES) {
        let (mut sums, mut at) = ([V::empty_sum(); BLOCK], first);
        for input in inputs {
            let input = V::load(&input[lane..]);
            for (sum, &weight) in sums.iter_mut().zip(&table[at..at + BLOCK]) {
                *sum = V::accumulate(*sum, input, V::splat(weight));
            }
            at += outputs;
        }
        for (line, sum) in block.iter_mut().zip(sums) {
            modulus.add_sum(V::load(&line[lane..]), sum).store(&mut line[lane..]);
        }
    }
}
