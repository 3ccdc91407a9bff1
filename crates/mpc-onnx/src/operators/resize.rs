//! Resampling, one axis after the other, as a gather or a product with a public matrix.

use mpc_graph::{Array, Tensor};

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, axes, axis, ensure, positive, unsupported};

pub const TABLE: Table = &[("Resize", One(resize))];

/// How one axis changes.
#[derive(Clone, Copy)]
struct Stretch {
    from: usize,
    to: usize,
    scale: f64,
}

fn resize(c: &Call) -> Result<Tensor> {
    let simple = c.opset() >= 11
        && !c.node.flag("antialias", false)
        && c.node.text("keep_aspect_ratio_policy", "stretch") == "stretch";
    ensure(simple, "antialiasing, kept aspect ratios and opset 10 are not supported")?;
    let mut x = c.input(0)?;
    let rank = c.rank(x);
    let named = c.node.ints("axes").unwrap_or_else(|| (0..rank as i64).collect());
    axes(&named, rank)?;
    let scales = c.setting(2, "scales")?.unwrap_or_default();
    let sizes = c.integers(3, "sizes")?.unwrap_or_default();
    ensure(c.len(x) > 0 && scales.len() + sizes.len() == named.len(), "its sizes do not fit")?;
    ensure(scales.is_empty() || sizes.is_empty(), "it has both scales and sizes")?;

    for (index, &named) in named.iter().enumerate() {
        let axis = axis(named, rank)?;
        let from = c.shape(x)[axis];
        // The product is taken in single precision, as runtimes do.
        let scaled = || (from as f32 * scales[index] as f32) as i64;
        let to = positive(sizes.get(index).copied().unwrap_or_else(scaled), "new length")?;
        let scale = scales.get(index).copied().unwrap_or(to as f64 / from as f64);
        if scale != 1.0 {
            x = resample(c, x, axis, Stretch { from, to, scale })?;
        }
    }
    Ok(x)
}

/// Where each new index lies among the old ones.
fn positions(c: &Call, Stretch { from, to, scale }: Stretch) -> Result<impl Fn(usize) -> f64> {
    let (old, new) = (from as f64, to as f64);
    let (shift, divisor, offset) = match c.node.text("coordinate_transformation_mode", "half_pixel")
    {
        "pytorch_half_pixel" | "align_corners" if to == 1 => (0.0, 1.0, 0.0),
        "half_pixel" | "pytorch_half_pixel" => (0.5, scale, -0.5),
        "half_pixel_symmetric" => (0.5, scale, (old - new / scale) / 2.0 - 0.5),
        "align_corners" => (0.0, (new - 1.0) / (old - 1.0), 0.0),
        "asymmetric" => (0.0, scale, 0.0),
        other => return unsupported("coordinate transformation", other),
    };
    // Rounding to single precision puts a position that is meant to be whole or half just there.
    Ok(move |index| f64::from(((index as f64 + shift) / divisor + offset) as f32))
}

fn resample(c: &Call, x: Tensor, axis: usize, stretch: Stretch) -> Result<Tensor> {
    let (Stretch { from, to, .. }, position) = (stretch, positions(c, stretch)?);
    let inside = |at: f64| (at as usize).min(from - 1);
    let sharpness = c.node.float("cubic_coeff_a", -0.75);
    let weight: &dyn Fn(f64) -> f64 = match c.node.text("mode", "nearest") {
        "nearest" => {
            let round = rounding(c)?;
            return c.take(x, axis, to, |index| inside(round(position(index))));
        }
        "linear" => &|distance| (1.0 - distance).max(0.0),
        "cubic" => &|distance| cubic(distance, sharpness),
        other => return unsupported("mode", other),
    };

    let mut matrix = vec![0.0; c.room(&[from, to])?];
    for column in 0..to {
        let centre = position(column);
        let counts =
            |tap: &f64| !c.node.flag("exclude_outside", false) || inside(*tap) as f64 == *tap;
        let taps =
            [-1.0, 0.0, 1.0, 2.0].map(|step| centre.floor() + step).into_iter().filter(counts);
        let weighted = taps.map(|tap| (inside(tap), weight((tap - centre).abs())));
        let total: f64 = weighted.clone().map(|(_, weight)| weight).sum();
        weighted.for_each(|(row, weight)| matrix[row * to + column] += weight / total);
    }
    let mut order: Vec<_> = (0..c.rank(x)).collect();
    order.swap(axis, c.rank(x) - 1);
    let matrix = c.constant(Array::new(&[from, to], matrix)?)?;
    c.permute(c.matmul(c.permute(x, &order)?, matrix)?, &order)
}

fn rounding(c: &Call) -> Result<fn(f64) -> f64> {
    Ok(match c.node.text("nearest_mode", "round_prefer_floor") {
        "round_prefer_floor" => |at| (at - 0.5).ceil(),
        "round_prefer_ceil" => |at| (at + 0.5).floor(),
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        other => return unsupported("nearest_mode", other),
    })
}

/// The kernel of cubic convolution (Keys, 1981), for a `distance` of up to 2.
fn cubic(distance: f64, a: f64) -> f64 {
    let outer = a * (distance - 1.0) * (distance - 2.0) * (distance - 2.0);
    let inner = (distance - 1.0) * ((a + 2.0) * distance * distance - distance - 1.0);
    if distance <= 1.0 { inner } else { outer }
}
