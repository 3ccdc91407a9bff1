//! Half-trees (Guo et al., EUROCRYPT 2023), four at a time.
//!
//! A node `p` has the children `H(p)` and `p ^ H(p)`, where `H(p) = π(σp) ^ σp` and
//! `σ(high, low) = (high ^ low, high)`, so every level has the same sum, `Δ`. Each place in a
//! [`Line`] belongs to another tree, with a key of its own for π. All left children lie before all
//! right ones, in the order of their parents, so nothing is shuffled.

use super::Line;
use super::register::{Register, each_word};
use crate::Block;

/// Leaves lose their lowest bit, and inner nodes never do.
const LEAF_BITS: Block = Block(!1);

kernel! {
    /// Grows the trees whose first levels are `tops` and `tops ^ delta`, and leaves their leaves in
    /// `nodes`. `sums[level]` becomes the sum of that level's left nodes.
    pub fn grow(keys: &Line, tops: &Line, delta: Block, nodes: &mut [Line], sums: &mut [Line]) {
        assert!(nodes.len() == 1 << sums.len() && sums.len() > 1);
        for part in 0..M {
            let mut trees = Trees::<R>::new(keys, part, nodes);
            let top = trees.of(tops);
            trees.start([top, top.xor(R::splat(delta))]);
            registers(&mut sums[0])[part] = top;
            for (level, sums) in sums.iter_mut().enumerate().skip(1) {
                registers(sums)[part] = trees.grow(level);
            }
        }
    }
}

kernel! {
    /// Grows the same trees but for one leaf each, which becomes that leaf plus `Δ`.
    ///
    /// `corrections[level]` is the sum from [`grow`] under the key of the COT `cots[level]`. So each
    /// COT opens the sum of one side, and the hidden path takes the other. The unknown node on the
    /// path is held as 0 and grown like the rest, and its two children are then mended, so that
    /// neither a branch nor an address depends on the path.
    pub fn grow_punctured(keys: &Line, corrections: &[[u8; size_of::<Line>()]], cots: &[Line], nodes: &mut [Line]) {
        assert!(nodes.len() == 1 << cots.len() && cots.len() > 1);
        let (zero, one) = (R::splat(Block(0)), R::splat(Block(1)));
        for part in 0..M {
            let mut trees = Trees::<R>::new(keys, part, nodes);
            let [stray] = R::encrypt(&trees.key, [zero]);
            let (mut known, mut hidden) = (zero, zero);

            for (level, (correction, cot)) in corrections.iter().zip(cots).enumerate() {
                let opened = trees.of(&bytemuck::cast(*correction)).xor(trees.of(cot));
                let opens_right = trees.of(cot).and(one).first_words().equal_words(one.first_words());
                if level == 0 {
                    known = opened;
                    trees.start([opened.xor(opened.and(opens_right)), opened.and(opens_right)]);
                } else {
                    // Two children sum to their parent, so the known right ones sum to this plus `known`.
                    let known_left = trees.grow(level).xor(stray);
                    let sibling = opened.xor(known_left).xor(known.and(opens_right));
                    known = known.xor(sibling);
                    // All leaves sum to Δ, so the known ones sum to the hidden one plus Δ.
                    let keep = trees.kept_bits(level);
                    let on_path = if level + 1 == cots.len() { known.and(keep).xor(one) } else { zero };
                    let swap = sibling.and(keep).xor(on_path).and(opens_right);
                    let left = sibling.xor(stray).and(keep).xor(swap);
                    trees.mend(level, hidden, [left, stray.and(keep).xor(on_path).xor(swap)]);
                }
                let step = R::splat(each_word(1 << level));
                hidden = hidden.xor(step).xor(step.and(opens_right));
            }
        }
    }
}

/// As many of the four trees as fit one register: number `part` of each line.
struct Trees<'a, R: Register> {
    key: R::Key,
    part: usize,
    nodes: &'a mut [Line],
}

impl<'a, R: Register> Trees<'a, R> {
    #[inline(always)]
    fn new(keys: &Line, part: usize, nodes: &'a mut [Line]) -> Self {
        Self {
            key: bytemuck::cast_slice::<_, R>(std::slice::from_ref(keys))[part].expand(),
            part,
            nodes,
        }
    }

    #[inline(always)]
    fn of(&self, line: &Line) -> R {
        bytemuck::cast_slice(std::slice::from_ref(line))[self.part]
    }

    #[inline(always)]
    fn start(&mut self, [left, right]: [R; 2]) {
        registers(&mut self.nodes[0])[self.part] = left;
        registers(&mut self.nodes[1])[self.part] = right;
    }

    #[inline(always)]
    fn kept_bits(&self, level: usize) -> R {
        R::splat(if self.nodes.len() == 2 << level { LEAF_BITS } else { Block(u128::MAX) })
    }

    /// Replaces the `2^level` parents by their children, and gives the sum of the left ones with
    /// all their bits.
    #[inline(always)]
    fn grow(&mut self, level: usize) -> R {
        if level < 3 { self.grow_by::<2>(level) } else { self.grow_by::<8>(level) }
    }

    #[inline(always)]
    fn grow_by<const AT_ONCE: usize>(&mut self, level: usize) -> R {
        let (keep, high) = (self.kept_bits(level), R::splat(Block(u128::MAX << 64)));
        let (part, mut sum) = (self.part, R::splat(Block(0)));
        let (left, right) = self.nodes[..2 << level].split_at_mut(1 << level);
        for (left, right) in
            left.as_chunks_mut::<AT_ONCE>().0.iter_mut().zip(right.as_chunks_mut::<AT_ONCE>().0)
        {
            let mut sigmas = [sum; AT_ONCE];
            for index in 0..AT_ONCE {
                let parent = registers::<R>(&mut left[index])[part];
                sigmas[index] = parent.swap_halves().xor(parent.and(high));
            }
            let permuted = R::encrypt(&self.key, sigmas);
            for index in 0..AT_ONCE {
                let (node, hash) = (
                    &mut registers::<R>(&mut left[index])[part],
                    permuted[index].xor(sigmas[index]),
                );
                registers(&mut right[index])[part] = hash.xor(*node).and(keep);
                (*node, sum) = (hash.and(keep), sum.xor(hash));
            }
        }
        sum
    }

    /// Adds `patches` to the two children of the parent whose number is in each word of `secret`,
    /// touching all nodes alike.
    #[inline(always)]
    fn mend(&mut self, level: usize, secret: R, patches: [R; 2]) {
        let (left, right) = self.nodes[..2 << level].split_at_mut(1 << level);
        let mut number = R::splat(Block(0));
        for (left, right) in left.iter_mut().zip(right) {
            let here = secret.equal_words(number);
            for (line, patch) in [(left, patches[0]), (right, patches[1])] {
                let node = &mut registers::<R>(line)[self.part];
                *node = node.xor(here.and(patch));
            }
            number = number.add(R::splat(each_word(1)));
        }
    }
}

#[inline(always)]
fn registers<R: Register>(line: &mut Line) -> &mut [R] {
    bytemuck::cast_slice_mut(std::slice::from_mut(line))
}
