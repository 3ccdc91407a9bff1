//! Matrix products and convolutions that one party computes alone, on doubles or on its shares.
//!
//! Sums run in one fixed order, so doubles come out the same on every machine.

use bytemuck::Pod;

use crate::funcs::ot::kernel::vectorised;
use crate::funcs::prims::Secret;
use crate::shape::{self, invalid, size};
use crate::{Result, Window};

/// This many rows of a result are summed together, so that they share each row of the right operand.
const TILE_ROWS: usize = 8;

/// `batch` products of `rows` x `inner` by `inner` x `columns`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Matrices {
    pub batch: usize,
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

impl Matrices {
    /// The right operand is one matrix for all rows of the left, or has the same leading axes.
    pub fn of(left: &[usize], right: &[usize]) -> Result<Self> {
        match (left, right) {
            ([outer @ .., inner], &[depth, columns]) if *inner == depth => {
                Ok(Self { batch: 1, rows: size(outer), inner: depth, columns })
            }
            ([outer @ .., rows, inner], [batch @ .., depth, columns])
                if inner == depth && outer == batch =>
            {
                Ok(Self { batch: size(batch), rows: *rows, inner: *inner, columns: *columns })
            }
            _ => Err(invalid(format!("the shapes {left:?} and {right:?} have no matrix product"))),
        }
    }

    /// `add_product(sum, a, b)` is `sum + a * b`.
    pub fn multiply<T: Pod>(
        self,
        left: &[T],
        right: &[T],
        add_product: impl Fn(T, T, T) -> T + Copy,
    ) -> Secret<T> {
        let Self { batch, rows, inner, columns } = self;
        let mut product = Secret::zeros(batch * rows * columns);
        if product.is_empty() || inner == 0 {
            return product;
        }
        let operands = left.chunks(rows * inner).zip(right.chunks(inner * columns));
        for ((left, right), product) in operands.zip(product.chunks_mut(rows * columns)) {
            let tiles = left.chunks(TILE_ROWS * inner).zip(product.chunks_mut(TILE_ROWS * columns));
            for (left, sums) in tiles {
                vectorised(
                    #[inline(always)]
                    || add_tile(left, right, sums, columns, add_product),
                );
            }
        }
        product
    }
}

#[inline(always)]
fn add_tile<T: Pod>(
    left: &[T],
    right: &[T],
    sums: &mut [T],
    columns: usize,
    add_product: impl Fn(T, T, T) -> T,
) {
    let inner = right.len() / columns;
    for (depth, terms) in right.chunks(columns).enumerate() {
        for (row, sums) in sums.chunks_mut(columns).enumerate() {
            let factor = left[row * inner + depth];
            for (sum, &term) in sums.iter_mut().zip(terms) {
                *sum = add_product(*sum, factor, term);
            }
        }
    }
}

/// A 2-D convolution of images `[batch, channels, height, width]` with kernels
/// `[filters, channels / groups, height, width]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convolution {
    pub image: [usize; 4],
    pub result: [usize; 4],
    pub windows: [Window; 2],
    pub groups: usize,
}

impl Convolution {
    pub fn of(
        image: &[usize],
        kernel: &[usize],
        windows: [Window; 2],
        groups: usize,
    ) -> Result<Self> {
        let unsuited = || {
            invalid(format!(
                "kernels of shape {kernel:?} in {groups} groups do not suit images of shape {image:?} and these windows"
            ))
        };
        let (&[batch, channels, height, width], &[filters, depth, ref taps @ ..]) = (image, kernel)
        else {
            return Err(unsuited());
        };
        let grouped = depth.checked_mul(groups) == Some(channels) && filters.is_multiple_of(groups);
        if groups == 0 || !grouped || *taps != windows.map(|window| window.size) {
            return Err(unsuited());
        }
        let result = [batch, filters, windows[0].count(height)?, windows[1].count(width)?];
        shape::checked_size(&[channels, taps[0], taps[1], result[2], result[3]])?;
        Ok(Self { image: [batch, channels, height, width], result, windows, groups })
    }

    /// One image's convolution, as products of its kernels with its [`patches`](Self::patches).
    pub fn matrices(self) -> Matrices {
        let taps = self.windows[0].size * self.windows[1].size;
        Matrices {
            batch: self.groups,
            rows: self.result[1] / self.groups,
            inner: self.image[1] / self.groups * taps,
            columns: self.result[2] * self.result[3],
        }
    }

    /// For each channel and tap of one image, what that tap reads in every window.
    pub fn patches<T: Pod>(self, image: &[T]) -> Secret<T> {
        let ([_, channels, height, width], [down, across]) = (self.image, self.windows);
        let [_, _, rows, columns] = self.result;
        let mut patches = Secret::zeros(channels * down.size * across.size * rows * columns);
        for (index, line) in patches.chunks_mut(columns).enumerate() {
            let (patch, row) = (index / rows, index % rows);
            let (channel, tap) =
                (patch / (down.size * across.size), patch / across.size % down.size);
            let Some(y) = down.position(row, tap, height) else { continue };
            for (column, value) in line.iter_mut().enumerate() {
                if let Some(x) = across.position(column, patch % across.size, width) {
                    *value = image[(channel * height + y) * width + x];
                }
            }
        }
        patches
    }

    pub fn convolve<T: Pod>(
        self,
        images: &[T],
        kernels: &[T],
        add_product: impl Fn(T, T, T) -> T + Copy,
    ) -> Secret<T> {
        let mut result = Secret::zeros(0);
        result.reserve(size(&self.result));
        for image in images.chunks(size(&self.image[1..])) {
            let patches = self.patches(image);
            result.extend_from_slice(&self.matrices().multiply(kernels, &patches, add_product));
        }
        result
    }
}
