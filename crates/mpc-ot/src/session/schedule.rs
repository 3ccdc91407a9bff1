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
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use mpc_net::{Bytes, Channel, Frame};

use super::layout::{Layout, MAX_WINDOW};
use super::{Connection, tag};
use crate::lane::{Keys, STEP_BITS};
use crate::source::{Order, Workspace};
use crate::{Error, Lane, Role};

/// Longer messages travel in pieces, so that no job meets the channel's frame limit.
const PIECE_BYTES: usize = 1 << 20;

/// Lane numbers travel modulo this.
const LANE_NUMBERS: usize = 2 * MAX_WINDOW;

/// **Tuning:** the slant of the front. A lane gives way to this many more of those behind it each
/// time that it is polled.
const LANES_PER_POLL: usize = 2;

pub(super) type Task<'a, T, E> = Pin<Box<dyn Future<Output = Result<T, E>> + Send + 'a>>;
pub(super) type Work<'a, T, E> = dyn Fn(Lane, Range<usize>) -> Task<'a, T, E> + Sync + 'a;

pub(super) struct Schedule<'s, 'a, T, E> {
    connection: &'s mut Connection,
    layout: &'s Layout,
    work: &'s Work<'a, T, E>,
    role: Role,
    /// Working space for each thread.
    threads: Vec<[Workspace; 2]>,
    keys: Arc<Keys>,
    /// The lanes from `finished` on that have been ordered.
    slots: VecDeque<Slot<'a, T, E>>,
    finished: usize,
    /// The orders of the last lanes in `slots`, which are not yet supplied.
    orders: VecDeque<Order>,
    /// The pieces so far of the peer's half of the oldest order.
    supply: Vec<u8>,
    /// A frame that ran ahead of our own orders.
    held: Option<Frame>,
    /// The flights that lie behind the job's start, and then behind the end of each finished lane.
    clocks: Vec<u32>,
}

struct Slot<'a, T, E> {
    lane: Lane,
    task: Option<Task<'a, T, E>>,
    result: Option<Result<T, E>>,
    /// Frames that the lane has yet to see, and how many bursts they complete.
    mail: VecDeque<Frame>,
    bursts: usize,
    allowance: u64,
    /// How often the lane has been polled.
    polls: usize,
    /// The flights that the lane has waited for.
    clock: u32,
}

impl<'s, 'a, T: Send, E: From<Error> + Send> Schedule<'s, 'a, T, E> {
    pub fn new(
        connection: &'s mut Connection,
        layout: &'s Layout,
        work: &'s Work<'a, T, E>,
        role: Role,
    ) -> Self {
        let threads = connection.pool.threads().min(layout.window);
        let (keys, threads) =
            (connection.keys(), (0..threads).map(|_| Default::default()).collect());
        let (slots, orders, supply) = Default::default();
        let clocks = vec![connection.channel.clock()];
        Self {
            connection,
            layout,
            work,
            role,
            threads,
            keys,
            slots,
            finished: 0,
            orders,
            supply,
            held: None,
            clocks,
        }
    }

    pub async fn run(mut self, sink: &mut (dyn FnMut(T) + Send)) -> Result<(), E> {
        while self.finished < self.layout.lanes {
            if self.order()? || self.advance(sink)? {
                self.connection.channel.pump().await;
                self.gather()?;
                continue;
            }
            let frame = match self.held.take() {
                Some(frame) => frame,
                None => self.connection.channel.next_frame().await.map_err(Error::from)?,
            };
            if self.deliver(frame)?.is_some() {
                return Err(Error::Malformed("a frame belongs to no running transfer").into());
            }
        }
        Ok(self.connection.channel.flush().await.map_err(Error::from)?)
    }

