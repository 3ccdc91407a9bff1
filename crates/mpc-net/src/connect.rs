//! Reaching the peer over TCP.
//!
//! A connection that is accepted proves nothing: a forwarder accepts before it knows whether anybody
//! listens behind it. So the peer counts as reached only once it has greeted, and until then each of
//! its addresses is tried again and again, side by side.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::stream::Stream;
use crate::{Channel, End, Error, Options, Result, Stats, greeting, handshake};

/// The pause between two rounds of attempts doubles from the first of these to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(200)];

/// How long an address has to itself before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(250);

/// An attempt that TCP has not connected by then starts afresh, since the system's own pauses grow
/// to half a minute.
const CONNECT_LIMIT: Duration = Duration::from_secs(5);

/// Among several addresses, an attempt waits this long for the other end to speak first. A listener
/// that two of them lead to is then greeted only on the connection that is kept.
const DEFERENCE: Duration = Duration::from_secs(1);

impl Channel {
    /// Connects to `HOST:PORT`. It tries again until the timeout, so the peer may start later, even
    /// behind a forwarder. Of a host's addresses, the first to answer serves.
    ///
    /// # Errors
    ///
    /// [`Error::Address`] if the address is not valid, [`Error::Unreachable`] if nobody answers in
    /// time, or any error of [`over`](Self::over).
    #[tracing::instrument(level = "debug", skip(options))]
    pub async fn connect(address: &str, options: &Options) -> Result<Self> {
        let resolve = || async { Ok(lookup_host(address).await?.collect()) };
        let (stream, stats) = reach(address, resolve, options).await?;
        options.in_time(handshake::complete(stream, End::Client, options, stats)).await
    }
}

/// A stream on which greetings have been swapped, and what those cost.
type Greeted = (Stream, Stats);

enum Miss {
    /// The peer may yet come.
    Absent(io::Error),
    /// Somebody is there, and will not do.
    Refused(Error),
}

type Attempt<'a> = Pin<Box<dyn Future<Output = Result<Greeted, Miss>> + Send + 'a>>;

struct Search<'a> {
    options: &'a Options,
    deadline: Instant,
    attempts: Vec<(SocketAddr, Attempt<'a>)>,
    /// Why the last attempt failed.
    failure: io::Error,
}

async fn reach<F: Future<Output = io::Result<Vec<SocketAddr>>>>(
    name: &str,
    resolve: impl Fn() -> F,
    options: &Options,
) -> Result<Greeted> {
    // Unlike a sum, this takes any duration.
    let deadline = sleep(options.timeout).deadline();
    let failure = io::ErrorKind::TimedOut.into();
    let mut search = Search { options, deadline, attempts: Vec::new(), failure };
    let rounds = async {
        let mut pause = PAUSES[0];
        loop {
            let mut addresses = Vec::new();
            match resolve().await {
                Ok(found) => addresses = found,
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
                    return Err(Error::Address(name.into(), error));
                }
                Err(error) => search.failure = error,
            }
            if let Some(outcome) = search.round(&addresses, pause).await {
                return outcome;
            }
            pause = PAUSES[1].min(2 * pause);
        }
    };
    let outcome = timeout_at(deadline, rounds).await;
    outcome
        .unwrap_or_else(|_| Err(Error::Unreachable(name.into(), options.timeout, search.failure)))
}

