//! A TCP relay on loopback with a link's rate and delay, for where netem cannot be used.
//!
//! Each piece of data leaves when the ones before it have, takes its time at the link's rate, and
//! is handed on one delay later. Unlike netem it has no packet headers and no slow start.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use crate::link::Shape;

/// A piece is what the link carries in about this time.
const PIECE_TIME: Duration = Duration::from_millis(1);

/// The relay stops reading once it holds this much beyond what is on the wire.
const QUEUE_TIME: Duration = Duration::from_millis(20);

/// How long a connection waits for the far end to listen.
const PATIENCE: Duration = Duration::from_secs(60);

/// Relays connections to `target` for as long as this process lives, and gives the address to use.
pub fn start(shape: Shape, target: SocketAddr) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;
    spawn(move || {
        for near in listener.incoming().flatten() {
            spawn(move || join(shape, near, target));
        }
    });
    Ok(address)
}

fn join(shape: Shape, near: TcpStream, target: SocketAddr) -> io::Result<()> {
    let deadline = Instant::now() + PATIENCE;
    let far = loop {
        match TcpStream::connect(target) {
            Ok(far) if far.local_addr()? != target => break far,
            Err(error) if Instant::now() > deadline => return Err(error),
            _ => sleep(Duration::from_millis(2)),
        }
    };
    let (near_copy, far_copy) = (near.try_clone()?, far.try_clone()?);
    spawn(move || carry(shape, far_copy, near_copy));
    carry(shape, near, far)
}

/// Carries one direction until it ends.
fn carry(shape: Shape, mut from: TcpStream, mut to: TcpStream) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (wire, arrivals) = mpsc::channel::<(Instant, Vec<u8>)>();
    spawn(move || {
        for (due, piece) in arrivals {
            sleep(due.saturating_duration_since(Instant::now()));
            to.write_all(&piece)?;
        }
        to.shutdown(Shutdown::Write)
    });

    let mut buffer = vec![
        0;
        PIECE_TIME.div_duration_f64(shape.time_for(1 << 10)).clamp(16.0, 1024.0)
            as usize
            * (1 << 10)
    ];
    let mut free = Instant::now();
    while let len @ 1.. = from.read(&mut buffer)? {
        free = free.max(Instant::now()) + shape.time_for(len);
        wire.send((free + shape.delay, buffer[..len].to_vec())).map_err(io::Error::other)?;
        if free > Instant::now() + QUEUE_TIME {
            sleep(free.saturating_duration_since(Instant::now() + QUEUE_TIME / 2));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_directions_arrive_whole_and_end() {
        let server = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let mut client = TcpStream::connect(
            start(Shape::parse("lan").unwrap().unwrap(), server.local_addr().unwrap()).unwrap(),
        )
        .unwrap();
        let sent: Vec<u8> = (0..3_000_000u32).map(|index| (index % 251) as u8).collect();
        let echo = spawn(move || {
            let (mut stream, mut heard) = (server.accept().unwrap().0, Vec::new());
            stream.read_to_end(&mut heard).unwrap();
            stream.write_all(&heard).unwrap();
        });
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client.write_all(&sent).unwrap();
        client.shutdown(Shutdown::Write).unwrap();
        let mut back = Vec::new();
        client.read_to_end(&mut back).unwrap();
        echo.join().unwrap();
        assert!(back == sent);
    }
}
