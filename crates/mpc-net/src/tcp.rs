//! Finding the peer over TCP.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::task::Poll;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use crate::{Channel, End, Error, Options, Result};

/// The pause between two attempts to connect doubles from the first of these to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(200)];

/// A listener keeps this many handshakes under way. Beyond that it drops the oldest.
const MAX_CANDIDATES: usize = 128;

impl Channel {
    /// Connects to `HOST:PORT`. It tries again until the timeout, so the peer may start later.
    ///
    /// # Errors
    ///
    /// [`Error::Address`] if the address is not valid, [`Error::Unreachable`] if nobody answers in
    /// time, or any error of [`over`](Self::over).
    #[tracing::instrument(level = "debug", skip(options))]
    pub async fn connect(address: &str, options: &Options) -> Result<Self> {
        let mut failure = io::Error::from(io::ErrorKind::TimedOut);
        let attempts = async {
            let mut pause = PAUSES[0];
            loop {
                match TcpStream::connect(address).await {
                    // With nobody listening on a local port, a socket can end up connected to itself.
                    Ok(stream) if stream.local_addr().ok() == stream.peer_addr().ok() => {}
                    Ok(stream) => return Ok(stream),
                    Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
                        return Err(Error::Address(address.into(), error));
                    }
                    Err(error) => failure = error,
                }
                sleep(pause).await;
                pause = PAUSES[1].min(2 * pause);
            }
        };
        let Ok(stream) = timeout(options.timeout, attempts).await else {
            return Err(Error::Unreachable(address.into(), options.timeout, failure));
        };
        open(stream?, End::Client, options).await
    }

    /// Listens on `HOST:PORT` until the peer comes, as [`Listener::accept`] does.
    pub async fn listen(address: &str, options: &Options) -> Result<Self> {
        Listener::bind(address, options).await?.accept().await
    }
}

/// A TCP port that waits for the peer.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    options: Options,
}

impl Listener {
    /// Binds `HOST:PORT`. Port 0 takes any free one.
    ///
    /// # Errors
    ///
    /// [`Error::Address`] if the address is not valid, not this host's, or in use.
    pub async fn bind(address: &str, options: &Options) -> Result<Self> {
        let socket = TcpListener::bind(address)
            .await
            .map_err(|error| Error::Address(address.into(), error))?;
        Ok(Self { socket, options: options.clone() })
    }

    /// The address that was bound.
    pub fn local_addr(&self) -> Result<SocketAddr> {
        Ok(self.socket.local_addr()?)
    }

    /// The first connection to complete the handshake within the timeout. Others, be they wrong,
    /// junk or silent, are dropped and do not hold it up.
    ///
    /// # Errors
    ///
    /// [`Error::NoPeer`] if there is none, with the reason why another was dropped.
    pub async fn accept(&self) -> Result<Channel> {
        self.accept_reporting(|_, _| {}).await
    }

    /// As [`accept`](Self::accept), and tells `dropped` of each connection that fails its handshake.
    #[tracing::instrument(level = "debug", skip_all)]
    pub async fn accept_reporting(
        &self,
        mut dropped: impl FnMut(SocketAddr, &Error),
    ) -> Result<Channel> {
        let (mut candidates, mut reason) = (VecDeque::new(), None);
        let first = poll_fn(|context| {
            if let Poll::Ready(arrival) = self.socket.poll_accept(context) {
                match arrival.map_err(Error::from) {
                    Ok((stream, from)) => candidates
                        .push_back((from, Box::pin(open(stream, End::Server, &self.options)))),
                    Err(Error::Closed) => {}
                    Err(error) => return Poll::Ready(Err(error)),
                }
                candidates.drain(..candidates.len().saturating_sub(MAX_CANDIDATES));
                context.waker().wake_by_ref();
            }
            let mut peer = None;
            candidates.retain_mut(|(from, opening)| {
                let Poll::Ready(outcome) = opening.as_mut().poll(context) else { return true };
                match outcome {
                    Ok(channel) => peer = peer.take().or(Some(channel)),
                    Err(error) => {
                        tracing::warn!(%from, %error, "connection dropped");
                        dropped(*from, &error);
                        // A peer with the wrong settings says more than a port scan does.
                        if reason.is_none() || !matches!(error, Error::Stranger | Error::Closed) {
                            reason = Some(error);
                        }
                    }
                }
                false
            });
            peer.map_or(Poll::Pending, |channel| Poll::Ready(Ok(channel)))
        });
        let waited = self.options.timeout;
        timeout(waited, first)
            .await
            .unwrap_or_else(|_| Err(Error::NoPeer(waited, reason.map(Box::new))))
    }
}

async fn open(stream: TcpStream, end: End, options: &Options) -> Result<Channel> {
    stream.set_nodelay(true)?;
    Channel::over(stream, end, options).await
}