impl Search<'_> {
    /// Tries each address that has no attempt under way, and then pauses.
    async fn round(
        &mut self,
        addresses: &[SocketAddr],
        pause: Duration,
    ) -> Option<Result<Greeted>> {
        for &address in addresses {
            if self.is_trying(address) {
                continue;
            }
            let attempt = attempt(address, addresses.len() > 1, self.options, self.deadline);
            self.attempts.push((address, Box::pin(attempt)));
            let step = poll_fn(|context| match self.poll(context) {
                Poll::Pending if !self.is_trying(address) => Poll::Ready(None),
                outcome => outcome.map(Some),
            });
            if let Ok(Some(outcome)) = timeout(HEAD_START, step).await {
                return Some(outcome);
            }
        }
        timeout(pause, poll_fn(|context| self.poll(context))).await.ok()
    }

    fn is_trying(&self, address: SocketAddr) -> bool {
        self.attempts.iter().any(|attempt| attempt.0 == address)
    }

    /// Drops the attempts that found nobody, and is ready with the first that found somebody.
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Greeted>> {
        let mut index = 0;
        while let Some((_, attempt)) = self.attempts.get_mut(index) {
            match attempt.as_mut().poll(context) {
                Poll::Pending => index += 1,
                Poll::Ready(Ok(greeted)) => return Poll::Ready(Ok(greeted)),
                Poll::Ready(Err(Miss::Refused(error))) => return Poll::Ready(Err(error)),
                Poll::Ready(Err(Miss::Absent(error))) => {
                    self.failure = error;
                    drop(self.attempts.remove(index));
                }
            }
        }
        Poll::Pending
    }
}

async fn attempt(
    address: SocketAddr,
    defers: bool,
    options: &Options,
    deadline: Instant,
) -> Result<Greeted, Miss> {
    let socket = open_socket(address).await.map_err(Miss::Absent)?;
    let greet = async {
        if defers {
            // Whatever came of it, the greeting meets the same.
            let _ = timeout(DEFERENCE, socket.peek(&mut [0])).await;
        }
        let mut stream: Stream = Box::pin(socket);
        let stats = greeting::exchange(&mut stream, options.uses_tls()).await?;
        Ok((stream, stats))
    };
    let outcome = timeout_at(deadline, greet).await;
    outcome.unwrap_or(Err(Error::Timeout(options.timeout))).map_err(|error| match error {
        Error::Closed => Miss::Absent(io::Error::new(
            io::ErrorKind::ConnectionAborted,
            "the connection was accepted and then closed, as by a forwarder with nobody behind it",
        )),
        Error::Io(error) => Miss::Absent(error),
        error => Miss::Refused(error),
    })
}

async fn open_socket(address: SocketAddr) -> io::Result<TcpStream> {
    let socket = timeout(CONNECT_LIMIT, TcpStream::connect(address)).await??;
    // With nobody listening on a local port, a socket can end up connected to itself.
    if socket.local_addr()? == address {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    socket.set_nodelay(true)?;
    Ok(socket)
}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;
    use crate::Listener;

    /// A port whose queue is full, so that the system drops what comes next without a word.
    async fn swallowing() -> (TcpListener, Vec<TcpStream>) {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let (port, mut queued) = (socket.listen(1).unwrap(), Vec::new());
        let address = port.local_addr().unwrap();
        while let Ok(Ok(stream)) = timeout(HEAD_START, TcpStream::connect(address)).await {
            queued.push(stream);
            assert!(queued.len() < 100, "the queue never fills");
        }
        (port, queued)
    }

    #[tokio::test]
    async fn addresses_that_swallow_packets_or_stay_silent_do_not_hide_the_next() {
        // Below `CONNECT_LIMIT`, so the first address is still being tried at the end.
        let options = Options::default().timeout(CONNECT_LIMIT * 9 / 10);
        let (swallowing, _queued) = swallowing().await;
        let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let peer = Listener::bind("127.0.0.1:0", &options).await.unwrap();
        let [first, second] = [&swallowing, &silent].map(|port| port.local_addr().unwrap());
        let addresses = [first, second, peer.local_addr().unwrap()];

        let resolve = || async { Ok(addresses.to_vec()) };
        let ((stream, stats), mut server) =
            tokio::try_join!(reach("peer:1", resolve, &options), peer.accept()).unwrap();
        Channel::new(stream, &options, stats).send(1, vec![2]).await.unwrap();
        assert_eq!(server.recv(1).await.unwrap(), vec![2]);
    }
}
