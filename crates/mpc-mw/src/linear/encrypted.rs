//! Products by RLWE.
//!
//! For each party that holds any of the right operand, its peer encrypts its share of the left one.
//! The holder adds its own share under the encryption, and multiplies by what it holds. So private
//! weights take one cross term, and shared ones take two, in opposite directions at once.

use std::ops::Range;

use mpc_rlwe::{Buffer, GUARD_BITS, Operand, Pass, Plan, SecretKey, Sums};

use super::factor::Side;
use super::keyring::Keys;
use super::wire::{self, Ways};
use crate::ot::{self, Lane};
use crate::prims::{self, Secret, Word};
use crate::{Bits, Party, Result, Ring, Role, Shares};

/// **Tuning:** a lane takes at most so many replies.
const REPLIES_IN_A_LANE: usize = 8;

/// **Tuning:** in a pass of more multiplications than this, a second's worth, the weights' holder
/// acknowledges each lane. Its peer then neither runs far ahead nor waits long in silence.
const ACKNOWLEDGED_WORK: f64 = if cfg!(test) { 0.0 } else { 1e10 };

/// One party's part in a pass.
struct Round<'a, V: Word> {
    pass: &'a Pass<'a>,
    keys: &'a Keys,
    /// Those of the requests.
    ways: Ways,
    sums: Sums<'a>,
    left: &'a Side<'a, V>,
    right: &'a Side<'a, V>,
}

