//! A relay between two `mpc2` processes on loopback, which does harm at one offset of one direction.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread::{JoinHandle, spawn};

pub enum Harm {
    /// Closes both connections.
    Cut,
    /// Passes nothing more in that direction, not even its end.
    Stall,
    Flip,
    /// Does this, and passes on what follows.
    Call(Box<dyn FnOnce() + Send>),
}

/// Relays one connection to `target`. Direction 0 is towards it. Gives the address to connect to,
/// and a thread that ends with the bytes that came in each direction.
pub fn start(
    target: &str,
    direction: usize,
    offset: usize,
    harm: Harm,
) -> (String, JoinHandle<[usize; 2]>) {
    let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), target.to_owned());
    let address = listener.local_addr().unwrap().to_string();
    let relay = spawn(move || {
        let (near, far) = (listener.accept().unwrap().0, TcpStream::connect(target).unwrap());
        let [from, to] = if direction == 0 { [&near, &far] } else { [&far, &near] };
        let mut counts = std::thread::scope(|scope| {
            let other = scope.spawn(|| carry(to, from, usize::MAX, None));
            [carry(from, to, offset, Some(harm)), other.join().unwrap()]
        });
        counts.rotate_left(direction);
        counts
    });
    (address, relay)
}

fn carry(mut from: &TcpStream, mut to: &TcpStream, offset: usize, mut harm: Option<Harm>) -> usize {
    let (mut buffer, mut count) = ([0; 4096], 0);
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        match harm.take_if(|_| offset < count + len) {
            None => {}
            Some(Harm::Flip) => buffer[offset - count] ^= 4,
            Some(Harm::Call(action)) => action(),
            Some(Harm::Stall) => {
                return std::io::copy(&mut from, &mut std::io::sink()).unwrap_or(0) as usize;
            }
            Some(Harm::Cut) => {
                let _ = to.write_all(&buffer[..offset - count]);
                let _ = from.shutdown(Shutdown::Both).and(to.shutdown(Shutdown::Both));
                return offset;
            }
        }
        count += len;
        let _ = to.write_all(&buffer[..len]);
    }
    let _ = to.shutdown(Shutdown::Write);
    count
}
