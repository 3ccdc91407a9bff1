//! Matrix products and convolutions: exact in a ring that holds them, then rounded once.

use std::ops::RangeInclusive;

use super::operand::Operand;
use crate::mw::{self, Bound, Shape, Window};
use crate::prims::{Ring, Shares, Word};
use crate::{Error, Fixed, Format, Party, Result};

/// A product is computed in a ring up to so many bits wider than it needs, if that spares a step.
const SPARE_BITS: u32 = 2;

/// A batch of matrix products or a convolution, of operands that are shared or that either party knows.
///
/// Each result is summed exactly and rounded once, below 1 ULP. The operands' formats may differ. It
/// runs on OT or RLWE, whichever costs less for the public shapes and ranges, but inside
/// [`Party::batch`] and in the paper's profile always on OT.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, Private, Product, Role, convert, run_local};
///
/// let format = Format::new(32, 12)?;
/// let [y, _] = run_local(Config::default(), async |party| {
///     let x = Fixed::public(party, &[1.0, 2.0], format)?;
///     let weights = match party.role() {
///         Role::Zero => Private::of_peer(4, format, -1.0..=1.0)?,
///         Role::One => Private::new(&[0.5, -1.0, 0.25, 0.0], format, -1.0..=1.0)?,
///     };
///     // x W + W x, rounded once.
///     let exact = Format::new(32, 24)?;
///     let row = Product::matrices(1, 1, 2, 2).format(exact).apply(party, &x, &weights).await?;
///     let column = Product::matrices(1, 2, 2, 1).format(exact).apply(party, &weights, &x).await?;
///     convert(party, &row.plus(&column)?, format).await?.reveal(party).await
/// })?;
/// assert_eq!(y, [-0.5, -0.75]);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Product {
    shape: Shape,
    output: Output,
    range: Option<RangeInclusive<f64>>,
}

#[derive(Clone, Copy, Debug)]
enum Output {
    AsLeft,
    Unrounded,
    In(Format),
}

impl Product {
    /// `batch` products in the flights of one. The operands are `[batch, rows, inner]` and
    /// `[batch, inner, columns]`, and the result is `[batch, rows, columns]`, each with its last index
    /// running fastest. Any size may be 0.
    pub fn matrices(batch: usize, rows: usize, inner: usize, columns: usize) -> Self {
        Self::of(Shape::matrices(batch, rows, inner, columns))
    }

    /// A convolution as in ONNX and PyTorch, with zeros for padding. The operands are `[images,
    /// channels, height, width]` and `[filters, channels / groups, kernel height, kernel width]`, and
    /// the result is `[images, filters, output height, output width]`.
    pub fn convolution(
        images: usize,
        channels: usize,
        filters: usize,
        groups: usize,
        window: Window,
    ) -> Self {
        Self::of(Shape::convolution(images, channels, filters, groups, window))
    }

    /// The result's format, which is otherwise that of the left operand. With the fraction bits of
    /// both operands together nothing is rounded, so a sum of such products can be rounded once, by
    /// [`convert`](crate::convert).
    #[must_use]
    pub fn format(self, format: Format) -> Self {
        Self { output: Output::In(format), ..self }
    }

    /// Leaves the result exact, in a format that has one bit to spare if 64 allow it. For a sum of
    /// more than two, name a [`format`](Self::format) that holds it.
    #[must_use]
    pub fn unrounded(self) -> Self {
        Self { output: Output::Unrounded, ..self }
    }

