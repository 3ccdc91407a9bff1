//! Moving values to another ring, with or without their low bits.

use crate::prims::{self, Secret, Word};
use crate::{Bits, Bound, Error, Lift, Party, Result, Ring, Role, Shares};

/// The same values in `ring`. With [`Bound::signed`] this is the general signed extension.
///
/// Costs a [`Lift`], one COT, and a bit for each bit gained. Free if the ring is no wider.
pub async fn extend<W: Word, V: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    rescale(party, x, bound, LowBits::Keep, ring).await
}

/// `floor(x / 2^shift)` in `ring`, exactly, for a shift of up to 64.
///
/// Costs as [`extend`], and one comparison of `shift` bits with its B2A.
pub async fn truncate<W: Word, V: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    shift: u32,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    rescale(party, x, bound, if shift == 0 { LowBits::Keep } else { LowBits::Floor(shift) }, ring)
        .await
}

/// `x / 2^shift` in `ring`, with an error of at most 0.75 that depends on the shares. A whole
/// quotient is therefore exact.
///
/// Costs as [`extend`], and one BitMul in the same flights.
///
/// ```
/// use mpc_mw::{Bound, Config, Ring, Shares, prims, round, run_local};
///
/// let [quotients, _] = run_local(Config::default(), async |party| {
///     let x = Shares::constant(party.role(), Ring::new(16)?, 48, 2);
///     let y = round(party, &x, Bound::magnitude(1000)?, 4, Ring::new(32)?).await?;
///     prims::reveal(party, &y).await
/// })?;
/// assert_eq!(quotients, [3, 3]);
/// # Ok::<(), mpc_mw::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Parameter`] if the bound or the shift does not fit the ring of `x`, and [`Error::Ot`] if
/// the connection fails or the parties disagree.
pub async fn round<W: Word, V: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    shift: u32,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    rescale(party, x, bound, if shift == 0 { LowBits::Keep } else { LowBits::Round(shift) }, ring)
        .await
}

/// `x / 2^shift` in `ring`, rounded up with a chance that equals its fraction, for a shift of up to
/// 64. The error is below 1, and its mean is exactly 0 for every value and every pair of shares.
///
/// Costs as [`truncate`], after an extension if the bound fills more than about half of the ring.
pub async fn round_unbiased<W: Word, V: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    shift: u32,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    if shift == 0 {
        return extend(party, x, bound, ring).await;
    }
    let low = Ring::new(shift)?;
    let dithered = bound.plus(Bound::unsigned(low))?;
    let wide = Ring::<u128>::of(dithered.lift_bits())?;
    party
        .batch(format!("op=round-unbiased shift={shift}"), x, |mut party, x| async move {
            let x = extend(&mut party, &x, bound, wide).await?;
            let draws =
                if party.leads() { party.lane()?.random(x.len()) } else { Secret::zeros(x.len()) };
            let dither = Shares::wrapping(low, draws).map(wide, u128::from);
            truncate(&mut party, &(x + dither)?, dithered, shift, ring).await
        })
        .await
}

/// What to do about the low bits.
#[derive(Clone, Copy, Debug)]
enum LowBits {
    Keep,
    Floor(u32),
    Round(u32),
}

async fn rescale<W: Word, V: Word>(
    party: &mut Party,
    x: &Shares<W>,
    bound: Bound,
    drop: LowBits,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let (shift, bias) = match drop {
        LowBits::Keep => (0, 0),
        LowBits::Floor(shift) => (shift, 0),
        // The carry is judged by the top dropped bit of each share alone, which loses anything from
        // 0 to 1.5. Adding 0.75 first centres that.
        LowBits::Round(shift) => (shift, 3 << shift.min(125) >> 2),
    };
    let bits = x.ring().bits();
    bound.gap(x.ring())?;
    let Some(kept) = bits.checked_sub(shift) else {
        return Err(Error::Parameter(format!("a ring of {bits} bits cannot lose {shift} of them")));
    };
    if shift == 0 && ring.bits() <= bits {
        return x.reduced(ring);
    }
    let description =
        format!("op=rescale drop={drop:?} bits={bits} bound={bound} out={}", ring.bits());

    party
        .batch(description, x, |mut party, x| async move {
            let role = party.role();
            let bias = if role == Role::Zero { bias } else { 0 };
            // Multiples of L vanish in a ring that is no wider than the kept bits.
            let gained = Ring::<V>::of(ring.bits().saturating_sub(kept)).ok();
            let lift = match gained {
                Some(_) => Some(Lift::new(&mut party, &x, bound).await?),
                None => None,
            };
            let (words, offset) = lift
                .as_ref()
                .map_or((x.words(), bias), |lift| (lift.words(), bias + lift.own_offset()));
            let parts = || words.iter().map(|word| word.wide() as i128 + offset);
            let mut result =
                Shares::wrapping(ring, parts().map(|part| V::of(part >> shift)).collect());
            let wrap = lift
                .as_ref()
                .zip(gained)
                .map(|(lift, gained)| lift.wrap_times(&party, gained, |_| V::ONE))
                .transpose()?;

            let carry = match drop {
                LowBits::Keep => None,
                LowBits::Floor(_) => {
                    let (low, flip) =
                        (Ring::new(shift)?, if role == Role::Zero { u64::MAX } else { 0 });
                    let operands: Secret<u64> =
                        parts().map(|part| low.reduce(part as u64 ^ flip)).collect();
                    let carry = prims::less_than(&mut party, low, &operands).await?;
                    Some(prims::b2a(&mut party, &carry, ring).await?)
                }
                LowBits::Round(_) => {
                    let tops: Secret<u64> =
                        parts().map(|part| (part >> (shift - 1)) as u64).collect();
                    Some(prims::bit_mul(&mut party, &Bits::from_lowest(&tops), ring).await?)
                }
            };
            if let Some(carry) = carry {
                result = (result + carry)?;
            }
            match wrap {
                Some(wrap) => result - wrap.await?.shifted_left(kept, ring)?,
                None => Ok(result),
            }
        })
        .await
}
