//! Exact products on shares: by elements, of matrices, and convolutions.

use super::operand::{Call, Operand};
use super::order;
use crate::dense::{Convolution, Matrices};
use crate::funcs::mw::{self, Bound, Multiplicand, Shape};
use crate::funcs::prims::{self, Ring, Shares, Word};
use crate::interval::ring_bits;
use crate::layout::Factor;
use crate::op::Op;
use crate::{Holder, Party, Result, Role};

/// The product that a call stands for, rounded as its layout says.
pub(super) async fn rounded<W: Word>(
    party: &mut Party,
    &Call { graph, node, layout, frame, .. }: &Call<'_>,
    [a, b]: [Operand<'_>; 2],
) -> Result<Shares> {
    let ring = Ring::<W>::of(layout.bits)?;
    let exact = match node.op {
        Op::MatMul => {
            let matrices = Matrices::of(a.shape, b.shape)?;
            match local(party, [a, b], ring).await? {
                Some([a, b]) => {
                    Shares::wrapping(ring, matrices.multiply(a.words(), b.words(), add_product))
                }
                None => {
                    let Matrices { batch, rows, inner, columns } = matrices;
                    jointly(party, Shape::matrices(batch, rows, inner, columns), [a, b], ring)
                        .await?
                }
            }
        }
        Op::Conv(windows, groups) => {
            let convolution = Convolution::of(a.shape, b.shape, windows, groups)?;
            match local(party, [a, b], ring).await? {
                Some([a, b]) => {
                    Shares::wrapping(ring, convolution.convolve(a.words(), b.words(), add_product))
                }
                None => jointly(party, shape_of(convolution), [a, b], ring).await?,
            }
        }
        _ => {
            by_elements(party, Factor::of(graph, node, &layout.reads), [a, b], ring, frame).await?
        }
    };
    let shift = layout.exact.frac - layout.kept.frac;
    mw::round(party, &exact, layout.exact.bound, shift, Ring::new(layout.ring)?).await
}

async fn by_elements<W: Word>(
    party: &mut Party,
    factor: Factor,
    operands: [Operand<'_>; 2],
    ring: Ring<W>,
    shape: &[usize],
) -> Result<Shares<W>> {
    let (named, other) = (operands[factor.index()], operands[1 - factor.index()]);
    let wide = other.spread(party, ring, shape).await?;
    match factor {
        Factor::Public(_) => Ok(order::scale(&wide, &named.fill(named.encoded(ring), shape))),
        Factor::Bit(_) => {
            let bits = named.bits(party, shape).await?;
            prims::mux(party, &bits, &wide).await
        }
        Factor::Chooser(_) => {
            let narrow = named.spread(party, Ring::new(ring_bits(named.bound()))?, shape).await?;
            if std::ptr::eq(named.node, other.node) {
                return square(party, (&narrow, named.bound()), &wide).await;
            }
            let wide = match other.node.holder {
                Holder::Private(owner) => Multiplicand::Private(owner, &wide),
                _ => Multiplicand::Shared(&wide),
            };
            mw::multiply_rows(party, (&narrow, named.bound()), wide, 1).await
        }
    }
}

/// With shares `a + b`, the square is `2 (a + b) a - a^2 + b^2`, whose transfers run one way only.
async fn square<W: Word>(
    party: &mut Party,
    narrow: (&Shares, Bound),
    wide: &Shares<W>,
) -> Result<Shares<W>> {
    let is_first = party.role() == Role::Zero;
    let first = wide.times_public(is_first.into());
    let crossed =
        mw::multiply_rows(party, narrow, Multiplicand::Private(Role::Zero, &first), 1).await?;
    let own = order::scale(wide, wide).times_public(if is_first { -1 } else { 1 });
    crossed.times_public(2).plus(&own)
}

fn add_product<W: Word>(sum: W, a: W, b: W) -> W {
    sum.plus(a.times(b))
}

/// Where one operand is public: its values, and this party's shares of the other.
async fn local<W: Word>(
    party: &mut Party,
    operands: [Operand<'_>; 2],
    ring: Ring<W>,
) -> Result<Option<[Shares<W>; 2]>> {
    Ok(match operands {
        [a, b] if b.node.holder == Holder::Public => {
            Some([a.shares(party, ring).await?, b.encoded(ring)])
        }
        [a, b] if a.node.holder == Holder::Public => {
            Some([a.encoded(ring), b.shares(party, ring).await?])
        }
        _ => None,
    })
}

async fn jointly<W: Word>(
    party: &mut Party,
    shape: Shape,
    [a, b]: [Operand<'_>; 2],
    ring: Ring<W>,
) -> Result<Shares<W>> {
    let (left, right) = (a.own_values(party.role())?, b.own_values(party.role())?);
    mw::linear_product(party, shape, a.factor(&left), b.factor(&right), ring).await
}

fn shape_of(Convolution { image, result, windows, groups }: Convolution) -> Shape {
    let [images, channels, height, width] = image;
    let window = mw::Window::new([height, width], windows.map(|window| window.size))
        .stride(windows.map(|window| window.stride))
        .dilation(windows.map(|window| window.dilation))
        .padding(windows.map(|window| window.padding.0), windows.map(|window| window.padding.1));
    Shape::convolution(images, channels, result[1], groups, window)
}