    /// Declares that all exact results are in `range`. The cost, and the result's range, then follow
    /// from that and not from the worst case. As with [`Fixed::assume_range`] nobody can check it, and a
    /// result outside is wrong.
    #[must_use]
    pub fn assume_range(self, range: RangeInclusive<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Multiplies `x` by `y`.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`] if the result's format cannot hold every result, and [`Error::Parameter`] if
    /// the shape is not valid or not that of the operands, or the assumed range holds no result.
    /// [`Error::Ot`] if the connection fails or the parties disagree.
    pub async fn apply<'a>(
        &self,
        party: &mut Party,
        x: impl Into<Operand<'a>>,
        y: impl Into<Operand<'a>>,
    ) -> Result<Fixed> {
        self.multiply(party, [x.into(), y.into()]).await
    }

    fn of(shape: Shape) -> Self {
        Self { shape, output: Output::AsLeft, range: None }
    }

    async fn multiply(&self, party: &mut Party, operands: [Operand<'_>; 2]) -> Result<Fixed> {
        let [x, y] = operands.map(Operand::fixed);
        self.check_lengths([x, y])?;
        let frac = x.format.frac() + y.format.frac();
        let exact = self.exact_bound([x, y], frac)?;
        let format = match self.output {
            Output::AsLeft => x.format,
            Output::In(format) => format,
            Output::Unrounded if frac >= u64::BITS => {
                return Err(Error::Overflow(format!(
                    "no format has the {frac} fraction bits of this product"
                )));
            }
            Output::Unrounded => {
                Format::new((exact.signed_bits() + 1).clamp(frac + 1, u64::BITS), frac)?
            }
        };
        let (gained, lost) =
            (format.frac().saturating_sub(frac), frac.saturating_sub(format.frac()));
        let bound = format.hold("a product", exact.scaled(1 << gained)?.rounded(lost))?;

        let [left, right] = operands.map(|operand| operand.describe(party));
        let description = format!(
            "function=product {} {left} {right} exact={exact} to-bits={} to-frac={}",
            self.shape,
            format.bits(),
            format.frac()
        );
        let party = &mut *party.about(&description);
        let rounding = Rounding { exact, lost, out: Ring::new(format.bits() - gained)? };
        let shares =
            in_narrowest_word!(rounding.bits(), rounded(party, self.shape, operands, rounding))?;
        Ok(Fixed::agreed(party, shares.shifted_left(gained, format.ring())?, format, bound))
    }

    fn check_lengths(&self, operands: [&Fixed; 2]) -> Result<()> {
        let [left, right, _] =
            self.shape.lengths().map_err(|fault| Error::Parameter(fault.into()))?;
        let [x, y] = operands.map(Fixed::len);
        if [x, y] == [left, right] {
            return Ok(());
        }
        Err(Error::Parameter(format!(
            "a product with {} takes {left} and {right} values, not {x} and {y}",
            self.shape
        )))
    }

    /// The bound of the sums, which have `frac` fraction bits.
    fn exact_bound(&self, [x, y]: [&Fixed; 2], frac: u32) -> Result<Bound> {
        let term = x.bound.times(y.bound)?;
        let term = if self.shape.is_padded() { term.union(Bound::between(0, 0)?) } else { term };
        let terms = self.shape.as_matrices()[2] as i128;
        let Some(range) = &self.range else { return term.scaled(terms) };

        let (low, high) = (*range.start(), *range.end());
        let raw = |end: f64| libm::scalbn(end, frac as i32);
        let least = (raw(low).floor() as i128).max(term.low().saturating_mul(terms));
        let most = (raw(high).ceil() as i128).min(term.high().saturating_mul(terms));
        match low <= high && least <= most {
            true => Bound::between(least, most),
            false => Err(Error::Parameter(format!(
                "no result of this product is in the range {low}..{high}"
            ))),
        }
    }
}

/// From exact sums to the ring of the result.
#[derive(Clone, Copy)]
struct Rounding {
    exact: Bound,
    lost: u32,
    out: Ring,
}

impl Rounding {
    /// The ring of the sums: one that leaves room for a cheap wrap, or one that needs none.
    fn bits(self) -> u32 {
        let (roomy, whole) = (self.exact.lift_bits().max(self.lost), self.out.bits() + self.lost);
        if whole <= roomy + SPARE_BITS && whole <= u64::BITS.max(roomy) { whole } else { roomy }
    }
}

async fn rounded<W: Word>(
    party: &mut Party,
    shape: Shape,
    [x, y]: [Operand<'_>; 2],
    rounding: Rounding,
) -> Result<Shares> {
    let ring = Ring::<W>::of(rounding.bits())?;
    let sums = mw::linear_product(party, shape, x.factor(), y.factor(), ring).await?;
    mw::round(party, &sums, rounding.exact, rounding.lost, rounding.out).await
}
