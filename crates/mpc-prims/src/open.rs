//! Turning values into shares and back. Nothing else in the workspace opens a value.
//!
//! A rehearsal has no peer and no randomness, so what these steps would give in one is a party's own
//! secret. They give zeros instead.

use crate::ot::{self, Correlation, Pending, Term};
use crate::{Batch, Bits, Error, Party, Result, Ring, Role, Secret, Shares, Word, room_for};

const SEED_WORDS: usize = 4;

/// Shares `len` values that `owner` knows. The owner passes them, and the peer passes `None`.
///
/// Costs `l` bits a value: the peer's share, which is uniform.
///
/// # Errors
///
/// A refusal if the wrong party passes values, or if they are not `len` elements of `ring`.
/// [`Error::Ot`] if the connection fails or the parties disagree.
pub async fn input<W: Word>(
    party: &mut Party,
    owner: Role,
    ring: Ring<W>,
    len: usize,
    values: Option<&[W]>,
) -> Result<Shares<W>> {
    if values.is_some() != (party.role() == owner) {
        return Err(Error::Parameter(format!(
            "{owner} owns this input, so it alone must pass the values"
        )));
    }
    if let Some(values) = values {
        crate::error::same_length(len, values.len())?;
        ring.check(values)?;
    }
    room_for::<W>(len)?;
    let description = format!("op=input owner={} bits={}", owner.index(), ring.bits());
    party
        .batch(description, len, |party, rows| async move {
            let lane = party.lane()?;
            let Some(values) = values else {
                return Ok(Shares::wrapping(
                    ring,
                    lane.receive_masked(rows.len(), ring.bits()).await?,
                ));
            };
            let theirs = lane.random::<W>(rows.len());
            lane.send_masked(&theirs, ring.bits()).await?;
            if lane.is_rehearsal() {
                return Ok(Shares::wrapping(ring, theirs));
            }
            let ours =
                values[rows].iter().zip(&*theirs).map(|(value, &theirs)| value.minus(theirs));
            Ok(Shares::wrapping(ring, ours.collect()))
        })
        .await
}

/// New shares of the same values, uniform to anyone but the two parties. Call it before handing
/// shares on: a result's shares can be those of an input, and so even be the plaintext.
///
/// Costs one COT and 257 bits, whatever the length.
pub async fn refresh<W: Word>(party: &mut Party, x: &Shares<W>) -> Result<Shares<W>> {
    let description = format!("op=refresh length={} bits={}", x.checked_count()?, x.ring().bits());
    let seed = party.batch(description, 1, |party, _| async move {
        // Shares of 0 are a pad and its opposite: a seed that never travels.
        let shape = Correlation::new(1, [Term { width: 64, shift: 0 }]).columns(SEED_WORDS);
        if !party.leads() {
            return Ok(party.lane()?.receive_correlated::<u64>(shape, Secret::zeros(1)).await?);
        }
        let opposite = party.lane()?.send_correlated(shape, |_, _, deltas| deltas.fill(0u64));
        Ok(opposite.await?.iter().map(|word| word.wrapping_neg()).collect())
    });
    let (seed, mut masks) = (seed.await?, Secret::<W>::zeros(x.len()));
    if party.is_rehearsal() {
        return Ok(Shares::wrapping(x.ring(), masks));
    }
    blake3::Hasher::new_derive_key("mpc2 refresh")
        .update(bytemuck::cast_slice(&seed))
        .finalize_xof()
        .fill(bytemuck::cast_slice_mut(&mut masks));
    let masks = Shares::wrapping(x.ring(), masks);
    if party.role() == Role::Zero { x + masks } else { x - masks }
}

/// Opens the values to both parties.
///
/// # Errors
///
/// [`Error::Ot`] if the connection fails or the parties disagree. No share has left by then.
pub async fn reveal<W: Word>(party: &mut Party, x: &Shares<W>) -> Result<Vec<W>> {
    open(party, "both", x, true, true).await
}

/// Opens the values to `learner` alone. The other party gets `None`.
pub async fn reveal_to<W: Word>(
    party: &mut Party,
    learner: Role,
    x: &Shares<W>,
) -> Result<Option<Vec<W>>> {
    let learns = party.role() == learner;
    let values = open(party, &learner.index().to_string(), x, !learns, learns).await?;
    Ok(learns.then_some(values))
}

/// Opens the bits to both parties.
pub async fn reveal_bits(party: &mut Party, x: &Bits) -> Result<Vec<bool>> {
    let bits = reveal(party, &Shares::wrapping(Ring::new(1)?, x.to_words())).await?;
    Ok(bits.into_iter().map(|bit| bit == 1).collect())
}

/// No share leaves before the peer has been heard to ask for the same opening.
async fn open<W: Word>(
    party: &mut Party,
    to: &str,
    x: &Shares<W>,
    tells: bool,
    learns: bool,
) -> Result<Vec<W>> {
    let (ring, bits) = (x.ring(), x.ring().bits());
    let opened = party.batch(format!("op=reveal to={to} bits={bits}"), x, |party, x| async move {
        let lane = party.lane()?;
        let nothing = || Box::pin(async { Ok(Secret::default()) }) as Pending<_>;
        let tell = || {
            let sent = lane.send_clear(x.words(), bits);
            Box::pin(async { sent.await.map(|()| Secret::default()) }) as Pending<_>
        };
        let transfers = lane.both_ways(
            || if tells { tell() } else { nothing() },
            || if learns { lane.receive_clear(x.len(), bits) } else { nothing() },
        );
        let theirs = Shares::wrapping(ring, ot::all(transfers).await?.remove(1));
        if learns && !lane.is_rehearsal() { x + theirs } else { Ok(theirs) }
    });
    Ok(opened.await?.into_words())
}
