//! The sizes of a product's operands, and the order of their entries.

use std::fmt;

use super::window::Window;

/// No operand or result has more entries, and no result has more terms, so that no count overflows.
const MOST_ENTRIES: u64 = 1 << 32;

/// The planner lists the taps along each axis of a kernel, so it has no more than these.
const LONGEST_KERNEL: usize = 1 << 20;

/// A batch of matrix products, or a convolution.
///
/// A matrix product is a convolution of images of one pixel: rows are images, the inner index is the
/// channel, and columns are filters. A batch of them is a convolution in groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub(super) groups: usize,
    pub(super) images: usize,
    /// In each group.
    pub(super) channels: usize,
    /// In each group.
    pub(super) filters: usize,
    pub(super) window: Window,
    pub(super) output: [usize; 2],
    order: Order,
    fault: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Order {
    Convolution,
    Matrices,
    /// Every matrix is stored by columns.
    Transposed,
}

impl Shape {
    /// `batch` products of `rows x inner` by `inner x columns`. Each matrix is stored by rows, after
    /// the one before.
    pub fn matrices(batch: usize, rows: usize, inner: usize, columns: usize) -> Self {
        Self {
            groups: batch,
            images: rows,
            channels: inner,
            filters: columns,
            window: Window::new([1; 2], [1; 2]),
            output: [1; 2],
            order: Order::Matrices,
            fault: None,
        }
    }

    /// `[images, channels, height, width]` by `[filters, channels / groups, kernel height, kernel
    /// width]`, which gives `[images, filters, output height, output width]`. The kernel is not
    /// flipped, and padding is 0.
    pub fn convolution(
        images: usize,
        channels: usize,
        filters: usize,
        groups: usize,
        window: Window,
    ) -> Self {
        let divides =
            groups > 0 && channels.is_multiple_of(groups) && filters.is_multiple_of(groups);
        let fault = match window.output() {
            None => Some(
                "a kernel must fit the padded image, and its size, stride and dilation must be at least 1",
            ),
            Some(_) if window.kernel.iter().any(|&taps| taps > LONGEST_KERNEL) => {
                Some("a kernel may be at most 2^20 long and wide")
            }
            Some(_) => (!divides).then_some("the groups must divide the channels and the filters"),
        };
        Self {
            groups,
            images,
            channels: channels / groups.max(1),
            filters: filters / groups.max(1),
            window,
            output: window.output().unwrap_or_default(),
            order: Order::Convolution,
            fault,
        }
    }

    /// How many entries the left operand, the right one and the result have.
    ///
    /// # Errors
    ///
    /// What makes the shape not valid. Its other methods then mean nothing.
    pub fn lengths(&self) -> Result<[usize; 3], &'static str> {
        self.fault.map_or(Ok(()), Err)?;
        let count = |outer: usize, inner: usize, [height, width]: [usize; 2]| {
            // An empty array is held to the limit too, as if each 0 were a 1.
            let sizes = [self.groups, outer, inner, height, width];
            let most = sizes.iter().try_fold(1usize, |count, &size| count.checked_mul(size.max(1)));
            most.filter(|&most| most as u64 <= MOST_ENTRIES)
                .map(|_| sizes.iter().product())
                .ok_or("an operand or result of a product may have at most 2^32 entries")
        };
        Ok([
            count(self.images, self.channels, self.window.image)?,
            count(self.filters, self.channels, self.window.kernel)?,
            count(self.images, self.filters, self.output)?,
        ])
    }

    /// Whether some terms may be the zeros of padding.
    pub fn is_padded(&self) -> bool {
        self.window.is_padded()
    }

    /// The same product with its operands exchanged, unless it is a convolution. The result keeps
    /// its order.
    pub fn exchanged(self) -> Option<Self> {
        let order = match self.order {
            Order::Convolution => return None,
            Order::Matrices => Order::Transposed,
            Order::Transposed => Order::Matrices,
        };
        Some(Self { images: self.filters, filters: self.images, order, ..self })
    }

    /// The batch, rows, inner size and columns of the matrix products that give the same results. A
    /// convolution has a row for each place of its kernel.
    pub fn as_matrices(&self) -> [usize; 4] {
        let rows = self.images.saturating_mul(area(self.output));
        [self.groups, rows, self.channels.saturating_mul(area(self.window.kernel)), self.filters]
    }

    /// Where an entry of [those](Self::as_matrices) left matrices is in the operand. `None` is a 0.
    pub fn left_entry(&self, batch: usize, row: usize, inner: usize) -> Option<usize> {
        let (image, place) = split(row, self.output);
        let (channel, tap) = split(inner, self.window.kernel);
        Some(self.left(batch, image, channel) + self.window.pixel(place, tap)?)
    }

    /// Where an entry of the right matrices is in the operand.
    pub fn right_entry(&self, batch: usize, inner: usize, column: usize) -> usize {
        let taps = area(self.window.kernel);
        self.right(batch, column, inner / taps) + inner % taps
    }

    /// Where an entry of their products is in the result.
    pub fn result_entry(&self, batch: usize, row: usize, column: usize) -> usize {
        let places = area(self.output);
        self.result(batch, row / places, column) + row % places
    }

    /// Where one channel of an image begins.
    #[inline]
    pub(super) fn left(&self, group: usize, image: usize, channel: usize) -> usize {
        self.plane(group, image, channel, self.channels) * area(self.window.image)
    }

    /// Where the kernel for one channel of a filter begins.
    #[inline]
    pub(super) fn right(&self, group: usize, filter: usize, channel: usize) -> usize {
        let kernel = match self.order {
            Order::Matrices => (group * self.channels + channel) * self.filters + filter,
            _ => (group * self.filters + filter) * self.channels + channel,
        };
        kernel * area(self.window.kernel)
    }

    /// Where a filter's output for an image begins.
    #[inline]
    pub(super) fn result(&self, group: usize, image: usize, filter: usize) -> usize {
        self.plane(group, image, filter, self.filters) * area(self.output)
    }

    /// Counts the planes before one, where each image has `planes` in each group.
    #[inline]
    fn plane(&self, group: usize, image: usize, plane: usize, planes: usize) -> usize {
        match self.order {
            Order::Convolution => (image * self.groups + group) * planes + plane,
            Order::Matrices => (group * self.images + image) * planes + plane,
            Order::Transposed => (group * planes + plane) * self.images + image,
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { groups, images, channels, filters, window, .. } = self;
        match self.order {
            Order::Convolution => {
                let (channels, filters) = (channels * groups, filters * groups);
                write!(
                    f,
                    "images={images} channels={channels} filters={filters} groups={groups} {window}"
                )
            }
            Order::Matrices => {
                write!(f, "batch={groups} rows={images} inner={channels} columns={filters}")
            }
            Order::Transposed => write!(
                f,
                "batch={groups} rows={filters} inner={channels} columns={images} exchanged"
            ),
        }
    }
}

#[inline]
fn area([height, width]: [usize; 2]) -> usize {
    height.saturating_mul(width)
}

/// The plane and the place in it of an index into planes of this size.
fn split(index: usize, size: [usize; 2]) -> (usize, [usize; 2]) {
    (index / area(size), [index / size[1] % size[0], index % size[1]])
}
