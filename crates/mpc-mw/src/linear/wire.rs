//! Carrying the messages of `mpc-rlwe` on a lane.

use mpc_rlwe::{Coins, Field, Malformed, Message};

use crate::Result;
use crate::ot::kernel::memcheck;
use crate::ot::{self, Lane, Pending};
use crate::prims::Secret;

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

/// New randomness from the lane's own generator.
pub(super) fn coins(lane: &Lane) -> Coins {
    let keys = lane.random::<u64>(8);
    let (keys, _) = keys.as_chunks();
    memcheck::mark_public(&keys[1]);
    Coins::new(&keys[0], &keys[1])
}

pub(super) fn refuse(fault: Malformed) -> ot::Error {
    ot::Error::Malformed(fault.0)
}
