//! Running a row in one process with all randomness seeded, so that everything about it repeats.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use mpc_funcs::net::Frame;
use mpc_funcs::{Config, Cost, Party, run_local};

use crate::inputs::Inputs;
use crate::reference::Errors;
use crate::row::Row;
use crate::tap::between_parties;

pub(crate) const SEED: u64 = 2026;

/// What a seeded run cost and gave.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Traffic in both directions, from the handshake on.
    pub bytes: u64,
    /// The longest chain of messages.
    pub flights: u32,
    /// The errors of the results.
    pub errors: Errors,
    /// A hash of all frames in both directions.
    pub transcript: String,
}

/// Runs both parties of `row` on about `elements` inputs.
pub fn run_seeded(row: &Row, config: Config, elements: usize) -> Result<Outcome> {
    let inputs = Inputs { row, elements: row.whole(elements), seed: SEED };
    let records = Arc::<[Mutex<Record>; 2]>::default();
    let tapped = records.clone();
    let [zero, one] = between_parties(
        move |role, received| lock(&tapped[role.index()]).add(received),
        async |role, channel| {
            let record = &records[role.index()];
            lock(record).end_handshake();
            let mut party =
                Party::new(role, channel, config.clone().insecure_test_seed(SEED)).await?;
            let shares = row.task.run(&mut party, &inputs.shares(role)?).await?;
            Ok((shares, party.stats(), lock(record).sum))
        },
    )?;
    let results = zero.0.plus(&one.0)?;
    Ok(Outcome {
        bytes: zero.1.sent + one.1.sent,
        flights: zero.1.flights.max(one.1.flights),
        errors: Errors::of(inputs, results.words(), results.ring())?,
        transcript: format!("{:016x}", zero.2 ^ one.2.rotate_left(1)),
    })
}

/// What the library says that `row` will cost on a new connection, for about `elements` inputs.
pub fn price(row: &Row, config: Config, elements: usize) -> Result<Cost> {
    let inputs = Inputs { row, elements: row.whole(elements), seed: SEED };
    let [cost, _] = run_local(config, async |party| {
        let x = inputs.shares(party.role())?;
        party.cost(async |party| row.task.run(party, &x).await).await
    })?;
    Ok(cost)
}

/// Hashes what a party receives. Timing decides how the frames of different lanes interleave, so
/// each frame is hashed alone and their order is left out.
#[derive(Default)]
struct Record {
    pending: Vec<u8>,
    /// Set at the end of the handshake.
    framed: bool,
    sum: u64,
}

impl Record {
    fn add(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
        while self.framed
            && let Some(len) = Frame::wire_len(&self.pending)
            && len <= self.pending.len()
        {
            self.take(len);
        }
    }

    fn take(&mut self, len: usize) {
        let hash = blake3::hash(self.pending.drain(..len).as_slice());
        self.sum = self.sum.wrapping_add(u64::from_le_bytes(hash.as_bytes().as_chunks().0[0]));
    }

    fn end_handshake(&mut self) {
        self.take(self.pending.len());
        self.framed = true;
    }
}

fn lock(record: &Mutex<Record>) -> MutexGuard<'_, Record> {
    record.lock().unwrap_or_else(PoisonError::into_inner)
}
