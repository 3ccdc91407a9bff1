//! Both parties on this machine, over loopback TCP.

use std::io;
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use mpc_funcs::net::{self, Channel, End};
use mpc_funcs::{Error, Party, Role, ot};
use tokio::runtime::Runtime;

use crate::failure::{Failure, Result};
use crate::peer::{self, Settings};
use crate::progress::Gauge;

/// Party 0, which moves the `gauge`, and party 1, each with a runtime of its own.
pub fn connect(settings: &Settings, gauge: &Gauge) -> Result<[(Runtime, Party); 2]> {
    let [server, client] = socket_pair()
        .map_err(|error| Failure::Other(format!("cannot use loopback TCP: {error}")))?;
    let sides = [
        (peer::runtime()?, Role::Zero, End::Server, server, gauge.watch(settings.config())),
        (peer::runtime()?, Role::One, End::Client, client, settings.config()),
    ];
    side_by_side(sides, |(runtime, role, end, socket, config)| {
        let party = runtime.block_on(async {
            let socket = tokio::net::TcpStream::from_std(socket).map_err(net::Error::from)?;
            let channel = Channel::over(socket, end, &settings.options()).await?;
            Party::new(role, channel, config).await
        })?;
        Ok((runtime, party))
    })
}

/// Plays both sides at once. If both fail, the cause is told, not the connection that it closed.
pub fn side_by_side<I: Send, T: Send>(
    [zero, one]: [I; 2],
    play: impl Fn(I) -> mpc_funcs::Result<T> + Sync,
) -> Result<[T; 2]> {
    let results = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, || play(zero))?;
        let one = play(one);
        let zero = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok([zero, one])
    });
    match results.map_err(peer::cannot_start)? {
        [Ok(zero), Ok(one)] => Ok([zero, one]),
        [Err(Error::Ot(ot::Error::Net(_))), Err(cause)] | [Err(cause), _] | [_, Err(cause)] => {
            Err(cause.into())
        }
    }
}

/// The server's end of a connection, and the client's. Neither blocks.
pub fn socket_pair() -> io::Result<[TcpStream; 2]> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let client = TcpStream::connect(listener.local_addr()?)?;
    // Another program could have connected first.
    let server = loop {
        let (server, from) = listener.accept()?;
        if from == client.local_addr()? {
            break server;
        }
    };
    for socket in [&server, &client] {
        socket.set_nodelay(true)?;
        socket.set_nonblocking(true)?;
    }
    Ok([server, client])
}
