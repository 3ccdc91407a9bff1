//! Cutting a product into blocks that fit a polynomial.
//!
//! Let `z = x^g` for the packing `g`, and `y = z^m`. A request holds `n` *planes* of the left operand,
//! of `m` entries each: entry `i` of plane `l` is the coefficient of `z^i y^l`. A plane is some rows
//! of one column, or a patch of one channel of some images. The weight of plane `l` for filter `j` of
//! `p` is the coefficient of `y^(n - 1 - l + n j)`, so result `(i, j)` appears at `z^i y^(n - 1 + n j)`
//! of the product. This is the encoding of Cheetah (Huang et al., USENIX Security 2022), in the order
//! that makes the weights a polynomial in `y` alone. A kernel's taps are shifts by powers of `z`.
//!
//! A *tile* is one patch and a range of filters of one group. Each of its requests is added to each
//! of its sums.

use super::key_kind::KeyKind;
use super::shape::Shape;
use crate::buffer::LINE;

/// How one axis of a kernel is laid out. Each tap lies at an offset plus a whole number of strides.
/// An offset takes a plane of its own, and a shift takes a margin around the patch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fold {
    pub offsets: Vec<usize>,
    pub shifts: Vec<usize>,
}

impl Fold {
    /// With as few planes as can be, and with no margin.
    pub fn choices(shape: &Shape, axis: usize) -> Vec<Self> {
        let (window, stride) = (shape.window, shape.window.stride[axis]);
        let distinct = |part: &dyn Fn(usize) -> usize| {
            let mut parts: Vec<_> =
                (0..window.kernel[axis]).map(|tap| part(tap * window.dilation[axis])).collect();
            parts.sort_unstable();
            parts.dedup();
            parts
        };
        let mut choices = vec![
            Self { offsets: distinct(&|at| at % stride), shifts: distinct(&|at| at / stride) },
            Self { offsets: distinct(&|at| at), shifts: vec![0] },
        ];
        choices.dedup();
        choices
    }

    fn margin(&self) -> usize {
        self.shifts[self.shifts.len() - 1]
    }
}

/// The part of the left operand that a plane covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    /// Its images, and the height and width of its outputs.
    pub size: [usize; 3],
    /// The height and width with the margins.
    pub span: [usize; 2],
    /// How many patches there are along each of the three.
    pub counts: [usize; 3],
}

impl Patch {
    /// Of those with at most `room` entries, one of which the fewest cover everything.
    pub fn largest(shape: &Shape, folds: [&Fold; 2], room: usize) -> Option<Self> {
        let ([height, width], margins) = (shape.output, folds.map(Fold::margin));
        let patch = |wide: usize| {
            let across = wide.checked_add(margins[1])?;
            let high = even((room / across).checked_sub(margins[0])?, height)?;
            let span = [high + margins[0], across];
            let size = [even(room / (span[0] * across), shape.images)?, high, wide];
            let counts =
                [shape.images.div_ceil(size[0]), height.div_ceil(high), width.div_ceil(wide)];
            Some(Self { size, span, counts })
        };
        even_sizes(room, width)
            .filter_map(patch)
            .min_by_key(|patch| (patch.count(), patch.outputs()))
    }

    pub fn count(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn outputs(&self) -> usize {
        self.size.iter().product()
    }

    /// The place in the plane of a pixel of an image.
    #[inline]
    pub fn place(&self, image: usize, [row, column]: [usize; 2]) -> usize {
        (image * self.span[0] + row) * self.span[1] + column
    }
}

/// The blocks of a product.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tiling {
    pub patch: Patch,
    /// `m`, a power of two.
    pub plane: usize,
    /// `n`.
    pub planes: usize,
    /// `p`.
    pub filters: usize,
    /// The requests of a tile.
    pub requests: usize,
    /// The sums of a tile.
    pub sums: usize,
    /// How many tiles share the filters of a group.
    pub cuts: usize,
    /// How many tiles make a pass.
    pub together: usize,
}

impl Tiling {
    /// Cuts all planes and filters into blocks of at most so many of each, with `room` for so many
    /// sums at once.
    pub fn new(
        patch: Patch,
        plane: usize,
        block: [usize; 2],
        [all_planes, all_filters]: [usize; 2],
        room: usize,
    ) -> Option<Self> {
        let (planes, filters) = (even(block[0], all_planes)?, even(block[1], all_filters)?);
        let (requests, all_sums) = (all_planes.div_ceil(planes), all_filters.div_ceil(filters));
        let sums = even(room, all_sums)?;
        let (cuts, together) = (all_sums.div_ceil(sums), room / sums);
        Some(Self { patch, plane, planes, filters, requests, sums, cuts, together })
    }
}

/// How the values of `c0` or `c1` modulo a prime are spread over cache lines, so that all in a line
/// meet the same value of a weight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lines {
    pub count: usize,
    /// The words in use in each.
    pub used: usize,
}

impl Lines {
    /// Those of `c0` and of `c1`.
    pub fn new(kind: KeyKind, plane: usize) -> [Self; 2] {
        [1, kind.packing].map(|terms| {
            let used = LINE.min(plane * terms);
            Self { count: kind.request_degree() * terms / used, used }
        })
    }

    /// The words that a ciphertext takes in memory.
    pub fn words(kind: KeyKind, plane: usize) -> usize {
        let [c0, c1] = Self::new(kind, plane);
        (c0.count + c1.count) * LINE * kind.parameters.moduli
    }
}

/// The least size of piece that cuts `total` into as few pieces as a size of `most` does.
fn even(most: usize, total: usize) -> Option<usize> {
    (most > 0).then(|| total.div_ceil(total.div_ceil(most)))
}

/// Every [`even`] size up to `most`.
pub(super) fn even_sizes(most: usize, total: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(even(most, total), move |&size| even(size - 1, total))
}
