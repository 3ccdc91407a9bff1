//! Counting traffic.

/// The traffic of a channel: its handshake and its frames, without what TCP and TLS add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Bytes sent.
    pub sent: u64,
    /// Bytes received.
    pub received: u64,
    /// The longest chain of one-way messages of which each was sent after the one before had been
    /// received. Two flights make a round trip.
    pub flights: u32,
}

impl Stats {
    /// Bytes in both directions.
    pub fn bytes(&self) -> u64 {
        self.sent + self.received
    }
}
