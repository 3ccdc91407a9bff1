//! Convolutions and pooling.

use mpc_graph::{Tensor, Window};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, ensure, positive, unsupported};

pub const TABLE: Table = &[
    ("AveragePool", One(average_pool)),
    ("Conv", One(conv)),
    ("ConvTranspose", One(conv_transpose)),
    ("MaxPool", One(max_pool)),
];

/// The length of each spatial axis of `x`.
fn spatial(c: &Call, x: Tensor) -> Result<Vec<usize>> {
    ensure(c.rank(x) > 2 && c.len(x) > 0, "an operand is empty or has no spatial axis")?;
    Ok(c.shape(x).split_off(2))
}

/// An attribute with `count` numbers, none of them below `least`, which is also the default.
fn list(c: &Call, name: &str, count: usize, least: i64) -> Result<Vec<usize>> {
    let values = c.node.ints(name).unwrap_or_else(|| vec![least; count]);
    if values.len() != count {
        return Err(format!("it has {} {name}, not {count}", values.len()).into());
    }
    let checked = |value| if value == least { Ok(least as usize) } else { positive(value, name) };
    values.into_iter().map(checked).collect()
}

/// The windows as the attributes give them, with no automatic padding.
fn windows(c: &Call, sizes: &[usize]) -> Result<Vec<Window>> {
    let rank = sizes.len();
    ensure(rank + 2 == c.rank(c.input(0)?), "its window does not fit its input")?;
    let (strides, dilations) = (list(c, "strides", rank, 1)?, list(c, "dilations", rank, 1)?);
    let pads = list(c, "pads", 2 * rank, 0)?;
    let window = |axis: usize| {
        let mut window = Window::new(sizes[axis]);
        window.stride = strides[axis];
        window.dilation = dilations[axis];
        window.padding = (pads[axis], pads[rank + axis]);
        window
    };
    Ok((0..rank).map(window).collect())
}

fn extent(window: &Window) -> usize {
    (window.size - 1) * window.dilation + 1
}

/// The windows, padded as `auto_pad` says.
fn padded_windows(c: &Call, sizes: &[usize]) -> Result<Vec<Window>> {
    let mut windows = windows(c, sizes)?;
    for (window, len) in windows.iter_mut().zip(spatial(c, c.input(0)?)?) {
        let covered = (len.div_ceil(window.stride) - 1) * window.stride + extent(window);
        let total = covered.saturating_sub(len);
        window.padding = match c.node.text("auto_pad", "NOTSET") {
            "NOTSET" | "" => window.padding,
            "VALID" => (0, 0),
            "SAME_UPPER" => (total / 2, total - total / 2),
            "SAME_LOWER" => (total - total / 2, total / 2),
            other => return unsupported("auto_pad", other),
        };
    }
    Ok(windows)
}

/// The windows of a pooling before and after `ceil_mode`, which pads the end for one more window,
/// unless that would start beyond the input.
fn pooling_windows(c: &Call) -> Result<[Vec<Window>; 2]> {
    let lengths = spatial(c, c.input(0)?)?;
    ensure(c.node.floats("kernel_shape").is_some(), "it has no kernel_shape")?;
    let stated = padded_windows(c, &list(c, "kernel_shape", lengths.len(), 1)?)?;
    let mut extended = stated.clone();
    if c.node.flag("ceil_mode", false) && c.node.text("auto_pad", "NOTSET") != "VALID" {
        for (window, len) in extended.iter_mut().zip(lengths) {
            let padded = window.padding.0 + len + window.padding.1;
            let last = padded.saturating_sub(extent(window)).next_multiple_of(window.stride);
            if last < window.padding.0 + len {
                window.padding.1 += last + extent(window) - padded;
            }
        }
    }
    Ok([stated, extended])
}

fn max_pool(c: &Call) -> Result<Tensor> {
    let [_, windows] = pooling_windows(c)?;
    c.max_pool(c.input(0)?, &windows)
}

fn average_pool(c: &Call) -> Result<Tensor> {
    let (x, [stated, mut windows]) = (c.input(0)?, pooling_windows(c)?);
    let count_padding = c.node.flag("count_include_pad", false);
    if !count_padding || stated == windows {
        return c.average_pool(x, &windows, count_padding);
    }
    // The stated padding counts, and what `ceil_mode` adds does not.
    let widths: Vec<_> = [(0, 0); 2].into_iter().chain(stated.iter().map(|w| w.padding)).collect();
    for (window, stated) in windows.iter_mut().zip(&stated) {
        window.padding = (0, window.padding.1 - stated.padding.1);
    }
    c.average_pool(c.pad(x, &widths, 0.0)?, &windows, false)
}

fn convolve(c: &Call, x: Tensor, kernel: Tensor, windows: &[Window]) -> Result<Tensor> {
    let sums = c.conv(x, kernel, windows, positive(c.node.int("group", 1), "group")?)?;
    c.biased(sums, 2, |bias| c.per_channel(bias, sums))
}

fn conv(c: &Call) -> Result<Tensor> {
    let kernel = c.trained(1)?;
    convolve(c, c.input(0)?, kernel, &padded_windows(c, &spatial(c, kernel)?)?)
}

/// A convolution with the mirrored kernel, of the input spread out by zeros.
fn conv_transpose(c: &Call) -> Result<Tensor> {
    let automatic = !matches!(c.node.text("auto_pad", "NOTSET"), "NOTSET" | "VALID" | "");
    let explicit = !automatic && c.node.floats("output_shape").is_none();
    ensure(explicit, "auto_pad and output_shape are not supported here: export it with pads")?;
    let (mut x, mut kernel) = (c.input(0)?, c.trained(1)?);
    let (lengths, sizes) = (spatial(c, x)?, spatial(c, kernel)?);
    let mut windows = windows(c, &sizes)?;
    let extra = list(c, "output_padding", sizes.len(), 0)?;
    for (index, window) in windows.iter_mut().enumerate() {
        let (axis, len, stride) = (index + 2, lengths[index], window.stride);
        let (before, after) = std::mem::take(&mut window.padding);
        let margin = extent(window) - 1;
        let full = (len - 1) * stride + 1 + 2 * margin + extra[index];
        let count = full.checked_sub(before + after).ok_or("its padding leaves no output")?;
        // Index `len` is a slice of zeros.
        let mut widths = vec![(0, 0); c.rank(x)];
        widths[axis] = (0, 1);
        x = c.take(c.pad(x, &widths, 0.0)?, axis, count, |at| {
            let on_grid = (at + before).checked_sub(margin).filter(|at| at % stride == 0);
            on_grid.map_or(len, |at| len.min(at / stride))
        })?;
        kernel = c.slice(kernel, axis, window.size - 1, window.size, -1)?;
        window.stride = 1;
    }

    let (shape, groups) = (c.shape(kernel), positive(c.node.int("group", 1), "group")?);
    let (inputs, outputs) = (shape[0] / groups, shape[1]);
    let grouped = c.reshape(kernel, &[groups, inputs, outputs, sizes.iter().product()])?;
    let swapped = c.transpose(grouped, &[0, 2, 1, 3])?;
    let kernel = c.reshape(swapped, &[&[groups * outputs, inputs], &sizes[..]].concat())?;
    convolve(c, x, kernel, &windows)
}
