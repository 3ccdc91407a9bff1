//! Running a job's lanes over one channel.
//!
//! A window of lanes is under way at once, so one lane's round trips hide behind the work of the
//! others. Each lane goes through four stages, in lane order: its COTs are *ordered*, the peer's
//! half of that order arrives and it is *supplied*, it *runs*, and its result is handed over.
//!
//! Lanes advance as a slanted front, each a little behind the one before. So they are in different
//! steps, which keeps both the link and the CPU busy, and the last one is not left to make its round
//! trips alone. Timing decides the order of the frames, but nothing in them: a lane takes its mail
//! one burst at a time and counts its own flights.
//!
//! No lane is ordered while much is unsent, and the channel reads only so far ahead, so a slow peer
//! holds this party back. Both cannot wait for each other: while it waits, a party files all frames
//! of the lanes that it has ordered, so only the one that is behind can stop reading.

use std::collections::VecDeque;
use std::sync::Arc;

use mpc_net::{Bytes, Frame};

use super::connection::Connection;
use super::job::Work;
use super::layout::Layout;
use super::slot::{EXCESS, SPLINTERED, Slot};
use crate::Error;
use crate::lane::Keys;
use crate::progress::Meter;
use crate::source::{Order, Workspace};
use crate::wire::{Address, LANE_NUMBERS, PIECE_BYTES, tag};

/// **Tuning:** the slant of the front. A lane gives way to this many more of those behind it each
/// time that it is polled.
const LANES_PER_POLL: usize = 2;

/// No lane is ordered while more than this is unsent.
const UNSENT_BYTES: usize = 32 << 20;

/// A wait for bytes to leave ends after this many, so that progress is reported.
const STRIDE_BYTES: usize = 64 << 10;

pub(super) struct Schedule<'s, 'a, T, E> {
    connection: &'s mut Connection,
    layout: &'s Layout,
    work: &'s Work<'a, T, E>,
    meter: Option<Meter>,
    /// Working space for each thread.
    threads: Vec<[Workspace; 2]>,
    keys: Arc<Keys>,
    /// The lanes that have been ordered and are not finished.
    slots: VecDeque<Slot<'a, T, E>>,
    /// The orders of the last lanes in `slots`, which are not yet supplied.
    orders: VecDeque<Order>,
    /// The pieces so far of the peer's half of the oldest order.
    supply: Vec<u8>,
    /// A frame that ran ahead of our own orders.
    held: Option<Frame>,
    /// The flights that lie behind the job's start, and then behind the end of each finished lane.
    clocks: Vec<u32>,
}

