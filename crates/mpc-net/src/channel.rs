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

/// A connection to the peer, which carries tagged frames in order.
///
/// All its methods are safe to cancel: no frame is lost or cut.
pub struct Channel {
    /// Never locked: the mutex only makes the channel `Sync`.
    stream: Mutex<Stream>,
    timeout: Duration,
    max_frame: usize,
    max_backlog: usize,
    encoder: Encoder,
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
            encoder: Encoder::default(),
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
    /// # Errors
    ///
    /// [`Error::FrameTooLong`], with nothing sent, or any error of [`flush`](Self::flush).
    pub async fn send(&mut self, tag: u32, payload: impl Into<Bytes>) -> Result<()> {
        self.queue(tag, payload)?;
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
        Ok(())
    }

    /// Waits until the stream has taken every queued frame.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`] or [`Error::Closed`] if the peer stalls or hangs up, and
    /// [`Error::FrameTooLong`] or [`Error::Backlog`] if it sends too much meanwhile.
    pub async fn flush(&mut self) -> Result<()> {
        self.wait(|channel| {
            if channel.encoder.is_empty() && !channel.unflushed {
                return Some(Ok(()));
            }
            // A peer that we no longer read from may be waiting for us to, and never read itself.
            let refused = matches!(&channel.reading, Health::Failed(error) if !matches!(error, Error::Closed));
            let direction = if refused { &mut channel.reading } else { &mut channel.writing };
            direction.failure().map(Err)
        })
        .await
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

    /// Moves bytes until `outcome` has one. The timeout starts again whenever a byte moves.
    async fn wait<T>(
        &mut self,
        mut outcome: impl FnMut(&mut Self) -> Option<Result<T>>,
    ) -> Result<T> {
        let timeout = self.timeout;
        loop {
            let step = poll_fn(|context| match (self.turn(context), outcome(self)) {
                (false, None) => Poll::Pending,
                (_, outcome) => Poll::Ready(outcome),
            });
            let step = tokio::time::timeout(timeout, step).await;
            if let Some(outcome) = step.map_err(|_| Error::Timeout(timeout))? {
                return outcome;
            }
        }
    }

    /// Writes and reads what it can, and reports whether any byte moved.
    fn turn(&mut self, context: &mut Context<'_>) -> bool {
        let mut moved = false;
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

    fn write(&mut self, context: &mut Context<'_>, moved: &mut bool) -> Poll<Result<()>> {
        let stream = self.stream.get_mut().unwrap_or_else(PoisonError::into_inner);
        while !self.encoder.is_empty() {
            let writing = stream.as_mut().poll_write_vectored(context, &self.encoder.slices());
            match ready!(writing)? {
                0 => return Poll::Ready(Err(Error::Closed)),
                written => self.encoder.advance(written),
            }
            *moved = true;
            self.unflushed = true;
        }
        if self.unflushed {
            ready!(stream.as_mut().poll_flush(context))?;
            self.unflushed = false;
        }
        Poll::Ready(Ok(()))
    }

    fn read(&mut self, context: &mut Context<'_>, moved: &mut bool) -> Poll<Result<()>> {
        let stream = self.stream.get_mut().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..READS_PER_TURN {
            let reading = pin!(stream.read_buf(self.decoder.space()));
            if ready!(reading.poll(context))? == 0 {
                return Poll::Ready(Err(Error::Closed));
            }
            *moved = true;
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
