//! Waiting for the peer on a TCP port.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::task::Poll;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use crate::{Channel, End, Error, Options, Result};

/// A listener keeps this many handshakes under way. Beyond that it drops the oldest.
const MAX_CANDIDATES: usize = 128;

impl Channel {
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
                    Ok((stream, from)) => candidates.push_back((from, Box::pin(self.open(stream)))),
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
        let outcome = timeout(waited, first).await;
        outcome.unwrap_or_else(|_| Err(Error::NoPeer(waited, reason.map(Box::new))))
    }

    async fn open(&self, stream: TcpStream) -> Result<Channel> {
        stream.set_nodelay(true)?;
        Channel::over(stream, End::Server, &self.options).await
    }
}
