//! What the kernels need of a vector of words, and its meaning on a single word.

/// A multiplier reads this many bits of each operand.
pub(super) const LIMB_BITS: u32 = 52;
pub(super) const LIMB: u64 = (1 << LIMB_BITS) - 1;

/// Words side by side. Sums and differences wrap, and the operands of a product are below 2^52.
pub(super) trait Vector: Copy {
    const LANES: usize;

    /// Up to 2^11 products, added up in whatever form is fastest.
    type Sum: Copy;

    fn splat(word: u64) -> Self;

    /// The first words of the slice.
    fn load(words: &[u64]) -> Self;

    /// The first `count` words, over and over. `count` is a power of two, from 2 to the lanes.
    fn cycle(words: &[u64], count: usize) -> Self;

    fn store(self, words: &mut [u64]);

    fn add(self, other: Self) -> Self;

    fn sub(self, other: Self) -> Self;

    fn and(self, other: Self) -> Self;

    fn shift_right(self, bits: u32) -> Self;

    /// Subtracts `limit` from the words that reach it. All are below 2^63.
    fn below(self, limit: Self) -> Self;

    /// Adds the low 52 bits of `a * b`.
    fn add_low(self, a: Self, b: Self) -> Self;

    /// Adds the rest of `a * b`, divided by 2^52.
    fn add_high(self, a: Self, b: Self) -> Self;

    /// Interleaves the words of two vectors.
    fn zip(pair: [Self; 2]) -> [Self; 2];

    /// Undoes [`zip`](Self::zip).
    fn unzip(pair: [Self; 2]) -> [Self; 2];

    fn empty_sum() -> Self::Sum;

    fn accumulate(sum: Self::Sum, a: Self, b: Self) -> Self::Sum;

    /// Any `[low, high]` for which the sum is `low + 2^52 high`.
    fn limbs(sum: Self::Sum) -> [Self; 2];
}

impl Vector for u64 {
    const LANES: usize = 1;

    type Sum = u128;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        word
    }

    #[inline(always)]
    fn load(words: &[u64]) -> Self {
        words[0]
    }

    #[inline(always)]
    fn cycle(words: &[u64], _count: usize) -> Self {
        words[0]
    }

    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        words[0] = self;
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.wrapping_sub(other)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        self >> bits
    }

    #[inline(always)]
    fn below(self, limit: Self) -> Self {
        let less = self.wrapping_sub(limit);
        // An optimiser that knew this for a mask could make a branch of it.
        let borrowed = (less as i64 >> std::hint::black_box(63)) as u64;
        less.wrapping_add(limit & borrowed)
    }

    #[inline(always)]
    fn add_low(self, a: Self, b: Self) -> Self {
        self.wrapping_add(a.wrapping_mul(b) & LIMB)
    }

    #[inline(always)]
    fn add_high(self, a: Self, b: Self) -> Self {
        self.wrapping_add((Self::accumulate(0, a, b) >> LIMB_BITS) as u64)
    }

    #[inline(always)]
    fn zip(pair: [Self; 2]) -> [Self; 2] {
        pair
    }

    #[inline(always)]
    fn unzip(pair: [Self; 2]) -> [Self; 2] {
        pair
    }

    #[inline(always)]
    fn empty_sum() -> u128 {
        0
    }

    #[inline(always)]
    fn accumulate(sum: u128, a: Self, b: Self) -> u128 {
        sum.wrapping_add(u128::from(a) * u128::from(b))
    }

    #[inline(always)]
    fn limbs(sum: u128) -> [Self; 2] {
        [sum as u64 & LIMB, (sum >> LIMB_BITS) as u64]
    }
}
