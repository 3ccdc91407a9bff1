//! Some tiles of a product, whose sums are held at once, and the places of their numbers.

use std::ops::Range;

use super::noise::GUARD_BITS;
use super::plan::Plan;
use super::tiling::Lines;
use crate::buffer::Buffer;
use crate::message::Field;

/// **Tuning:** about so many shifted requests are multiplied in at once, if they fit so many words.
const PANEL_INPUTS: usize = 64;
const PANEL_WORDS: usize = 3 << 18;

/// Fills a slice with an operand's entries, from a first index on in equal steps.
pub(crate) type Reader<'a> = &'a dyn Fn(usize, usize, &mut [u128]);

/// One round of a [`Plan`]: all its requests go one way, and then all its replies the other. Each
/// can be made, sent and used in any pieces and in any order.
#[derive(Clone, Debug)]
pub struct Pass<'a> {
    pub(crate) plan: &'a Plan,
    tiles: Range<usize>,
}

/// Where a tile begins.
struct Corner {
    group: usize,
    filter: usize,
    image: usize,
    output: [usize; 2],
}

/// What a plane of the left operand holds.
struct Plane {
    channel: usize,
    offset: [usize; 2],
    part: u32,
}

impl Plan {
    /// The passes, of which all but the largest products have one.
    pub fn passes(&self) -> impl Iterator<Item = Pass<'_>> {
        let (tiles, each) = (self.tiles(), self.tiling.together);
        (0..tiles)
            .step_by(each)
            .map(move |first| Pass { plan: self, tiles: first..tiles.min(first + each) })
    }
}

