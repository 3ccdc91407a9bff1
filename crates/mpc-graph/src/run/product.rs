//! Exact products on shares: by elements, of matrices, convolutions and lookups.

use super::operand::Operand;
use super::order;
use crate::dense::{Convolution, Matrices};
use crate::funcs::mw::{self, Multiplicand};
use crate::funcs::prims::{self, Batch, Ring, Secret, Shares, Word};
use crate::graph::Node;
use crate::interval::ring_bits;
use crate::layout::{Factor, Layout};
use crate::movement::View;
use crate::op::Op;
use crate::{Graph, Holder, Party, Result};

/// The product that `node` stands for, rounded as its layout says.
pub(super) async fn rounded<W: Word>(
    party: &mut Party,
    (graph, node, layout): (&Graph, &Node, &Layout),
    [a, b]: [Operand<'_>; 2],
) -> Result<Shares> {
    let ring = Ring::<W>::of(layout.bits)?;
    let exact = match node.op {
        Op::MatMul => {
            matmul(party, Matrices::of(&a.node.shape, &b.node.shape)?, [a, b], ring).await?
        }
        Op::Conv(windows, groups) => {
            let convolution = Convolution::of(&a.node.shape, &b.node.shape, windows, groups)?;
            conv(party, convolution, [a, b], ring).await?
        }
        _ => {
            by_elements(party, Factor::of(graph, node, &layout.reads), [a, b], ring, &node.shape)
                .await?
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
            mw::multiply_rows(party, (&narrow, named.bound()), multiplicand(other, &wide), 1).await
        }
    }
}

fn multiplicand<'a, W: Word>(operand: Operand<'_>, shares: &'a Shares<W>) -> Multiplicand<'a, W> {
    match operand.node.holder {
        Holder::Private(owner) => Multiplicand::Private(owner, shares),
        _ => Multiplicand::Shared(shares),
    }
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

async fn matmul<W: Word>(
    party: &mut Party,
    matrices: Matrices,
    [a, b]: [Operand<'_>; 2],
    ring: Ring<W>,
) -> Result<Shares<W>> {
    if let Some([a, b]) = local(party, [a, b], ring).await? {
        return Ok(Shares::wrapping(ring, matrices.multiply(a.words(), b.words(), add_product)));
    }
    let left = a.shares(party, Ring::new(ring_bits(a.bound()))?).await?;
    let right = b.shares(party, ring).await?;
    by_transfers(party, matrices, (&left, a.bound()), (b, &right)).await
}

async fn by_transfers<W: Word>(
    party: &mut Party,
    Matrices { batch, rows, inner, columns }: Matrices,
    (left, bound): (&Shares, mw::Bound),
    (b, right): (Operand<'_>, &Shares<W>),
) -> Result<Shares<W>> {
    let mut product = Shares::wrapping(right.ring(), Secret::zeros(0));
    for index in 0..batch {
        let left = left.slice(index * rows * inner..(index + 1) * rows * inner);
        let right = right.slice(index * inner * columns..(index + 1) * inner * columns);
        product.append(
            &mw::matrix_product(party, (&left, bound), multiplicand(b, &right), inner).await?,
        );
    }
    Ok(product)
}

async fn conv<W: Word>(
    party: &mut Party,
    convolution: Convolution,
    [x, kernels]: [Operand<'_>; 2],
    ring: Ring<W>,
) -> Result<Shares<W>> {
    if let Some([x, kernels]) = local(party, [x, kernels], ring).await? {
        return Ok(Shares::wrapping(
            ring,
            convolution.convolve(x.words(), kernels.words(), add_product),
        ));
    }
    let left = kernels.shares(party, Ring::new(ring_bits(kernels.bound()))?).await?;
    let (images, mut result) =
        (x.shares(party, ring).await?, Shares::wrapping(ring, Secret::zeros(0)));
    for image in images.words().chunks(images.len() / convolution.image[0]) {
        let patches = Shares::wrapping(ring, convolution.patches(image));
        result.append(
            &by_transfers(party, convolution.matrices(), (&left, kernels.bound()), (x, &patches))
                .await?,
        );
    }
    Ok(result)
}

/// The rows of `table` at `indices`, as the product of a one-hot matrix with it.
pub(super) async fn gather(
    party: &mut Party,
    [table, indices]: [Operand<'_>; 2],
    ring: Ring,
) -> Result<Shares> {
    let (count, [rows, columns]) =
        (indices.node.shape[0], [table.node.shape[0], table.node.shape[1]]);
    let hot = one_hot(party, indices, rows).await?;
    let entries = table.shares(party, ring).await?;
    let matrices = Matrices { batch: 1, rows: count, inner: rows, columns };
    by_transfers(party, matrices, (&hot, mw::Bound::between(0, 1)?), (table, &entries)).await
}

/// For each index, a row with 1 at its position. A negative index counts from the end.
async fn one_hot(party: &mut Party, indices: Operand<'_>, rows: usize) -> Result<Shares> {
    let (role, count, frac) = (party.role(), indices.node.shape[0], indices.read.to.frac);
    let (span, out) =
        (mw::Bound::between(-(rows as i128), rows as i128)?.scaled(1 << frac)?, Ring::new(2)?);
    let bound = indices.bound().union(span).plus(span)?;
    let ring = Ring::new(ring_bits(bound))?;
    let mut positions = indices.shares(party, ring).await?;
    if indices.bound().low() < 0 {
        let negative = order::is_negative(party, &positions, bound, ring).await?;
        positions = positions.plus(&negative.times_public(span.high()))?;
    }
    let steps: Secret<u64> =
        (0..rows as u64).map(|row| (row << frac) * (1 - role.index() as u64)).collect();
    let steps = Shares::wrapping(ring, View::broadcast(&[rows], &[count, rows]).read(&steps));
    order::is_zero(party, &positions.repeated(rows).minus(&steps)?, bound, out).await
}
