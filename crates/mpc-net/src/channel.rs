//! The channel, and the loop that moves its bytes.

use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::frame::{Decoder, Encoder};
use crate::stream::Stream;
use crate::{Error, FRAME_HEADER_BYTES, Frame, Options, Result, Stats};

/// The buffer of an in-memory pair, in each direction.
const PAIR_BYTES: usize = 1 << 20;

/// One turn of the loop makes at most this many reads, so that a flood cannot hold it.
const READS_PER_TURN: usize = 64;

/// A wait times out unless this many bytes move, so that a trickle cannot hold it for ever.
const HEADWAY_BYTES: usize = 4 << 10;

/// A connection to the peer, which carries tagged frames in order.
///
/// All its methods are safe to cancel: no frame is lost or cut, and a [`send`](Self::send) that is
/// tried again sends its frame once.
pub struct Channel {
    /// Never locked: the mutex only makes the channel `Sync`.
    stream: Mutex<Stream>,
    timeout: Duration,
    max_frame: usize,
    max_backlog: usize,
    /// Nothing is read while the backlog is above this.
    read_ahead: usize,
    encoder: Encoder,
    /// The frame of a `send` that has not returned, if it is the last that was queued.
    sending: Option<(u32, Bytes)>,
    unflushed: bool,
    decoder: Decoder,
    arrived: VecDeque<Frame>,
    backlog: usize,
    reading: Health,
    writing: Health,
    /// The longest chain of messages that has reached the caller.
    clock: u32,
    stats: Stats,
}

/// The state of one direction. A failure waits until it matters, so that what arrived before it
/// can still be received.
enum Health {
    Working,
    Failed(Error),
    Reported,
}

impl Health {
    fn works(&self) -> bool {
        matches!(self, Self::Working)
    }

    fn failure(&mut self) -> Option<Error> {
        if self.works() {
            return None;
        }
        match std::mem::replace(self, Self::Reported) {
            Self::Failed(error) => Some(error),
            _ => Some(Error::Closed),
        }
    }
}

impl Channel {
    /// The two ends of a channel within this process, with the default options and no handshake.
    pub fn pair() -> (Self, Self) {
        let (left, right) = tokio::io::duplex(PAIR_BYTES);
        let open = |stream| Self::new(Box::pin(stream), &Options::default(), Stats::default());
        (open(left), open(right))
    }

    pub(crate) fn new(stream: Stream, options: &Options, stats: Stats) -> Self {
        Self {
            stream: Mutex::new(stream),
            timeout: options.timeout,
            max_frame: options.max_frame,
            max_backlog: options.max_backlog,
            read_ahead: usize::MAX,
            encoder: Encoder::default(),
            sending: None,
            unflushed: false,
            decoder: Decoder::default(),
            arrived: VecDeque::new(),
            backlog: 0,
            reading: Health::Working,
            writing: Health::Working,
            clock: stats.flights,
            stats,
        }
    }

    /// Sends a frame, and returns once the stream has taken it.
    ///
    /// If the call is cancelled or times out, the frame stays queued. Another `send` of the same tag
    /// and payload then waits for that frame and adds none, unless a [`flush`](Self::flush) has
    /// finished it or another frame was queued in between.
    ///
    /// # Errors
    ///
    /// [`Error::FrameTooLong`], with nothing sent, or any error of [`flush`](Self::flush).
    pub async fn send(&mut self, tag: u32, payload: impl Into<Bytes>) -> Result<()> {
        let frame = (tag, payload.into());
        if self.sending.as_ref() != Some(&frame) {
            self.queue(tag, frame.1.clone())?;
            self.sending = Some(frame);
        }
        self.flush().await
    }

    /// The payload of the next frame, which must have this tag.
    ///
    /// # Errors
    ///
    /// [`Error::UnexpectedTag`], or any error of [`next_frame`](Self::next_frame).
    pub async fn recv(&mut self, tag: u32) -> Result<Bytes> {
        match self.next_frame().await? {
            frame if frame.tag == tag => Ok(frame.payload),
            frame => Err(Error::UnexpectedTag { expected: tag, found: frame.tag }),
        }
    }

