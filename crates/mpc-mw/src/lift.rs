//! From shares modulo `L` to shares over the integers.

use std::ops::Range;

use crate::constrained::Cells;
use crate::ot::{Correlation, Pending, Term};
use crate::prims::{self, Secret, Word};
use crate::{Bits, Bound, Party, Result, Ring, Role, Shares};

/// Shared values written out over the integers, as `x = u0 + u1 + offset - wrap * L`.
///
/// Each party knows its own word `u`, the offset is public, and `wrap` is one secret bit. So any
/// function of a party's own part has just two candidates, and one COT picks between them. This is
/// the paper's Theorem 1, with its local bit folded into the offset.
///
/// A lift belongs to one chunk: it can be made only inside [`Party::batch`].
#[derive(Debug)]
pub struct Lift<W: Word = u64> {
    leads: bool,
    words: Shares<W>,
    offset: i128,
    /// The wrap is the AND of the two parties' bits if `product` is set, and their XOR otherwise.
    bits: Secret<u64>,
    product: bool,
}

impl<W: Word> Lift<W> {
    /// Lifts `x`, which must lie in `bound`.
    ///
    /// Free if the bound leaves half the ring empty. Otherwise it costs one comparison of
    /// `log2(L / gap)` bits, where `gap` is the room that the bound leaves.
    pub async fn new(party: &mut Party, x: &Shares<W>, bound: Bound) -> Result<Self> {
        party.lane()?.note(bound);
        let (role, (words, offset, cells)) = (party.role(), split(party, x, bound)?);
        let (operands, leads) = (cells.of_wrap(role, &words), party.leads());
        if cells.count > 2 {
            let bits = prims::less_than(party, cells.ring, &operands).await?.to_words();
            return Ok(Self { leads, words, offset, bits, product: false });
        }
        // With two cells, a < b means that a is 0 and b is 1.
        let flip = u64::from(role == Role::Zero);
        Ok(Self {
            leads,
            words,
            offset,
            bits: operands.iter().map(|cell| cell ^ flip).collect(),
            product: true,
        })
    }

    /// The ring of the shares, of size `L`.
    pub fn ring(&self) -> Ring<W> {
        self.words.ring()
    }

    /// This party's words `u`, each below `L`.
    pub fn words(&self) -> &[W] {
        self.words.words()
    }

    /// The public offset.
    pub fn offset(&self) -> i128 {
        self.offset
    }

    /// The public offset for the [lead](Party::lead), and 0 for its peer: each adds this to its part.
    pub fn own_offset(&self) -> i128 {
        if self.leads { self.offset } else { 0 }
    }

    /// Starts on shares in `ring` of `wrap * y`, where the lead's peer knows `y` and alone calls
    /// `y(index)`. Costs one COT and `1 + ring.bits()` bits.
    pub fn wrap_times<'a, V: Word>(
        &self,
        party: &Party,
        ring: Ring<V>,
        y: impl Fn(usize) -> V,
    ) -> Result<Pending<'a, Shares<V>>> {
        let (lane, len) = (party.lane()?, self.bits.len());
        let shape = Correlation::new(len, [Term { width: ring.bits(), shift: 0 }]).eager();
        if self.leads {
            let product = lane.receive_correlated(shape, self.bits.clone());
            return Ok(Box::pin(async move { Ok(Shares::wrapping(ring, product.await?)) }));
        }

        // The peer keeps the result for a choice of 0, and offers the step to that for a choice of 1.
        let (mut kept, mut steps) = (Secret::<V>::zeros(len), Secret::<V>::zeros(len));
        for (index, &bit) in self.bits.iter().enumerate() {
            let y = y(index);
            let [zero, one] =
                if self.product { [V::ZERO, y.when(bit)] } else { [y.when(bit), y.when(!bit)] };
            (kept[index], steps[index]) = (zero, one.minus(zero));
        }
        let product = lane.send_correlated(shape, move |_, cells: Range<usize>, out| {
            out.copy_from_slice(&steps[cells])
        });
        Ok(Box::pin(async move {
            kept.iter_mut()
                .zip(&*product.await?)
                .for_each(|(kept, &share)| *kept = kept.plus(share));
            Ok(Shares::wrapping(ring, kept))
        }))
    }

    /// Starts on XOR shares of the wrap. Costs at most one COT and 2 bits.
    pub fn wrap<'a>(&self, party: &Party) -> Result<Pending<'a, Bits>> {
        if !self.product {
            let bits = Bits::from_lowest(&self.bits);
            return Ok(Box::pin(async { Ok(bits) }));
        }
        let product = self.wrap_times(party, Ring::new(1)?, |_| 1)?;
        Ok(Box::pin(async { Ok(Bits::from_lowest(product.await?.words())) }))
    }
}

/// Moves the top of the bound to the top of the ring. Two words then sum to just below `L` or just
/// below `2 L`, with the bound's gap between the two cases. Gives the words, the offset and the
/// cells that tell the cases apart.
pub(crate) fn split<W: Word>(
    party: &Party,
    x: &Shares<W>,
    bound: Bound,
) -> Result<(Shares<W>, i128, Cells)> {
    let cells = Cells::new(x.ring(), bound.gap(x.ring())? + 1, party.profile())?;
    let offset = bound.high() + 1 - x.ring().size();
    Ok((x.plus_public(party.role(), -offset), offset, cells))
}
