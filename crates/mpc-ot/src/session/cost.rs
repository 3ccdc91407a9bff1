//! The price of jobs that have not run.

/// What some jobs would cost, from [`Session::rehearsal`](crate::Session::rehearsal).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// COTs in which this party is the sender. Exact.
    pub cots_sent: u64,
    /// COTs in which this party is the receiver. Exact.
    pub cots_received: u64,
    /// Traffic in both directions, with any set-up still due. Exact but for padding and headers.
    pub bytes: u64,
    /// The bits that the transfers themselves carry: no COT generation and no framing. Exact.
    pub payload_bits: u64,
    /// The longest chain of messages, to within a few per job.
    pub flights: u32,
    pub(super) kkot: bool,
}

impl Cost {
    /// COTs in both directions.
    pub fn cots(&self) -> u64 {
        self.cots_sent + self.cots_received
    }
}
