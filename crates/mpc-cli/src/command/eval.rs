//! `mpc2 eval`.

use std::path::PathBuf;
use std::time::Instant;

use mpc_funcs::Fixed;

use crate::failure::Result;
use crate::function::Choice;
use crate::range::{self, Encoding};
use crate::table::{self, Element, Encoder, Reader};
use crate::{limits, loopback, progress, sharing};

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
        let mut writer = self.destination.open(&[&self.file])?;
        let mut reader = Reader::open(&self.file, &self.table, limits::VALUES_IN_MEMORY)?;
        let row = reader.shape().row();
        let function = self.choice.function(row)?;
        let origin = if range.is_some() { range::GIVEN } else { DOMAIN };
        let range = range.map_or_else(|| self.choice.domain(function, format), Ok)?;
        self.choice.result_range(function, format, &range)?;

        // All is read first, so that a fault in the last line leaves nothing printed.
        let mut encoder = Encoder::new(format, range.clone(), origin);
        while reader.read_block(&mut encoder)? {}
        let (values, shape) = (encoder.drain(), reader.shape());
        writer.start(&shape, Element::Double)?;

        let (bar, start) = (writer.bar("computing", shape.len()), Instant::now());
        let mut players = loopback::connect(&self.choice.settings)?;
        let (mut time, mut largest_error) = (start.elapsed(), 0.0);
        for values in values.chunks(limits::block(row)) {
            let [zero, one] = sharing::split(values, format)?.map(|shares| {
                Fixed::from_shares(shares.into_vec(), format)?.assume_raw_range(range.clone())
            });
            let ([first, second], start) = (players.each_mut(), Instant::now());
            let sides = [(first, zero?), (second, one?)];
            let [zero, one] = loopback::side_by_side(sides, |((runtime, party), x)| {
                runtime.block_on(function.apply(party, &x))
            })?;
            time += start.elapsed();

            let results = sharing::join([zero.shares(), one.shares()], format);
            let errors = function.errors(format, values, &results)?;
            largest_error = errors.into_iter().fold(largest_error, f64::max);
            writer.write_raw(&results, format)?;
            bar.inc(values.len() as u64);
        }
        drop(bar);
        writer.finish()?;
        let summary = progress::summary(shape.len(), players[0].1.stats(), time);
        let rounding = encoder.rounding;
        say!(
            "{summary}, inputs rounded by up to {rounding:.3} ULP, then largest error {largest_error:.3} ULP"
        );
        Ok(())
    }
}