    /// Lines a frame up. It leaves during the waits that follow.
    pub fn queue(&mut self, tag: u32, payload: impl Into<Bytes>) -> Result<()> {
        self.queue_after(self.clock, tag, payload)
    }

    /// As [`queue`](Self::queue), for a frame that waited for a chain of just `flights` messages.
    /// This keeps the count of flights true where independent exchanges share the channel.
    pub fn queue_after(&mut self, flights: u32, tag: u32, payload: impl Into<Bytes>) -> Result<()> {
        let payload = payload.into();
        if payload.len() > self.max_frame {
            return Err(Error::FrameTooLong(payload.len(), self.max_frame));
        }
        let flight = flights.saturating_add(1);
        self.stats.sent += (FRAME_HEADER_BYTES + payload.len()) as u64;
        self.stats.flights = self.stats.flights.max(flight);
        tracing::trace!(tag, len = payload.len(), flight, "frame queued");
        self.encoder.push(Frame { tag, payload, flight });
        self.sending = None;
        Ok(())
    }

    /// Waits until the stream has taken every queued frame.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`] or [`Error::Closed`] if the peer stalls or hangs up, and
    /// [`Error::FrameTooLong`] or [`Error::Backlog`] if it sends too much meanwhile.
    pub async fn flush(&mut self) -> Result<()> {
        self.flush_to(0).await?;
        self.sending = None;
        Ok(())
    }

    /// Waits until at most so many bytes are [`unsent`](Self::unsent).
    ///
    /// # Errors
    ///
    /// As for [`flush`](Self::flush).
    pub async fn flush_to(&mut self, unsent: usize) -> Result<()> {
        self.wait(|channel| channel.flushed(unsent)).await
    }

    /// The next frame, or `None` once at most so many bytes are [`unsent`](Self::unsent).
    ///
    /// # Errors
    ///
    /// As for [`flush`](Self::flush).
    pub async fn next_frame_or_room(&mut self, unsent: usize) -> Result<Option<Frame>> {
        self.wait(|channel| match channel.try_next_frame() {
            Some(frame) => Some(Ok(Some(frame))),
            None => Some(channel.flushed(unsent)?.map(|()| None)),
        })
        .await
    }

    /// How many bytes are queued that the stream has yet to take.
    pub fn unsent(&self) -> usize {
        self.encoder.len()
    }

    /// Gives the peer back-pressure: from now on, nothing is read while frames of more than `bytes`,
    /// or of half of [`Options::max_backlog`], wait to be received.
    ///
    /// Two sides that both do this can no longer send any amount before either receives. They wait
    /// with [`next_frame_or_room`](Self::next_frame_or_room).
    pub fn limit_read_ahead(&mut self, bytes: usize) {
        self.read_ahead = bytes.min(self.max_backlog / 2);
    }

    /// The next frame, whatever its tag.
    ///
    /// # Errors
    ///
    /// As for [`flush`](Self::flush). The frames that came before a failure are given first.
    pub async fn next_frame(&mut self) -> Result<Frame> {
        self.wait(|channel| {
            channel.try_next_frame().map(Ok).or_else(|| channel.reading.failure().map(Err))
        })
        .await
    }

    /// The next frame, if an earlier wait has already read it.
    pub fn try_next_frame(&mut self) -> Option<Frame> {
        let frame = self.arrived.pop_front()?;
        self.backlog -= footprint(&frame);
        self.clock = self.clock.max(frame.flight);
        self.stats.received += (FRAME_HEADER_BYTES + frame.payload.len()) as u64;
        self.stats.flights = self.stats.flights.max(self.clock);
        Some(frame)
    }

    /// Lets other tasks run, and moves what bytes it can without waiting. Call it between pieces of
    /// a long computation, to keep the link busy.
    pub async fn pump(&mut self) {
        tokio::task::yield_now().await;
        poll_fn(|context| Poll::Ready(self.turn(context))).await;
    }

