//! The coefficient MW, for which `int(x) = x0 + x1 - MW * L`.

use crate::constrained::Cells;
use crate::lift::split;
use crate::ot::{Correlation, Term};
use crate::prims::{self, Secret};
use crate::{Bits, Bound, Error, Party, Result, Ring, Role, Shares};

/// Up to this many cells, which is `B < 3L/8`, BitMuls are cheaper than a comparison.
const BIT_MUL_CELLS: i128 = 4;

/// Shares in `out` of `MW(x)`, which is 0, 1 or 2. The bound must be within the ring's signed values.
///
/// This is the paper's Algorithm 1, corrected. With `n = ceil(L / (L - 2B + 1))` it costs `n - 1`
/// BitMuls if `n <= 4`, and otherwise one comparison of `log2(n)` bits and one B2A.
///
/// # Errors
///
/// [`Error::Parameter`] if the bound goes beyond the ring's signed values, and [`Error::Ot`] if the
/// connection fails or the parties disagree.
pub async fn mw(party: &mut Party, x: &Shares, bound: Bound, out: Ring) -> Result<Shares> {
    let ring = x.ring();
    if !Bound::signed(ring).contains(bound) {
        return Err(Error::Parameter(format!(
            "the bound {bound} goes beyond L/2 in a ring of {} bits",
            ring.bits()
        )));
    }
    party
        .batch(
            format!("op=mw bits={} bound={bound} out={}", ring.bits(), out.bits()),
            x,
            |mut party, x| async move {
                let (words, offset, cells) = split(&party, &x, bound)?;
                let crossed = if cells.count <= BIT_MUL_CELLS {
                    wrap_by_bit_muls(&party, cells, &words, out).await?
                } else {
                    let operands = cells.of_wrap(party.role(), &words);
                    let less = prims::less_than(&mut party, cells.ring, &operands).await?;
                    prims::b2a(&mut party, &less, out).await?
                };
                // What party 0's word lost when the offset took it round the ring.
                let offset = if party.role() == Role::Zero { offset } else { 0 };
                let lost = x.map(out, |share| ((i128::from(share) - offset) >> ring.bits()) as u64);
                crossed + lost
            },
        )
        .await
}

/// The wrap is `a < b`, which is the sum over `i` of `[a = i] [b > i]`.
async fn wrap_by_bit_muls(
    party: &Party,
    cells: Cells,
    words: &Shares,
    out: Ring,
) -> Result<Shares> {
    let terms = vec![Term { width: out.bits(), shift: 0 }; cells.count as usize - 1];
    let (lane, shape) = (party.lane()?, Correlation::new(words.len(), terms).eager());
    let operands = cells.of_wrap(lane.role(), words);
    let sum = match lane.role() {
        Role::Zero => lane.receive_correlated(shape, operands.iter().map(|a| 1 << a).collect()),
        Role::One => lane.send_correlated(shape, |i, values, above: &mut [u64]| {
            above
                .iter_mut()
                .zip(&operands[values])
                .for_each(|(above, &b)| *above = (i as u64).wrapping_sub(b) >> 63);
        }),
    };
    Ok(Shares::wrapping(out, sum.await?))
}

/// Shares in `out` of the MW of `x` reduced to `narrow`, where `x` is shared in a wider ring and is
/// a signed value of `narrow`. Costs one B2A: the wider ring's next bit already holds the wrap.
pub async fn mw_of_low_bits(
    party: &mut Party,
    x: &Shares,
    narrow: Ring,
    out: Ring,
) -> Result<Shares> {
    let (y, bits) = (one_bit_wider(x, narrow)?, narrow.bits());
    party
        .batch(
            format!("op=mw-of-low-bits bits={bits} out={}", out.bits()),
            &y,
            |mut party, y| async move {
                let crossed = bit(&y.plus_public(party.role(), narrow.size() / 2), bits);
                let local =
                    y.map(out, |share| share >> (bits - 1) & u64::from(party.role() == Role::Zero));
                prims::b2a(&mut party, &crossed, out).await? + local
            },
        )
        .await
}

/// The same result as [`mw_of_low_bits`], by the paper's Algorithm 2. Costs two BitMuls.
pub async fn mw_by_conversion(
    party: &mut Party,
    x: &Shares,
    narrow: Ring,
    out: Ring,
) -> Result<Shares> {
    let (y, bits) = (one_bit_wider(x, narrow)?, narrow.bits());
    party
        .batch(
            format!("op=mw-by-conversion bits={bits} out={}", out.bits()),
            &y,
            |mut party, y| async move {
                // Adding L to both shares leaves the value as it is, and flips both top bits. The two
                // coefficients then differ by just what the top bits add to the narrow one.
                let bound = Bound::signed(narrow);
                let flipped = y.map(y.ring(), |share| share ^ 1 << bits);
                let wide = mw(&mut party, &y, bound, out).await?;
                let wide_flipped = mw(&mut party, &flipped, bound, out).await?;
                Ok((wide + wide_flipped)?.plus_public(party.role(), -1))
            },
        )
        .await
}

fn one_bit_wider(x: &Shares, narrow: Ring) -> Result<Shares> {
    if x.ring().bits() <= narrow.bits() {
        let (from, to) = (x.ring().bits(), narrow.bits());
        return Err(Error::Parameter(format!(
            "a ring conversion to {to} bits needs wider shares than {from} bits"
        )));
    }
    x.reduced(Ring::new(narrow.bits() + 1)?)
}

fn bit(x: &Shares, position: u32) -> Bits {
    Bits::from_lowest(&x.words().iter().map(|word| word >> position).collect::<Secret<_>>())
}
