//! `mpc2 eval`.

use std::io;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use mpc_funcs::net::{self, Channel, End};
use mpc_funcs::{Error, Fixed, Party, Role, ot};
use tokio::runtime::Runtime;

use crate::failure::{Failure, Result};
use crate::function::Choice;
use crate::range::{self, Encoding};
use crate::table::{self, Reader, Writer};
use crate::{limits, progress};

const DOMAIN: &str = "on which the function is defined and its results fit the format";

#[derive(clap::Args)]
#[command(after_help = "\
Without --range, the values may be anywhere in the function's domain within the format.

Examples:
  mpc2 eval exp-neg times.csv
  mpc2 eval softmax logits.npy -o probabilities.npy --range -50..50
  echo 700 | mpc2 eval recip - --frac 20")]
pub struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// A table of numbers as text or .npy, or - for the standard input
    file: PathBuf,
    #[command(flatten)]
    destination: table::Destination,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    table: table::Options,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let (format, range) = self.encoding.resolve()?;
        let output = self.destination.open(&[&self.file])?;
        let mut reader = Reader::open(&self.file, &self.table, format, limits::VALUES_IN_MEMORY)?;
        let (columns, function) = (reader.columns(), self.choice.function(reader.columns())?);
        let origin = if range.is_some() { range::GIVEN } else { DOMAIN };
        let range = range.map_or_else(|| self.choice.domain(function, format), Ok)?;
        self.choice.result_range(function, format, &range)?;

        // All is read first, so that a fault in the last line leaves nothing printed.
        let blocks = std::iter::from_fn(|| reader.block(&range, origin).transpose())
            .collect::<Result<Vec<_>>>()?;
        let len = blocks.iter().map(|block| block.len() as u64).sum();
        let shape = reader.shape().unwrap_or_else(|| table::shape(len, columns));
        let mut writer = Writer::new(output, &self.destination, format, columns, &shape)?;

        let (bar, start) = (self.destination.bar("computing", len), Instant::now());
        let mut players = connect(&self.choice)?;
        let (mut time, mut largest_error): (Duration, f64) = (start.elapsed(), 0.0);
        for values in blocks {
            let [zero, one] = super::split(&values, format)?.map(|shares| {
                Fixed::from_shares(shares.into_vec(), format)?.assume_raw_range(range.clone())
            });
            let ([first, second], start) = (players.each_mut(), Instant::now());
            let [zero, one] =
                side_by_side([(first, zero?), (second, one?)], |((runtime, party), x)| {
                    runtime.block_on(function.apply(party, &x))
                })?;
            time += start.elapsed();

            let results = super::join([zero.shares(), one.shares()], format);
            largest_error = function
                .errors(format, &values, &results)?
                .into_iter()
                .fold(largest_error, f64::max);
            writer.write(&results)?;
            bar.inc(values.len() as u64);
        }
        drop(bar);
        writer.finish()?;
        say!(
            "{}, largest error {largest_error:.3} ULP",
            progress::summary(len, players[0].1.stats(), time)
        );
        Ok(())
    }
}

/// Both parties, each with a runtime of its own.
fn connect(choice: &Choice) -> Result<[(Runtime, Party); 2]> {
    let [server, client] = socket_pair()
        .map_err(|error| Failure::Other(format!("cannot use loopback TCP: {error}")))?;
    let sides = [
        (super::runtime()?, Role::Zero, End::Server, server),
        (super::runtime()?, Role::One, End::Client, client),
    ];
    side_by_side(sides, |(runtime, role, end, socket)| {
        let party = runtime.block_on(async {
            let socket = tokio::net::TcpStream::from_std(socket).map_err(net::Error::from)?;
            Party::new(role, Channel::over(socket, end, &choice.options()).await?, choice.config())
                .await
        })?;
        Ok((runtime, party))
    })
}

fn socket_pair() -> io::Result<[TcpStream; 2]> {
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

fn side_by_side<I: Send, T: Send>(
    [zero, one]: [I; 2],
    play: impl Fn(I) -> mpc_funcs::Result<T> + Sync,
) -> Result<[T; 2]> {
    let results = std::thread::scope(|scope| {
        let (zero, one) = (scope.spawn(|| play(zero)), play(one));
        [zero.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), one]
    });
    match results {
        [Ok(zero), Ok(one)] => Ok([zero, one]),
        [Err(Error::Ot(ot::Error::Net(_))), Err(cause)] | [Err(cause), _] | [_, Err(cause)] => {
            Err(cause.into())
        }
    }
}