    /// Sends what is queued, and ends the stream in good order.
    pub async fn close(mut self) -> Result<()> {
        self.flush().await?;
        let mut stream = self.stream.into_inner().unwrap_or_else(PoisonError::into_inner);
        let shutdown = tokio::time::timeout(self.timeout, stream.shutdown()).await;
        Ok(shutdown.map_err(|_| Error::Timeout(self.timeout))??)
    }

    /// What has been queued and received so far.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The longest chain of messages that has been received.
    pub fn clock(&self) -> u32 {
        self.clock
    }

    /// The outcome of waiting until at most so many bytes are unsent, if it has one yet.
    fn flushed(&mut self, unsent: usize) -> Option<Result<()>> {
        // What the stream holds back counts as one more byte.
        if self.encoder.len().max(self.unflushed.into()) <= unsent {
            return Some(Ok(()));
        }
        // A peer that we no longer read from may be waiting for us to, and never read itself.
        let refused =
            matches!(&self.reading, Health::Failed(error) if !matches!(error, Error::Closed));
        let direction = if refused { &mut self.reading } else { &mut self.writing };
        direction.failure().map(Err)
    }

    /// Moves bytes until `outcome` has one. The timeout starts again with each bit of headway.
    async fn wait<T>(
        &mut self,
        mut outcome: impl FnMut(&mut Self) -> Option<Result<T>>,
    ) -> Result<T> {
        let timeout = self.timeout;
        loop {
            let mut headway = 0;
            let step = poll_fn(|context| {
                loop {
                    let moved = self.turn(context);
                    headway += moved;
                    match outcome(self) {
                        None if moved == 0 => return Poll::Pending,
                        None if headway < HEADWAY_BYTES => {}
                        outcome => return Poll::Ready(outcome),
                    }
                }
            });
            let step = tokio::time::timeout(timeout, step).await;
            if let Some(outcome) = step.map_err(|_| Error::Timeout(timeout))? {
                return outcome;
            }
        }
    }

    /// Writes and reads what it can, and gives how many bytes that is.
    fn turn(&mut self, context: &mut Context<'_>) -> usize {
        let mut moved = 0;
        if self.writing.works()
            && let Poll::Ready(Err(error)) = self.write(context, &mut moved)
        {
            self.writing = Health::Failed(error);
        }
        if self.reading.works()
            && let Poll::Ready(Err(error)) = self.read(context, &mut moved)
        {
            self.reading = Health::Failed(error);
        }
        moved
    }

    fn write(&mut self, context: &mut Context<'_>, moved: &mut usize) -> Poll<Result<()>> {
        let stream = self.stream.get_mut().unwrap_or_else(PoisonError::into_inner);
        while self.encoder.len() > 0 {
            let writing = stream.as_mut().poll_write_vectored(context, &self.encoder.slices());
            let written = ready!(writing)?;
            if written == 0 {
                return Poll::Ready(Err(Error::Closed));
            }
            self.encoder.advance(written);
            *moved += written;
            self.unflushed = true;
        }
        if self.unflushed {
            ready!(stream.as_mut().poll_flush(context))?;
            self.unflushed = false;
        }
        Poll::Ready(Ok(()))
    }

    fn read(&mut self, context: &mut Context<'_>, moved: &mut usize) -> Poll<Result<()>> {
        let stream = self.stream.get_mut().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..READS_PER_TURN {
            if self.backlog > self.read_ahead {
                break;
            }
            let read = ready!(pin!(stream.read_buf(self.decoder.space())).poll(context))?;
            if read == 0 {
                return Poll::Ready(Err(Error::Closed));
            }
            *moved += read;
            while let Some(frame) = self.decoder.next(self.max_frame)? {
                let backlog = self
                    .backlog
                    .checked_add(footprint(&frame))
                    .filter(|&sum| sum <= self.max_backlog);
                self.backlog = backlog.ok_or(Error::Backlog(self.max_backlog))?;
                self.arrived.push_back(frame);
            }
        }
        Poll::Ready(Ok(()))
    }
}

/// The memory that a waiting frame takes.
fn footprint(frame: &Frame) -> usize {
    size_of::<Frame>() + FRAME_HEADER_BYTES + frame.payload.len()
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Channel").field("stats", &self.stats).finish_non_exhaustive()
    }
}
