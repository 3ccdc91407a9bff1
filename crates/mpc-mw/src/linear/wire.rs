//! Carrying the messages of `mpc-rlwe` on a lane.

use mpc_rlwe::{Coins, Field, Malformed, Message};

use crate::Result;
use crate::ot::kernel::memcheck;
use crate::ot::{self, Lane, Pending};
use crate::prims::Secret;

pub(super) const NO_KEY: ot::Error = ot::Error::Misuse("a key of this connection is missing");

/// Which way a step's messages go, as this party sees it.
#[derive(Clone, Copy)]
pub(super) struct Ways {
    pub sends: bool,
    pub receives: bool,
}

impl Ways {
    pub fn reversed(self) -> Self {
        Self { sends: self.receives, receives: self.sends }
    }
}

/// Sends `message` and receives the peer's, as far as `ways` says. A rehearsal needs no message, and
/// gets none.
pub(super) async fn exchange(
    lane: &Lane,
    ways: Ways,
    fields: [Field; 2],
    message: Option<Message>,
) -> Result<Option<Message>> {
    if ways.sends && message.is_none() && !lane.is_rehearsal() {
        return Err(NO_KEY.into());
    }
    let send = || {
        let blank = || fields.map(|field| vec![0; field.len]);
        let lists = ways.sends.then(|| message.unwrap_or_else(blank)).into_iter().flatten();
        let start = |(values, field): (Vec<u128>, Field)| {
            let sent = lane.send_masked(&values, field.bits);
            Box::pin(async { sent.await.map(|()| Secret::default()) }) as Pending<_>
        };
        lists.zip(fields).map(start).collect::<Vec<_>>()
    };
    let receive = || {
        let fields = fields.iter().filter(|_| ways.receives);
        fields.map(|field| lane.receive_masked::<u128>(field.len, field.bits)).collect()
    };
    let [sent, received] = lane.both_ways(send, receive);
    let lists = ot::all(received.into_iter().chain(sent)).await?;
    if !ways.receives || lane.is_rehearsal() {
        return Ok(None);
    }
    let mut message = Message::default();
    for (values, list) in message.iter_mut().zip(lists) {
        memcheck::mark_public(&list);
        *values = list.into_vec();
    }
    Ok(Some(message))
}

/// New randomness from the lane's own generator. A rehearsal has none.
pub(super) fn coins(lane: &Lane) -> Option<Coins> {
    let keys = (!lane.is_rehearsal()).then(|| lane.random::<u64>(8))?;
    let (keys, _) = keys.as_chunks();
    memcheck::mark_public(&keys[1]);
    Some(Coins::new(&keys[0], &keys[1]))
}

pub(super) fn refuse(fault: Malformed) -> ot::Error {
    ot::Error::Malformed(fault.0)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use mpc_rlwe::{Plan, PublicKey, SecretKey, Shape, Sums};

    use super::*;
    use crate::{Config, Party, run_local};

    /// A mask that served twice would show neither in a result nor on the wire.
    #[test]
    fn no_two_draws_lanes_jobs_or_parties_share_a_mask() {
        let plan = Plan::cheapest(Shape::matrices(1, 1, 1, 1), 64, 1).unwrap();
        let (pass, fixed) = (plan.passes().next().unwrap(), &mut Coins::new(&[1; 4], &[2; 4]));
        let (secret, message) = SecretKey::generate(plan.key_kind(), fixed);
        let (public, sums) =
            (&PublicKey::new(plan.key_kind(), &message).unwrap(), &Sums::new(&pass));
        sums.add(0..1, &secret.encrypt(&pass, 0..1, &|_| 0, fixed), None, &|_| 0).unwrap();

        let work = |party: Party, _| async move {
            let lane = party.lane()?;
            lane.limit_rows(1);
            let masks =
                (0..2).filter_map(|_| Some(sums.reply(0..1, public, &mut coins(lane)?).1[0]));
            Ok(masks.collect::<Secret<u128>>())
        };
        let twice = async |party: &mut Party| {
            Ok([party.batch("op=draw", 3, work).await?, party.batch("op=draw", 3, work).await?])
        };
        let masks = run_local(Config::default(), twice).unwrap();
        assert_eq!(
            masks.iter().flatten().flat_map(|masks| masks.iter()).collect::<HashSet<_>>().len(),
            24
        );
    }
}
