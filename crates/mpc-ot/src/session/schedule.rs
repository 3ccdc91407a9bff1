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

use std::collections::VecDeque;
use std::sync::Arc;

use mpc_net::{Bytes, Frame};

use super::connection::Connection;
use super::job::Work;
use super::layout::Layout;
use super::slot::{EXCESS, Slot};
use crate::lane::Keys;
use crate::source::{Order, Workspace};
use crate::wire::{self, Address, LANE_NUMBERS, tag};
use crate::{Error, Role};

/// **Tuning:** the slant of the front. A lane gives way to this many more of those behind it each
/// time that it is polled.
const LANES_PER_POLL: usize = 2;

pub(super) struct Schedule<'s, 'a, T, E> {
    connection: &'s mut Connection,
    layout: &'s Layout,
    work: &'s Work<'a, T, E>,
    role: Role,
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
    pub fn new(
        connection: &'s mut Connection,
        layout: &'s Layout,
        work: &'s Work<'a, T, E>,
        role: Role,
    ) -> Self {
        let threads = connection.pool.threads().min(layout.window);
        Self {
            threads: (0..threads).map(|_| Default::default()).collect(),
            keys: connection.keys(),
            slots: VecDeque::new(),
            orders: VecDeque::new(),
            supply: Vec::new(),
            held: None,
            clocks: vec![connection.channel.clock()],
            connection,
            layout,
            work,
            role,
        }
    }

    pub async fn run(mut self, sink: &mut (dyn FnMut(T) + Send)) -> Result<(), E> {
        while self.finished() < self.layout.lanes {
            if self.order()? || self.advance()? {
                self.hand_over(sink)?;
                self.connection.channel.pump().await;
                self.gather()?;
            } else {
                self.wait().await?;
            }
        }
        Ok(self.connection.channel.flush().await.map_err(Error::from)?)
    }

    /// How many lanes have handed their results over.
    fn finished(&self) -> usize {
        self.clocks.len() - 1
    }

    /// Orders the next lane's COTs, if it is at most a little beyond the window.
    fn order(&mut self) -> Result<bool, Error> {
        let index = self.finished() + self.slots.len();
        let ahead = self.layout.window * 5 / 4;
        if index == self.layout.lanes || self.slots.len() > ahead {
            return Ok(false);
        }
        let mut order = self.connection.supply.order(self.layout.demand(index), true)?;
        let message = std::mem::take(&mut order.message);
        let clock = self.clocks[index.saturating_sub(ahead)];
        wire::queue_supply(&mut self.connection.channel, clock, message)?;
        self.orders.push_back(order);

        let role = if self.layout.swapped(index) { self.role.peer() } else { self.role };
        let lane = self.connection.lane(role, self.keys.clone());
        let slot = Slot::new(lane, self.layout.rows(index), self.layout.allowance(index));
        self.slots.push_back(slot);
        self.fulfil(Bytes::new(), 0)?;
        Ok(true)
    }

    /// Gives the oldest order its message, then serves the orders behind it that expect none.
    fn fulfil(&mut self, mut message: Bytes, mut flight: u32) -> Result<(), Error> {
        while let Some(order) = self.orders.pop_front_if(|order| order.expects == message.len()) {
            let cots = self.connection.supply.fulfil(order, std::mem::take(&mut message))?;
            let position = self.slots.len() - self.orders.len() - 1;
            self.slots[position].lane.state().cots = cots;
            self.slots[position].clock = std::mem::take(&mut flight);
        }
        Ok(())
    }

    /// Polls up to one ready lane per thread, and reports whether there was any.
    fn advance(&mut self) -> Result<bool, E> {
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
            wire::queue_burst(&mut self.connection.channel, slot.clock, index, outbox)?;
        }
        Ok(true)
    }

    /// Gives `sink` the results that are next in order.
    fn hand_over(&mut self, sink: &mut dyn FnMut(T)) -> Result<(), E> {
        while let Some(slot) = self.slots.pop_front_if(|slot| slot.result.is_some()) {
            self.clocks.push(slot.clock.max(self.clocks[self.finished()]));
            if let Some(result) = slot.result {
                sink(result?);
            }
        }
        Ok(())
    }

    /// Files the frames that have already arrived.
    fn gather(&mut self) -> Result<(), Error> {
        while self.held.is_none() && self.lacks_mail() {
            let Some(frame) = self.connection.channel.try_next_frame() else { break };
            self.held = self.deliver(frame)?;
        }
        Ok(())
    }

    /// While this holds, the peer's next frame is known to be this job's.
    fn lacks_mail(&self) -> bool {
        !self.orders.is_empty() || self.slots.iter().any(Slot::is_hungry)
    }

    /// Files one more frame, without which nothing can go on.
    async fn wait(&mut self) -> Result<(), Error> {
        let frame = match self.held.take() {
            Some(frame) => frame,
            None => self.connection.channel.next_frame().await?,
        };
        match self.deliver(frame)? {
            Some(_) => Err(Error::Malformed("a frame belongs to no running transfer")),
            None => Ok(()),
        }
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
            Some(slot) if slot.result.is_none() => slot.deliver(address, frame).map(|()| None),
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
            Some(_) => self.supply.extend_from_slice(&frame.payload),
        }
        Ok(None)
    }
}
