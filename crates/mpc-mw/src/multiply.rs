//! Exact products of bounded integers, of any widths.

use crate::ot::{self, Correlation, Pending, Term};
use crate::prims::{self, Batch, Input, Rows, Secret, Word};
use crate::{Bound, Lift, Party, Result, Ring, Role, Shares, extend};

/// One pass of a matrix product covers about this many entries of the right-hand matrix, which
/// bounds the memory of a row.
const PASS_ENTRIES: usize = 1 << 15;

/// The right-hand side of a product, already in the ring of the result.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Multiplicand<'a, V: Word = u64> {
    /// Shared values.
    Shared(&'a Shares<V>),
    /// Values that one party knows, which halves the cost. The owner passes them as its shares,
    /// and its peer passes zeros.
    Private(Role, &'a Shares<V>),
}

/// `x * y` in `ring`, for values of any two rings, each with its bound. A ring as wide as both
/// together holds every product.
///
/// Costs two extensions and, for each bit `i` of the narrower bound, 2 COTs and `2 (l - i)` bits.
///
/// # Errors
///
/// A refusal if the lengths differ or a bound does not fit its ring, and [`Error::Ot`](crate::Error::Ot) if the
/// connection fails or the parties disagree.
pub async fn multiply<V: Word>(
    party: &mut Party,
    x: (&Shares, Bound),
    y: (&Shares, Bound),
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let (narrow, wide) = if x.1.lift_bits() <= y.1.lift_bits() { (x, y) } else { (y, x) };
    let description = format!("op=multiply bounds={},{} out={}", x.1, y.1, ring.bits());
    party
        .batch(description, (narrow.0, wide.0), |mut party, (x, y)| async move {
            let y = extend(&mut party, &y, wide.1, ring).await?;
            multiply_rows(&mut party, (&x, narrow.1), Multiplicand::Shared(&y), 1).await
        })
        .await
}

/// Each value of `x` times a row of `columns` values of `y`, in `y`'s ring.
///
/// For each bit `i` of `x`'s bound a row costs 2 COTs and `2 * columns * (l - i)` bits.
pub async fn multiply_rows<V: Word>(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    y: Multiplicand<'_, V>,
    columns: usize,
) -> Result<Shares<V>> {
    let (y, owner) = y.parts();
    let description =
        format!("op=multiply-rows bound={bound} out={} columns={columns}", y.ring().bits());
    party
        .batch(description, (x, Rows(y, columns)), |mut party, (x, y)| async move {
            scale_rows(&mut party, (&x, bound), &y, owner, columns).await
        })
        .await
}

/// The matrix product of `x`, with rows of `inner` values, and `y`, with `inner` rows, in `y`'s ring.
///
/// Each entry of `x` costs as a row of [`multiply_rows`].
pub async fn matrix_product<V: Word>(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    y: Multiplicand<'_, V>,
    inner: usize,
) -> Result<Shares<V>> {
    let (y, owner) = y.parts();
    let columns = Rows(y, inner).rows()?;
    let rows = Rows(x, inner).rows()?;
    if columns == 0 || rows == 0 {
        party.agree(&format!("op=matrix-product rows={rows} columns={columns}")).await?;
        return Ok(y.slice(0..0));
    }
    prims::room_for::<V>(rows.saturating_mul(columns))?;
    let (ring, pass) = (y.ring(), (PASS_ENTRIES / columns).max(1));
    let mut product = Shares::constant(party.role(), ring, 0, rows * columns);

    for start in (0..inner).step_by(pass) {
        let depth = pass.min(inner - start);
        let block = &y.slice(start * columns..(start + depth) * columns);
        let description = format!(
            "op=matrix-product bound={bound} out={} inner={inner} columns={columns}",
            ring.bits()
        );
        let partial = party.batch(description, rows, |mut party, rows| async move {
            let x = x.gather(
                rows.clone().flat_map(|row| row * inner + start..row * inner + start + depth),
            )?;
            let copies = Shares::wrapping(ring, block.words().repeat(rows.len()).into());
            let terms = scale_rows(&mut party, (&x, bound), &copies, owner, columns).await?;
            let mut sums = Secret::<V>::zeros(rows.len() * columns);
            for (index, terms) in terms.words().chunks(columns).enumerate() {
                sums[index / depth * columns..]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, &term)| *sum = sum.plus(term));
            }
            Ok(Shares::wrapping(ring, sums))
        });
        product = (product + partial.await?)?;
    }
    Ok(product)
}

impl<'a, V: Word> Multiplicand<'a, V> {
    /// The shares, and the party that alone has any but zeros.
    fn parts(self) -> (&'a Shares<V>, Option<Role>) {
        match self {
            Self::Shared(y) => (y, None),
            Self::Private(owner, y) => (y, Some(owner)),
        }
    }
}

/// With `x = u0 + u1 + offset - wrap * 2^m`, the product is a local term, two cross terms in which
/// each `u` chooses bit by bit, and a multiplexer on the wrap.
async fn scale_rows<V: Word>(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    y: &Shares<V>,
    owner: Option<Role>,
    columns: usize,
) -> Result<Shares<V>> {
    let ring = y.ring();
    bound.gap(x.ring())?;
    let bits = x.ring().bits().min(bound.lift_bits()).min(ring.bits());
    let x = x.reduced(Ring::new(bits)?)?;
    let lift = if bits < ring.bits() { Some(Lift::new(party, &x, bound).await?) } else { None };
    let (words, offset) =
        lift.as_ref().map_or((x.words(), 0), |lift| (lift.words(), lift.offset()));

    let lane = party.lane()?;

    let terms = (0..bits).map(|shift| Term { width: ring.bits() - shift, shift });
    let shape = Correlation::new(x.len(), terms).columns(columns);
    let zeros = || Box::pin(async { Ok(Secret::zeros(y.len())) }) as Pending<_>;
    let offer = || {
        lane.send_correlated(shape.clone(), |_, cells, out| out.copy_from_slice(&y.words()[cells]))
    };
    let choose = || lane.receive_correlated(shape.clone(), words.to_vec().into());
    let crossed = lane.both_ways(
        || if owner != Some(party.role().peer()) { offer() } else { zeros() },
        || if owner != Some(party.role()) { choose() } else { zeros() },
    );
    let wrap = lift.as_ref().map(|lift| lift.wrap(party)).transpose()?;

    let mut product = Secret::from(y.words().to_vec());
    for (row, &word) in product.chunks_mut(columns).zip(words) {
        let factor = V::of(i128::from(word) + offset);
        row.iter_mut().for_each(|value| *value = value.times(factor));
    }
    let mut product = Shares::wrapping(ring, product);
    for crossed in ot::all(crossed).await? {
        product = (product + Shares::wrapping(ring, crossed))?;
    }
    let Some(wrap) = wrap else { return Ok(product) };
    let low_y = y.reduced(Ring::<V>::of(ring.bits() - bits)?)?;
    let wrapped = prims::mux_sum(party, &[wrap.await?], &[low_y], columns).await?;
    product - wrapped.shifted_left(bits, ring)?
}
