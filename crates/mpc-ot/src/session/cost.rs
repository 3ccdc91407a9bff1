//! The price of jobs that have not run.

use mpc_net::FRAME_HEADER_BYTES;

use super::layout::Layout;
use crate::source::Forecast;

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
        self.cots_sent.saturating_add(self.cots_received)
    }

    /// The cost of an agreement that no job follows.
    pub(super) fn of_agreement(description: &str) -> Self {
        let bytes = 2 * (description.len() + FRAME_HEADER_BYTES) as u64;
        Self { bytes, flights: 1, ..Self::default() }
    }

    /// The cost of one more job, which is booked in `forecast`.
    pub(super) fn of_job(description: &str, layout: &Layout, forecast: &mut Forecast) -> Self {
        let (agreement, needs) = (Self::of_agreement(description), layout.needs());
        let (bytes, flights) = forecast.add(needs);
        Self {
            cots_sent: needs.cots.send,
            cots_received: needs.cots.receive,
            bytes: agreement.bytes + bytes + layout.bytes(),
            payload_bits: layout.bits(),
            flights: agreement.flights.max(flights.saturating_add(layout.flights())),
            kkot: needs.kkot,
        }
    }

    pub(super) fn add(&mut self, more: Self) {
        self.cots_sent = self.cots_sent.saturating_add(more.cots_sent);
        self.cots_received = self.cots_received.saturating_add(more.cots_received);
        self.bytes = self.bytes.saturating_add(more.bytes);
        self.payload_bits = self.payload_bits.saturating_add(more.payload_bits);
        self.flights = self.flights.saturating_add(more.flights);
        self.kkot |= more.kkot;
    }
}