    /// Orders the next lane's COTs, if it is at most a little beyond the window.
    fn order(&mut self) -> Result<bool, Error> {
        let (index, ahead) = (self.finished + self.slots.len(), self.layout.window * 5 / 4);
        if index == self.layout.lanes || self.slots.len() > ahead {
            return Ok(false);
        }
        let mut order = self.connection.supply.order(self.layout.demand(index), true)?;
        queue_supply(
            &mut self.connection.channel,
            self.clocks[index.saturating_sub(ahead)],
            &mut order,
        )?;
        self.orders.push_back(order);

        let role = if self.layout.swapped(index) { self.role.peer() } else { self.role };
        let lane =
            Lane::live(role, self.keys.clone(), self.connection.lanes, &mut self.connection.rng);
        self.connection.lanes += 1;
        let allowance = self.layout.allowance(index);
        let (task, result, mail) = Default::default();
        self.slots.push_back(Slot {
            lane,
            task,
            result,
            mail,
            bursts: 0,
            allowance,
            polls: 0,
            clock: 0,
        });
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

    /// The slots that are supplied and within the window.
    fn runnable(&self) -> usize {
        self.layout.window.min(self.slots.len() - self.orders.len())
    }

    /// Polls up to one ready lane per thread, and reports whether there was any.
    fn advance(&mut self, sink: &mut dyn FnMut(T)) -> Result<bool, E> {
        let runnable = self.runnable();
        let slots = (self.finished..).zip(self.slots.range_mut(..runnable));
        let mut ready: Vec<_> = slots.filter(|(_, slot)| slot.is_ready()).collect();
        ready.sort_by_key(|(index, slot)| index + LANES_PER_POLL * slot.polls);
        let mut chosen: Vec<_> = ready.into_iter().zip(&mut self.threads).collect();
        let (work, layout, clocks) = (self.work, self.layout, &self.clocks);
        let poll =
            |((index, slot), spaces): &mut ((usize, &mut Slot<'a, T, E>), &mut [Workspace; 2])| {
                // A lane has waited for the one whose place in the window it takes.
                slot.clock = slot.clock.max(clocks[(*index + 1).saturating_sub(layout.window)]);
                slot.poll(work, layout.rows(*index), spaces)
            };
        if chosen.is_empty() {
            return Ok(false);
        }
        self.connection.pool.for_each(&mut chosen, poll);

        for ((index, slot), _) in chosen {
            if let Some(Err(error)) = slot.result.take_if(|result| result.is_err()) {
                return Err(error);
            }
            let outbox = std::mem::take(&mut slot.lane.state().outbox);
            let mut frames = outbox
                .into_iter()
                .flat_map(|(step, message)| pieces(message).map(move |piece| (step, piece)))
                .peekable();
            while let Some((step, piece)) = frames.next() {
                let more = if frames.peek().is_some() { tag::MORE } else { 0 };
                let tag = tag::LANE | more | ((index % LANE_NUMBERS) as u32) << STEP_BITS | step;
                self.connection.channel.queue_after(slot.clock, tag, piece).map_err(Error::from)?;
            }
        }
        while let Some(result) = self.slots.front_mut().and_then(|slot| slot.result.take()) {
            sink(result?);
            let clock = self.slots.pop_front().map_or(0, |slot| slot.clock);
            self.clocks.push(clock.max(self.clocks[self.finished]));
            self.finished += 1;
        }
        Ok(true)
    }

    /// Files the frames that have already arrived.
    fn gather(&mut self) -> Result<(), Error> {
        // While some lane is known to lack mail, the next frame is this job's.
        let hungry = |slot: &Slot<'a, T, E>| slot.task.is_some() && slot.bursts == 0;
        while self.held.is_none() && (!self.orders.is_empty() || self.slots.iter().any(hungry)) {
            let Some(frame) = self.connection.channel.try_next_frame() else { break };
            self.held = self.deliver(frame)?;
        }
        Ok(())
    }

    /// Files a frame, or gives it back if what it is for has not been ordered.
    fn deliver(&mut self, frame: Frame) -> Result<Option<Frame>, Error> {
        let excess = Error::Malformed("a message is empty or too long for its job");
        if frame.payload.is_empty() {
            return Err(excess);
        }
        if frame.tag == tag::SUPPLY {
            let Some(order) = self.orders.front() else { return Ok(Some(frame)) };
            match order.expects.checked_sub(self.supply.len() + frame.payload.len()) {
                None => return Err(excess),
                Some(0) if self.supply.is_empty() => self.fulfil(frame.payload, frame.flight)?,
                Some(0) => {
                    let mut whole = std::mem::take(&mut self.supply);
                    whole.extend_from_slice(&frame.payload);
                    self.fulfil(whole.into(), frame.flight)?;
                }
                Some(_) => self.supply.extend_from_slice(&frame.payload),
            }
            return Ok(None);
        }

        let Some(address) = frame.tag.checked_sub(tag::LANE) else { return Ok(Some(frame)) };
        let position = ((address >> STEP_BITS) as usize).wrapping_sub(self.finished) % LANE_NUMBERS;
        let Some(slot) = self.slots.get_mut(position).filter(|slot| slot.result.is_none()) else {
            return Ok(Some(frame));
        };
        slot.allowance = slot.allowance.checked_sub(frame.payload.len() as u64).ok_or(excess)?;
        slot.bursts += usize::from(address & tag::MORE == 0);
        slot.mail.push_back(frame);
        Ok(None)
    }
}

impl<'a, T, E: From<Error>> Slot<'a, T, E> {
    /// Whether polling the lane may get it further.
    fn is_ready(&self) -> bool {
        self.result.is_none() && (self.task.is_none() || self.bursts > 0)
    }

    fn take_burst(&mut self) {
        self.bursts -= 1;
        while let Some(Frame { tag, payload, flight, .. }) = self.mail.pop_front() {
            self.lane.state().inbox.entry(tag % (1 << STEP_BITS)).or_default().push(payload);
            self.clock = self.clock.max(flight);
            if tag & tag::MORE == 0 {
                break;
            }
        }
    }

    fn poll(&mut self, work: &Work<'a, T, E>, rows: Range<usize>, spaces: &mut [Workspace; 2]) {
        if self.task.is_some() {
            self.take_burst();
        }
        self.polls += 1;
        self.lane.state().waiting = false;
        let task = self.task.get_or_insert_with(|| work(self.lane.clone(), rows));
        std::mem::swap(&mut self.lane.state().spaces, spaces);
        let outcome = task.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        std::mem::swap(&mut self.lane.state().spaces, spaces);
        self.result = match outcome {
            Poll::Ready(result) => Some(result),
            Poll::Pending if self.lane.state().waiting => return,
            Poll::Pending => Some(Err(super::FOREIGN_AWAIT.into())),
        };
        self.task = None;
    }
}

pub(super) fn queue_supply(
    channel: &mut Channel,
    clock: u32,
    order: &mut Order,
) -> Result<(), Error> {
    Ok(pieces(std::mem::take(&mut order.message))
        .try_for_each(|piece| channel.queue_after(clock, tag::SUPPLY, piece))?)
}

fn pieces(message: Vec<u8>) -> impl Iterator<Item = Bytes> {
    let mut rest = Bytes::from(message);
    std::iter::from_fn(move || {
        (!rest.is_empty()).then(|| rest.split_to(rest.len().min(PIECE_BYTES)))
    })
}
