//! A kernel that slides over an image.

use std::fmt;

/// How a kernel slides over an image, in a convolution or a pool. Every pair is the vertical and
/// then the horizontal figure. A signal of one dimension is an image of height 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    pub(super) image: [usize; 2],
    pub(super) kernel: [usize; 2],
    pub(super) stride: [usize; 2],
    pub(super) dilation: [usize; 2],
    before: [usize; 2],
    after: [usize; 2],
}

impl Window {
    /// A kernel that visits every place where it fits the image.
    pub fn new(image: [usize; 2], kernel: [usize; 2]) -> Self {
        Self { image, kernel, stride: [1; 2], dilation: [1; 2], before: [0; 2], after: [0; 2] }
    }

    /// How far the kernel moves from one output to the next.
    #[must_use]
    pub fn stride(self, stride: [usize; 2]) -> Self {
        Self { stride, ..self }
    }

    /// How far apart the kernel's taps lie.
    #[must_use]
    pub fn dilation(self, dilation: [usize; 2]) -> Self {
        Self { dilation, ..self }
    }

    /// Adds rows and columns before the image and after it.
    #[must_use]
    pub fn padding(self, before: [usize; 2], after: [usize; 2]) -> Self {
        Self { before, after, ..self }
    }

    /// The height and width of the image.
    pub fn image(&self) -> [usize; 2] {
        self.image
    }

    /// The height and width of the kernel.
    pub fn kernel(&self) -> [usize; 2] {
        self.kernel
    }

    /// Whether there is any padding.
    pub fn is_padded(&self) -> bool {
        [self.before, self.after] != [[0; 2]; 2]
    }

    /// The height and width of the output. `None` if the kernel, stride or dilation is 0, or if the
    /// kernel does not fit the padded image.
    pub fn output(&self) -> Option<[usize; 2]> {
        let along = |axis: usize| {
            let padded =
                self.image[axis].checked_add(self.before[axis])?.checked_add(self.after[axis])?;
            let reach = self.kernel[axis].checked_sub(1)?.checked_mul(self.dilation[axis])?;
            let moves =
                padded.checked_sub(1)?.checked_sub(reach)?.checked_div(self.stride[axis])?;
            (self.dilation[axis] > 0).then_some(moves + 1)
        };
        Some([along(0)?, along(1)?])
    }

    /// The index in the image of the pixel under a tap at an output's place, or `None` for padding.
    pub fn pixel(&self, output: [usize; 2], tap: [usize; 2]) -> Option<usize> {
        self.pixel_at(output, [0, 1].map(|axis| tap[axis].saturating_mul(self.dilation[axis])))
    }

    /// As [`pixel`](Self::pixel), at any distance from the kernel's corner.
    #[inline]
    pub(super) fn pixel_at(&self, output: [usize; 2], offset: [usize; 2]) -> Option<usize> {
        let along = |axis: usize| {
            let padded = output[axis].checked_mul(self.stride[axis])?.checked_add(offset[axis])?;
            padded.checked_sub(self.before[axis]).filter(|&at| at < self.image[axis])
        };
        along(0)?.checked_mul(self.image[1])?.checked_add(along(1)?)
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair = |[vertical, horizontal]: [usize; 2]| format!("{vertical}x{horizontal}");
        let [image, kernel, stride, dilation, before, after] =
            [self.image, self.kernel, self.stride, self.dilation, self.before, self.after]
                .map(pair);
        write!(f, "image={image} kernel={kernel} stride={stride} dilation={dilation} ")?;
        write!(f, "padding={before},{after}")
    }
}
