//! The negacyclic number-theoretic transform, with Harvey's lazy butterflies.
//!
//! `data` holds `width` polynomials side by side: coefficient 0 of each, then coefficient 1, and so
//! on. The width is 1 or a multiple of 8, and there are at least 16 words. Values come out in
//! bit-reversed order, so the points that agree on a power of `x` are neighbours.
//!
//! A stage whose pairs lie closer than a vector is long works on two vectors at a time. Each `zip`
//! of them brings the next lower bit of the index to be the one that tells the two apart.

use super::modular::Modulus;
use super::prime::{Factors, Prime};
use super::vector::Vector;

kernel! {
    /// From coefficients to values.
    fn forward(prime: &Prime, data: &mut [u64], width: usize) {
        let (modulus, roots) = (Modulus::<V>::new(prime), &prime.roots[0]);
        for stage in 0..far_stages::<V>(data, width) {
            far_stage::<V, true>(modulus, roots, data, 1 << stage);
        }
        if width < V::LANES {
            near_stages::<V, true>(modulus, roots, data);
        }
    }
}

kernel! {
    /// From values below `2p` to coefficients below `2p`, times their number.
    fn inverse(prime: &Prime, data: &mut [u64]) {
        let (modulus, roots) = (Modulus::<V>::new(prime), &prime.roots[1]);
        if V::LANES > 1 {
            near_stages::<V, false>(modulus, roots, data);
        }
        for stage in (0..far_stages::<V>(data, 1)).rev() {
            far_stage::<V, false>(modulus, roots, data, 1 << stage);
        }
    }
}

/// How many stages have their pairs at least a vector apart.
#[inline(always)]
fn far_stages<V: Vector>(data: &[u64], width: usize) -> u32 {
    (data.len() / width.max(V::LANES)).ilog2()
}

#[inline(always)]
fn far_stage<V: Vector, const FORWARD: bool>(
    modulus: Modulus<V>,
    roots: &Factors,
    data: &mut [u64],
    blocks: usize,
) {
    let half = data.len() / blocks / 2;
    let roots = roots.values[blocks..].iter().zip(&roots.quotients[blocks..]);
    for (block, (&root, &quotient)) in data.chunks_exact_mut(2 * half).zip(roots) {
        let (root, (front, back)) =
            ([V::splat(root), V::splat(quotient)], block.split_at_mut(half));
        for (front, back) in front.chunks_exact_mut(V::LANES).zip(back.chunks_exact_mut(V::LANES)) {
            let [x, y] = butterfly::<V, FORWARD>(modulus, [V::load(front), V::load(back)], root);
            x.store(front);
            y.store(back);
        }
    }
}

#[inline(always)]
fn near_stages<V: Vector, const FORWARD: bool>(
    modulus: Modulus<V>,
    roots: &Factors,
    data: &mut [u64],
) {
    let (stages, blocks) = (V::LANES.ilog2(), data.len() / (2 * V::LANES));
    for (block, words) in data.chunks_exact_mut(2 * V::LANES).enumerate() {
        let (front, back) = words.split_at_mut(V::LANES);
        let mut pair = shuffle::<V, FORWARD>([V::load(front), V::load(back)]);
        for step in 0..stages {
            let count = if FORWARD { 2 << step } else { V::LANES >> step };
            let first = (blocks + block) * count;
            let root = V::cycle(&roots.values[first..], count);
            let quotient = V::cycle(&roots.quotients[first..], count);
            pair = shuffle::<V, FORWARD>(butterfly::<V, FORWARD>(modulus, pair, [root, quotient]));
        }
        pair[0].store(front);
        pair[1].store(back);
    }
}

#[inline(always)]
fn shuffle<V: Vector, const FORWARD: bool>(pair: [V; 2]) -> [V; 2] {
    if FORWARD { V::zip(pair) } else { V::unzip(pair) }
}

#[inline(always)]
fn butterfly<V: Vector, const FORWARD: bool>(
    modulus: Modulus<V>,
    [x, y]: [V; 2],
    root: [V; 2],
) -> [V; 2] {
    if FORWARD {
        let (x, y) = (x.below(modulus.twice), modulus.times(y, root));
        [x.add(y), x.add(modulus.twice).sub(y)]
    } else {
        [x.add(y).below(modulus.twice), modulus.times(x.add(modulus.twice).sub(y), root)]
    }
}