/// Writes shares of the product to `result`. The entries of both sides must add up in `ring`.
pub(super) async fn multiply<V: Word>(
    party: &mut Party,
    plan: &Plan,
    [left, right]: [&Side<'_, V>; 2],
    ring: Ring<V>,
    result: &mut [V],
) -> Result<()> {
    let role = party.role();
    let ways =
        Ways { sends: right.owner != Some(role), receives: right.owner != Some(role.peer()) };
    let keys = &Keys::of(party, plan.key_kind(), ways).await?;

    for pass in plan.passes() {
        let round = &Round { pass: &pass, keys, ways, sums: Sums::new(&pass), left, right };
        let requests = |party, rows| round.requests(party, rows);
        party.batch(format!("op=rlwe-requests {plan}"), pass.requests(), requests).await?;
        let replies = |party, rows| round.replies(party, rows, ring);
        let shares = party.batch("op=rlwe-replies", pass.replies(), replies).await?;
        pass.place_results(0..pass.replies(), |number, index| {
            result[index] = shares.words()[number]
        });
    }
    Ok(())
}

impl<V: Word> Round<'_, V> {
    /// Encrypts some requests, and adds the peer's to the sums.
    async fn requests(&self, party: Party, rows: Range<usize>) -> Result<Secret<u8>> {
        let (lane, pass) = (party.lane()?, self.pass);
        lane.limit_rows(pass.stride());
        let (left, right) = (|at| self.left.entry(at), |at| self.right.entry(at));
        let secret = self.keys.secret.get().filter(|_| self.ways.sends);
        let encrypt =
            |(key, mut coins): (&SecretKey, _)| key.encrypt(pass, rows.clone(), &left, &mut coins);
        let own = secret.zip(wire::coins(lane)).map(encrypt);

        let fields = pass.request_fields(rows.len());
        if let Some(message) = wire::exchange(lane, self.ways, fields, own).await? {
            let holds_left = self.left.owner != Some(party.role().peer());
            let left = holds_left.then_some(&left as Operand<'_>);
            self.sums.add(rows.clone(), &message, left, &right).map_err(wire::refuse)?;
        }
        if pass.work() > ACKNOWLEDGED_WORK {
            self.acknowledge(lane, rows.len()).await?;
        }
        Ok(Secret::default())
    }

    async fn acknowledge(&self, lane: &Lane, rows: usize) -> ot::Result<()> {
        match self.ways {
            // Each party then waits for the other's requests in any case.
            Ways { sends: true, receives: true } => Ok(()),
            Ways { sends: true, .. } => lane.receive_clear::<u64>(rows, 8).await.map(drop),
            Ways { .. } => lane.send_clear(&vec![0u64; rows], 8).await,
        }
    }

    /// Returns some sums, decrypts the peer's, and gives exact shares of their results.
    async fn replies(
        &self,
        mut party: Party,
        rows: Range<usize>,
        ring: Ring<V>,
    ) -> Result<Shares<V>> {
        let (lane, pass, ways) = (party.lane()?, self.pass, self.ways.reversed());
        lane.limit_rows(REPLIES_IN_A_LANE);
        let public = self.keys.public.get().filter(|_| ways.sends);
        let reply = |(key, mut coins)| self.sums.reply(rows.clone(), key, &mut coins);
        let (own, masks) = public.zip(wire::coins(lane)).map(reply).unzip();

        let fields = pass.reply_fields(rows.len());
        let mut decrypted = None;
        if let Some(message) = wire::exchange(lane, ways, fields, own).await? {
            let key = self.keys.secret.get().ok_or(wire::NO_KEY)?;
            decrypted = Some(key.decrypt(pass, rows, &message).map_err(wire::refuse)?);
        }

        // Both parties list the cross term that party 0 encrypted first.
        let mut terms = [ways.receives.then_some(decrypted), ways.sends.then_some(masks)];
        if party.role() == Role::One {
            terms.reverse();
        }
        let terms: Vec<_> = terms.into_iter().flatten().collect();
        remove_errors(&mut party, &terms, fields[1].len, ring).await
    }
}

/// The exact sum of some vectors of `len` noisy shares, which a rehearsal lacks.
///
/// The low bits of two such shares add up to a number whose top bit is clear, so their carry is the OR
/// of their top bits. **That number tells of the key and the weights**, and this drops it unseen.
async fn remove_errors<V: Word>(
    party: &mut Party,
    terms: &[Option<Buffer<u128>>],
    len: usize,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let (mut sums, mut tops) = (Secret::<V>::zeros(len), Secret::<u64>::zeros(terms.len() * len));
    for (noisy, tops) in terms.iter().flatten().zip(tops.chunks_mut(len)) {
        for ((sum, top), &share) in sums.iter_mut().zip(tops).zip(noisy.iter()) {
            *top = (share >> (GUARD_BITS - 1)) as u64 & 1;
            *sum = sum.plus(V::of((share >> GUARD_BITS) as i128)).plus(V::of((*top).into()));
        }
    }
    // a OR b = a + b - a b.
    let both = prims::bit_mul(party, &Bits::from_lowest(&tops), ring).await?;
    for both in both.words().chunks(len) {
        sums.iter_mut().zip(both).for_each(|(sum, &both)| *sum = sum.minus(both));
    }
    Ok(Shares::wrapping(ring, sums))
}

#[cfg(test)]
mod tests {
    use crate::{
        Bound, Config, Factor, Ring, Role, Shape, Shares, linear_product, prims, run_local,
    };

    /// In this crate's own tests every pass counts as large.
    #[test]
    fn acknowledged_lanes_give_the_product() {
        let products = run_local(Config::default(), async |party| {
            let (ring, bound, role) = (Ring::new(24)?, Bound::between(0, 3)?, party.role());
            let (x, own) =
                (Shares::constant(role, ring, 2, 32 * 2000), Shares::new(ring, vec![3; 2000 * 8])?);
            let shared = Shares::constant(role, ring, 3, own.len());
            let of =
                |owner| if owner == role { Factor::Own(&own, bound) } else { Factor::Peers(bound) };
            let mut products = Vec::new();
            for y in [of(Role::Zero), of(Role::One), Factor::Shared(&shared, bound)] {
                let shape = Shape::matrices(1, 32, 2000, 8);
                let product =
                    linear_product(party, shape, Factor::Shared(&x, bound), y, ring).await?;
                products.extend(prims::reveal(party, &product).await?);
            }
            Ok(products)
        });
        assert_eq!(products.unwrap()[0], [12_000; 3 * 32 * 8]);
    }
}