impl Pass<'_> {
    /// How many requests it has.
    pub fn requests(&self) -> usize {
        self.tiles.len() * self.plan.tiling.requests
    }

    /// How many replies it has.
    pub fn replies(&self) -> usize {
        self.sums().div_ceil(self.plan.kind.packing)
    }

    /// How many requests are best used at once.
    pub fn stride(&self) -> usize {
        let inputs = PANEL_INPUTS.min(PANEL_WORDS / self.words());
        (inputs / self.shifts().count()).max(1)
    }

    /// How many multiplications modulo a prime its sums take.
    pub fn work(&self) -> f64 {
        let each = self.shifts().count() * self.words();
        self.requests() as f64 * self.plan.tiling.sums as f64 * each as f64
    }

    /// The size of so many requests: a seed for each `c1`, and each `c0`.
    pub fn request_fields(&self, count: usize) -> [Field; 2] {
        let len = count * self.plan.kind.request_degree();
        [Field::seeds(count), Field { len, bits: self.plan.budget.request_bits }]
    }

    /// The size of so many replies: each `c1`, and a masked coefficient of `c0` for each result.
    pub fn reply_fields(&self, count: usize) -> [Field; 2] {
        let Plan { kind, budget, .. } = self.plan;
        [
            Field { len: count * kind.parameters.degree, bits: budget.reply_bits },
            Field { len: count * self.results_in_a_reply(), bits: budget.bits + GUARD_BITS },
        ]
    }

    /// Shows `place` the number of each result in these replies, and its index in the product. The
    /// numbers that it is not shown pad the replies to one size.
    pub fn place_results(&self, replies: Range<usize>, mut place: impl FnMut(usize, usize)) {
        for (first, reply) in (0..).step_by(self.results_in_a_reply()).zip(replies) {
            self.results(reply, |number, _, index| place(first + number, index));
        }
    }

    pub(crate) fn tiles(&self) -> usize {
        self.tiles.len()
    }

    pub(crate) fn sums(&self) -> usize {
        self.tiles.len() * self.plan.tiling.sums
    }

    pub(crate) fn results_in_a_reply(&self) -> usize {
        self.plan.kind.packing * self.plan.tiling.filters * self.plan.tiling.patch.outputs()
    }

    /// The powers of `1 / z` that bring each shift of the kernel to its corner.
    pub(crate) fn shifts(&self) -> impl Iterator<Item = usize> {
        self.shift_pairs().map(|shift| self.plan.tiling.patch.place(0, shift))
    }

    /// Shows `put` each entry of a request that is not 0: its power of `z`, its index in the left
    /// operand, and by how many bits it is shifted up.
    pub(crate) fn entries(&self, request: usize, mut put: impl FnMut(usize, usize, u32)) {
        let Plan { shape, tiling, budget, .. } = self.plan;
        let (corner, patch) = (self.corner(request / tiling.requests), tiling.patch);
        for (slot, plane) in self.planes(request % tiling.requests) {
            for image in 0..patch.size[0].min(shape.images - corner.image) {
                let first = shape.left(corner.group, corner.image + image, plane.channel);
                for (row, column) in grid(patch.span) {
                    let output = [corner.output[0] + row, corner.output[1] + column];
                    let Some(pixel) = shape.window.pixel_at(output, plane.offset) else { continue };
                    let power = slot * tiling.plane + patch.place(image, [row, column]);
                    put(power, first + pixel, plane.part * budget.part_bits);
                }
            }
        }
    }

    /// Writes the weights between some requests of one tile and some of its sums. `tables` has one
    /// for each power of `y`, with a row of sums for each shift of each request.
    pub(crate) fn weights(
        &self,
        requests: Range<usize>,
        sums: Range<usize>,
        right: Reader<'_>,
        tables: &mut [i64],
    ) {
        let Plan { shape, tiling, budget, kind, .. } = self.plan;
        let (corner, shifts) =
            (self.corner(requests.start / tiling.requests), self.shifts().count());
        let table = tables.len() / (kind.request_degree() / tiling.plane);
        let first = corner.filter + sums.start * tiling.filters;
        let step = shape.right(0, tiling.filters, 0);
        let mut weights = Buffer::zeros(sums.len());

        for (number, request) in requests.enumerate() {
            for (slot, plane) in self.planes(request % tiling.requests) {
                for (input, shift) in (number * shifts..).zip(self.shift_pairs()) {
                    let Some(tap) = self.tap(plane.offset, shift) else { continue };
                    for (column, filter) in (first..shape.filters).take(tiling.filters).enumerate()
                    {
                        let count =
                            (shape.filters - filter).div_ceil(tiling.filters).min(sums.len());
                        let start = shape.right(corner.group, filter, plane.channel) + tap;
                        right(start, step, &mut weights[..count]);

                        let power = tiling.planes * (column + 1) - 1 - slot;
                        let row = &mut tables[power * table + input * sums.len()..][..count];
                        budget.split(plane.part, &weights, row);
                    }
                }
            }
        }
    }

    /// Shows `visit` each result of a reply: its number there, its power of `x`, and its index in the
    /// product.
    pub(crate) fn results(&self, reply: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let Plan { shape, tiling, kind, .. } = self.plan;
        let (patch, [height, width]) = (tiling.patch, shape.output);
        for (seat, sum) in (reply * kind.packing..self.sums()).take(kind.packing).enumerate() {
            let corner = self.corner(sum / tiling.sums);
            let [top, left] = corner.output;
            let size = [patch.size[1].min(height - top), patch.size[2].min(width - left)];
            let first = corner.filter + sum % tiling.sums * tiling.filters;

            for (column, filter) in (first..shape.filters).take(tiling.filters).enumerate() {
                let base = (tiling.planes * (column + 1) - 1) * tiling.plane;
                let mut number = (seat * tiling.filters + column) * patch.outputs();
                for image in 0..patch.size[0].min(shape.images - corner.image) {
                    let start = shape.result(corner.group, corner.image + image, filter);
                    for (row, across) in grid(size) {
                        let power =
                            (base + patch.place(image, [row, across])) * kind.packing + seat;
                        visit(number, power, start + (top + row) * width + left + across);
                        number += 1;
                    }
                }
            }
        }
    }

    fn words(&self) -> usize {
        Lines::words(self.plan.kind, self.plan.tiling.plane)
    }

    fn shift_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let [down, across] = self.plan.folds.each_ref().map(|fold| &fold.shifts);
        grid([down.len(), across.len()]).map(|(row, column)| [down[row], across[column]])
    }

    /// The index in the kernel of the tap at this offset and shift, if there is one.
    fn tap(&self, offset: [usize; 2], shift: [usize; 2]) -> Option<usize> {
        let window = self.plan.shape.window;
        let along = |axis: usize| {
            let distance = offset[axis].checked_add(shift[axis] * window.stride[axis])?;
            let tap = distance / window.dilation[axis];
            (tap * window.dilation[axis] == distance && tap < window.kernel[axis]).then_some(tap)
        };
        Some(along(0)? * window.kernel[1] + along(1)?)
    }

    fn corner(&self, tile: usize) -> Corner {
        let (tiling, patch) = (self.plan.tiling, self.plan.tiling.patch);
        let [images, rows, columns] = patch.counts;
        let (group, [cut, image, row, column]) =
            digits(self.tiles.start + tile, [tiling.cuts, images, rows, columns]);
        Corner {
            group,
            filter: cut * tiling.sums * tiling.filters,
            image: image * patch.size[0],
            output: [row * patch.size[1], column * patch.size[2]],
        }
    }

    /// The planes of a tile's request, each with its power of `y`.
    fn planes(&self, request: usize) -> impl Iterator<Item = (usize, Plane)> {
        let Plan { shape, folds, tiling, budget, .. } = self.plan;
        let [down, across] = folds.each_ref().map(|fold| &fold.offsets);
        let plane = move |slot: usize| {
            let bases = [down.len(), across.len(), budget.parts as usize];
            let (channel, [row, column, part]) = digits(request * tiling.planes + slot, bases);
            let plane = Plane { channel, offset: [down[row], across[column]], part: part as u32 };
            (channel < shape.channels).then_some((slot, plane))
        };
        (0..tiling.planes).map_while(plane)
    }
}

#[inline]
fn grid([height, width]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |row| (0..width).map(move |column| (row, column)))
}

/// The digits of `number` in these bases, the last the lowest, and what is left above them.
fn digits<const N: usize>(mut number: usize, mut bases: [usize; N]) -> (usize, [usize; N]) {
    for base in bases.iter_mut().rev() {
        (number, *base) = (number / *base, number % *base);
    }
    (number, bases)
}