impl<'s, 'a, T: Send, E: From<Error> + Send> Schedule<'s, 'a, T, E> {
    /// Proposes a job, makes any set-up that it needs, and runs it.
    pub async fn run(
        connection: &'s mut Connection,
        (description, layout): (&str, &'s Layout),
        work: &'s Work<'a, T, E>,
        sink: &mut (dyn FnMut(T) + Send),
        meter: Option<Meter>,
    ) -> Result<(), E> {
        connection.wire.propose(description)?;
        connection.supply.set_up(&mut connection.wire, layout.needs()).await?;
        let threads = connection.pool.threads().min(layout.window);
        let mut schedule = Self {
            threads: (0..threads).map(|_| Default::default()).collect(),
            keys: connection.keys(),
            slots: VecDeque::new(),
            orders: VecDeque::new(),
            supply: Vec::new(),
            held: None,
            clocks: vec![connection.wire.clock()],
            connection,
            layout,
            work,
            meter,
        };
        while schedule.finished() < layout.lanes {
            schedule.turn(sink).await?;
        }
        Ok(schedule.end().await?)
    }

    async fn turn(&mut self, sink: &mut (dyn FnMut(T) + Send)) -> Result<(), E> {
        self.report();
        if self.order()? || self.advance().await? {
            self.connection.wire.pump().await;
            self.gather()?;
        } else {
            self.wait().await?;
        }
        self.hand_over(sink)
    }

    /// Sends what is left. Even a job without lanes ends only once it is agreed on.
    async fn end(mut self) -> Result<(), Error> {
        self.connection.wire.confirm().await?;
        loop {
            let unsent = self.connection.wire.unsent().saturating_sub(STRIDE_BYTES);
            self.connection.wire.flush_to(unsent).await?;
            if unsent == 0 {
                break;
            }
            self.report();
        }
        if let Some(meter) = self.meter.take() {
            meter.finish(self.connection.wire.stats().bytes());
        }
        Ok(())
    }

    fn report(&self) {
        if let Some(meter) = &self.meter {
            let wire = &self.connection.wire;
            meter.report(wire.stats().bytes() - wire.unsent() as u64);
        }
    }

    /// How many lanes have handed their results over.
    fn finished(&self) -> usize {
        self.clocks.len() - 1
    }

    /// The lane whose turn it is to be ordered, if the window has come that far.
    fn due(&self) -> Option<usize> {
        let index = self.finished() + self.slots.len();
        (index < self.layout.lanes && self.slots.len() <= self.layout.ahead()).then_some(index)
    }

    /// Orders the COTs of the lane that is due, and reports whether it could.
    fn order(&mut self) -> Result<bool, Error> {
        let has_room = self.connection.wire.unsent() <= UNSENT_BYTES;
        let Some(index) = self.due().filter(|_| has_room) else { return Ok(false) };
        let (demand, from_stock) = (self.layout.demand(index), self.layout.needs().from_stock);
        let mut order = self.connection.supply.order(demand, from_stock)?;
        let clock = self.clocks[index.saturating_sub(self.layout.ahead())];
        self.connection.wire.queue_supply(clock, std::mem::take(&mut order.message))?;
        self.orders.push_back(order);

        let lane = self.connection.lane(self.layout, index, self.keys.clone());
        let rows = self.layout.rows(index);
        let allowance = self.layout.row.allowance(rows.len());
        self.slots.push_back(Slot::new(lane, rows, allowance));
        self.fulfil(Bytes::new(), 0)?;
        Ok(true)
    }

    /// Gives the oldest order its message, then serves the orders behind it that expect none.
    fn fulfil(&mut self, mut message: Bytes, mut flight: u32) -> Result<(), Error> {
        while let Some(order) = self.orders.pop_front_if(|order| order.expects == message.len()) {
            let cots = self.connection.supply.fulfil(order, std::mem::take(&mut message))?;
            let position = self.slots.len() - self.orders.len() - 1;
            self.slots[position].lane.state().allotment.cots = cots;
            self.slots[position].clock = std::mem::take(&mut flight);
        }
        Ok(())
    }

    /// Polls up to one ready lane per thread, and reports whether there was any.
    async fn advance(&mut self) -> Result<bool, E> {
        let supplied = self.slots.len() - self.orders.len();
        let runnable = self.layout.window.min(supplied);
        let slots = (self.finished()..).zip(self.slots.range_mut(..runnable));
        let mut ready: Vec<_> = slots.filter(|(_, slot)| slot.is_ready()).collect();
        if ready.is_empty() {
            return Ok(false);
        }
        ready.sort_by_key(|(index, slot)| index + LANES_PER_POLL * slot.polls);
        let mut chosen: Vec<_> = ready.into_iter().zip(&mut self.threads).collect();
        let work = self.work;
        self.connection.pool.for_each(&mut chosen, |((_, slot), spaces)| slot.poll(work, spaces));

        for ((index, slot), _) in chosen {
            if let Some(Err(error)) = slot.result.take_if(|result| result.is_err()) {
                return Err(error);
            }
            // A lane has waited for the one whose place in the window it takes.
            let predecessor = self.clocks[(index + 1).saturating_sub(self.layout.window)];
            slot.clock = slot.clock.max(predecessor);
            let outbox = std::mem::take(&mut slot.lane.state().outbox);
            self.connection.wire.queue_burst(&mut slot.clock, index, outbox).await?;
        }
        Ok(true)
    }

    /// Gives `sink` the results that are next in order, but none before the job is agreed on.
    fn hand_over(&mut self, sink: &mut dyn FnMut(T)) -> Result<(), E> {
        let Some(agreed) = self.connection.wire.agreed() else { return Ok(()) };
        while let Some(slot) = self.slots.pop_front_if(|slot| slot.result.is_some()) {
            let before = self.clocks[self.finished()];
            self.clocks.push(slot.clock.max(before).max(agreed));
            if let Some(result) = slot.result {
                sink(result?);
            }
        }
        Ok(())
    }

    /// Files the frames that have already arrived.
    fn gather(&mut self) -> Result<(), Error> {
        while self.held.is_none() && self.lacks_mail() {
            let Some(frame) = self.connection.wire.try_next_frame()? else { break };
            self.held = self.deliver(frame)?;
        }
        Ok(())
    }

    /// While this holds, the peer's next frame is known to be this job's.
    fn lacks_mail(&self) -> bool {
        let unagreed = self.connection.wire.agreed().is_none();
        unagreed || !self.orders.is_empty() || self.slots.iter().any(Slot::is_hungry)
    }

    /// Waits for what lets the job go on: a frame, or room to order the lane that is due. A peer that
    /// has yet to read some of this job has not left it, so either way a frame is this job's.
    async fn wait(&mut self) -> Result<(), Error> {
        let lacks_room = self.due().is_some();
        let room = UNSENT_BYTES.max(self.connection.wire.unsent().saturating_sub(STRIDE_BYTES));
        if let Some(frame) = self.held.take() {
            self.held = self.deliver(frame)?;
            return match self.held {
                None => Ok(()),
                Some(_) if lacks_room => self.connection.wire.flush_to(room).await,
                Some(_) => Err(Error::Malformed("a frame belongs to no running transfer")),
            };
        }
        let wire = &mut self.connection.wire;
        let frame = if lacks_room {
            wire.next_frame_or_room(room).await?
        } else {
            wire.next_frame().await?
        };
        if let Some(frame) = frame {
            self.held = self.deliver(frame)?;
        }
        Ok(())
    }

    /// Files a frame, or gives it back if what it is for has not been ordered.
    fn deliver(&mut self, frame: Frame) -> Result<Option<Frame>, Error> {
        if frame.payload.is_empty() {
            return Err(EXCESS);
        }
        if frame.tag == tag::SUPPLY {
            return self.deliver_supply(frame);
        }
        let Some(address) = Address::of(frame.tag) else { return Ok(Some(frame)) };
        let position = address.lane.wrapping_sub(self.finished()) % LANE_NUMBERS;
        match self.slots.get_mut(position) {
            Some(slot) if slot.result.is_none() => {
                slot.deliver(address, frame, self.work).map(|()| None)
            }
            _ => Ok(Some(frame)),
        }
    }

    fn deliver_supply(&mut self, frame: Frame) -> Result<Option<Frame>, Error> {
        let Some(order) = self.orders.front() else { return Ok(Some(frame)) };
        match order.expects.checked_sub(self.supply.len() + frame.payload.len()) {
            None => return Err(EXCESS),
            Some(0) if self.supply.is_empty() => self.fulfil(frame.payload, frame.flight)?,
            Some(0) => {
                let mut whole = std::mem::take(&mut self.supply);
                whole.extend_from_slice(&frame.payload);
                self.fulfil(whole.into(), frame.flight)?;
            }
            Some(_) if frame.payload.len() != PIECE_BYTES => return Err(SPLINTERED),
            Some(_) => self.supply.extend_from_slice(&frame.payload),
        }
        Ok(None)
    }
}
