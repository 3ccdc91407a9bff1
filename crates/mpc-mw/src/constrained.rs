//! Comparison of values that are known to lie apart.

use crate::prims::{self, Secret, Word};
use crate::{Bits, Divisor, Error, Party, Profile, Result, Ring, Role, Shares};

/// Whether party 0's value `a` is less than party 1's value `b`, given that `b - a` is not in
/// `1..gap`. Each passes its own, below the size of `ring`. This is the paper's Lemma 1.
///
/// Costs one comparison of `log2(L / gap)` bits.
pub async fn constrained_less_than(
    party: &mut Party,
    ring: Ring,
    values: &[u64],
    gap: u64,
) -> Result<Bits> {
    let values = Shares::new(ring, values.to_vec())?;
    let cells = Cells::new(ring, gap.into(), party.profile())?;
    party.agree(&format!("op=constrained-less-than bits={} gap={gap}", ring.bits())).await?;
    prims::less_than(party, cells.ring, &cells.of(values.words())).await
}

/// Whether `x0 + x1 >= L`, given that the sum is not in `L..L + gap`. This is the paper's Lemma 2.
///
/// Costs one comparison of `log2(L / (gap + 1))` bits.
pub async fn constrained_wrap(party: &mut Party, x: &Shares, gap: u64) -> Result<Bits> {
    let cells = Cells::new(x.ring(), i128::from(gap) + 1, party.profile())?;
    party
        .batch(
            format!("op=wrap bits={} gap={gap}", x.ring().bits()),
            x,
            |mut party, x| async move {
                let operands = cells.of_wrap(party.role(), &x);
                prims::less_than(&mut party, cells.ring, &operands).await
            },
        )
        .await
}

/// A ring cut into cells of one length. If `b - a` is at most 0 or at least that length, then
/// `a < b` exactly when `a`'s cell comes before `b`'s.
#[derive(Clone, Copy)]
pub(crate) struct Cells {
    /// The number of cells.
    pub count: i128,
    /// The ring that holds a cell's number.
    pub ring: Ring,
    length: Length,
}

#[derive(Clone, Copy)]
enum Length {
    PowerOfTwo(u32),
    Any(Divisor),
}

impl Cells {
    pub fn new<W: Word>(ring: Ring<W>, gap: i128, profile: Profile) -> Result<Self> {
        if gap < 1 {
            return Err(Error::Parameter("the gap must be at least 1".into()));
        }
        let gap = gap.min(ring.size() / 2);
        let shift = gap.ilog2();
        // Rounding the length down to a power of two never adds a bit to a cell's number. It may
        // add cells, which only the paper's count of BitMuls would notice.
        let (count, length) = match u64::try_from(gap) {
            Ok(length)
                if profile == Profile::Paper && ring.bits() <= 64 && !length.is_power_of_two() =>
            {
                ((ring.size() - 1) / gap + 1, Length::Any(Divisor::new(length)?))
            }
            _ => (ring.size() >> shift, Length::PowerOfTwo(shift)),
        };
        Ok(Self { count, ring: Ring::new(ring.bits() - shift)?, length })
    }

    pub fn of<W: Word>(self, values: &[W]) -> Secret<u64> {
        match self.length {
            Length::PowerOfTwo(shift) => {
                values.iter().map(|&value| (value >> shift).low()).collect()
            }
            Length::Any(divisor) => {
                values.iter().map(|value| divisor.div_rem(value.low()).0).collect()
            }
        }
    }

    /// The operands that decide a wrap: `x0 + x1 >= L` exactly when `L - 1 - x0 < x1`.
    pub fn of_wrap<W: Word>(self, role: Role, x: &Shares<W>) -> Secret<u64> {
        match role {
            Role::Zero => self.of(x.map(x.ring(), |word| !word).words()),
            Role::One => self.of(x.words()),
        }
    }
}
