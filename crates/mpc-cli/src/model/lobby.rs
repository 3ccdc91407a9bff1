//! A server's connections. Each has a thread of its own, so whatever befalls one stays there.

use std::collections::BTreeMap;
use std::io;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mpc_funcs::net::{self, Channel, End, Options};
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use super::server::Server;
use crate::failure::{Failure, Result};
use crate::peer;

/// How many connections there may be besides those whose queries run.
const WAITING: usize = 128;

/// The pause after a failure to accept, and between looks at whether all clients have gone.
const PAUSE: Duration = Duration::from_millis(20);

/// How long clients that have been cut off get to notice.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// The most that a client may send ahead of what has been read.
const BACKLOG_BYTES: usize = 1 << 30;

/// The default of how long a client may stay connected.
pub const DEADLINE_SECONDS: u32 = 7200;

pub struct Lobby {
    server: Arc<Server>,
    options: Options,
    deadline: Duration,
    capacity: usize,
    log: fn(&str),
    /// By number, which is the order of arrival.
    guests: Mutex<BTreeMap<u64, Guest>>,
}

struct Guest {
    /// A second handle, by which it can be cut off.
    socket: TcpStream,
    has_asked: bool,
}

/// Takes a guest off the list when its thread ends, even by a panic.
struct Visit(Arc<Lobby>, u64);

impl Drop for Visit {
    fn drop(&mut self) {
        self.0.guests().remove(&self.1);
    }
}

impl Lobby {
    pub fn new(
        server: Arc<Server>,
        options: Options,
        deadline: Duration,
        log: fn(&str),
    ) -> Arc<Self> {
        let options = options.max_backlog(BACKLOG_BYTES);
        let capacity = server.seats.available_permits() + WAITING;
        Arc::new(Self { server, options, deadline, capacity, log, guests: Mutex::default() })
    }

    /// Serves until `stop`.
    pub async fn run(self: &Arc<Self>, listener: TcpListener, stop: impl Future<Output = ()>) {
        let mut stop = std::pin::pin!(stop);
        for number in 1.. {
            let arrival = tokio::select! {
                () = &mut stop => break,
                arrival = listener.accept() => arrival,
            };
            if let Err(error) =
                arrival.and_then(|(socket, from)| self.admit(number, socket.into_std()?, from))
            {
                (self.log)(&format!("client {number} is turned away: {error}"));
                sleep(PAUSE).await;
            }
        }
    }

    /// Lets the queries that run go on until `grace` is over, and ends all else at once.
    pub async fn close(&self, grace: impl Future<Output = ()>) {
        self.server.seats.close();
        self.cut_off(|guest| !guest.has_asked);
        tokio::select! {
            () = grace => {}
            () = self.emptied() => {}
        }
        self.cut_off(|_| true);
        let _ = timeout(LAST_WAIT, self.emptied()).await;
    }

    fn guests(&self) -> MutexGuard<'_, BTreeMap<u64, Guest>> {
        self.guests.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// When the lobby is full, the oldest guest that has asked for nothing makes room. So silent
    /// connections cannot keep a client out.
    fn admit(self: &Arc<Self>, number: u64, socket: TcpStream, from: SocketAddr) -> io::Result<()> {
        socket.set_nodelay(true)?;
        let mut guests = self.guests();
        if guests.len() >= self.capacity {
            let idle = guests.extract_if(.., |_, guest| !guest.has_asked).next();
            let (_, idle) = idle.ok_or_else(|| io::Error::other("too many clients are waiting"))?;
            let _ = idle.socket.shutdown(Shutdown::Both);
        }
        guests.insert(number, Guest { socket: socket.try_clone()?, has_asked: false });
        drop(guests);

        let visit = Visit(self.clone(), number);
        let attend = move || {
            let Visit(lobby, _) = &visit;
            let outcome =
                peer::runtime().and_then(|runtime| runtime.block_on(lobby.attend(number, socket)));
            let outcome = outcome.unwrap_or_else(|cause| format!("failed: {cause}"));
            (lobby.log)(&format!("client {number} at {from}: {outcome}"));
        };
        std::thread::Builder::new().spawn(attend).map(drop)
    }

    async fn attend(&self, number: u64, socket: TcpStream) -> Result<String> {
        let query = async {
            let socket = tokio::net::TcpStream::from_std(socket).map_err(net::Error::from)?;
            let mut channel = Channel::over(socket, End::Server, &self.options).await?;
            let request = self.server.greet(&mut channel).await?;
            self.guests().entry(number).and_modify(|guest| guest.has_asked = true);
            self.server.clone().answer(channel, request).await
        };
        let late = |_| Failure::Peer("it took longer than --deadline".into());
        timeout(self.deadline, query).await.map_err(late)?
    }

    fn cut_off(&self, chosen: impl Fn(&Guest) -> bool) {
        for guest in self.guests().values().filter(|guest| chosen(guest)) {
            let _ = guest.socket.shutdown(Shutdown::Both);
        }
    }

    async fn emptied(&self) {
        while !self.guests().is_empty() {
            sleep(PAUSE).await;
        }
    }
}
