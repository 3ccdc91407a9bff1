//! `mpc2 eval`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use mpc_funcs::prims::Secret;
use mpc_funcs::{Error, Format};

use crate::failure::{Failure, Result};
use crate::function::{Choice, Job, Operand, Operation};
use crate::range::{self, Encoding, Range};
use crate::table::{self, Element, Encoder, Reader, Writer};
use crate::{limits, loopback, progress, sharing};

const DOMAIN: &str = "on which the function is defined and its results fit the format";

#[derive(clap::Args)]
#[command(after_help = "\
Without --range, the values may be anywhere in the function's domain within the format. For sum and
for arithmetic on two files, each file's own least and greatest value are its range.

Examples:
  mpc2 eval exp-neg times.csv
  mpc2 eval softmax logits.npy -o probabilities.npy --range -50..50
  mpc2 eval divide people.csv people.csv --columns weight --second-columns height
  echo 700 | mpc2 eval recip - --frac 20")]
pub struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// A table of numbers as text or .npy, or - for the standard input
    file: PathBuf,
    /// The table of y, for a function of two operands
    second: Option<PathBuf>,
    #[command(flatten)]
    destination: table::Destination,
    #[command(flatten)]
    encoding: Encoding,
    /// The range of the second file [default: that of --range]
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true, requires = "second")]
    second_range: Option<String>,
    #[command(flatten)]
    table: table::Options,
    /// The columns of the second file [default: those of --columns]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "second")]
    second_columns: Vec<String>,
}

/// A file that has been read.
struct Table {
    values: Secret<i64>,
    operand: Operand,
    /// Whether its range is that of its own values, which no message may repeat.
    self_ranged: bool,
    rounding: f64,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let paths: Vec<_> =
            [&self.file].into_iter().chain(&self.second).map(PathBuf::as_path).collect();
        self.choice.check(paths.len())?;
        let (format, range) = self.encoding.resolve()?;
        let second_range = range::option("--second-range", self.second_range.as_deref(), format)?;
        let writer = self.destination.open(&paths)?;

        // All is read first, so that a fault in the last line leaves nothing printed.
        let reader = open(&self.file, &self.table)?;
        let row = reader.shape().row();
        let operation = self.choice.operation(format, row)?;
        self.choice.remark(&operation, row);
        let mut tables = vec![self.read(reader, &operation, format, range.clone())?];
        if let Some(path) = &self.second {
            let reader = open(path, &self.table.or_columns(&self.second_columns))?;
            tables.push(self.read(reader, &operation, format, second_range.or(range))?);
        }

        let self_ranged = tables.iter().any(|table| table.self_ranged);
        let rounding = tables.iter().map(|table| table.rounding).fold(0.0, f64::max);
        let ranges: Vec<_> = tables.iter().map(|table| table.operand.range.clone()).collect();
        let (values, operands) =
            tables.into_iter().map(|table| (table.values, table.operand)).unzip();
        let job = Job::new(operation.clone(), format, operands)?;
        match self.choice.rehearse(&operation, format, &ranges, row) {
            Err(refusal) if self_ranged => return Err(self.without_values(&refusal, format)),
            rehearsal => rehearsal?,
        };

        let (cost, error) = self.compute(&job, format, values, writer)?;
        say!(
            "{cost}, inputs rounded by up to {rounding:.3} ULP, then largest error {error:.3} ULP"
        );
        Ok(())
    }

    fn read(
        &self,
        mut reader: Reader,
        operation: &Operation,
        format: Format,
        given: Option<Range>,
    ) -> Result<Table> {
        let origin = if given.is_some() { range::GIVEN } else { DOMAIN };
        let range =
            given.map_or_else(|| self.choice.domain(operation, format), |given| Ok(Some(given)))?;
        // A range that cannot work is told before any value that lies outside it.
        if let Some(range) = range.as_ref().filter(|_| operation.operands() == 1) {
            let ranges = std::slice::from_ref(range);
            let rehearsal = self.choice.rehearse(operation, format, ranges, reader.shape().row());
            rehearsal.map_err(|refusal| self.choice.explain(refusal, operation, format, range))?;
        }

        let mut encoder = Encoder::new(format, range.clone().unwrap_or(format.raw_range()), origin);
        while reader.read_block(&mut encoder)? {}
        let values = encoder.drain();
        let self_ranged = range.is_none();
        let operand =
            Operand { shape: reader.shape(), range: range.unwrap_or_else(|| span(&values)) };
        Ok(Table { values, operand, self_ranged, rounding: encoder.rounding })
    }

    /// The library's refusal would show the ends of the range.
    fn without_values(&self, refusal: &Error, format: Format) -> Failure {
        let remedy = match refusal {
            Error::Precision(_) => "use fewer --frac",
            _ => "use more --bits or fewer --frac",
        };
        let name = self.choice.name();
        Failure::Usage(format!(
            "on values like these, {name} could give results beyond {format}; {remedy}"
        ))
    }

    /// Writes the results, and gives their cost and their largest error.
    fn compute(
        &self,
        job: &Job,
        format: Format,
        tables: Vec<Secret<i64>>,
        mut writer: Writer,
    ) -> Result<(String, f64)> {
        writer.start(&job.shape, Element::Double)?;
        let (bar, start) = (writer.bar("computing", job.shape.len()), Instant::now());
        let mut players = loopback::connect(&self.choice.settings)?;
        let (mut time, mut largest_error) = (start.elapsed(), 0.0);
        for block in job.blocks(tables) {
            let halves = block.iter().map(|values| sharing::split(values, format).map(Into::into));
            let (zero, one): (Vec<_>, Vec<_>) = halves.collect::<Result<_>>()?;
            let ([first, second], start) = (players.each_mut(), Instant::now());
            let sides = [(first, zero), (second, one)];
            let [zero, one] = loopback::side_by_side(sides, |((runtime, party), shares)| {
                runtime.block_on(job.apply(party, shares))
            })?;
            time += start.elapsed();

            let results = sharing::join([zero.shares(), one.shares()], format);
            largest_error = job.largest_error(&block, &results)?.max(largest_error);
            writer.write_raw(&results, format)?;
            bar.inc(results.len() as u64);
        }
        drop(bar);
        writer.finish()?;
        Ok((progress::summary(job.values(), players[0].1.stats(), time), largest_error))
    }
}

fn open(path: &Path, options: &table::Options) -> Result<Reader> {
    Reader::open(path, options, limits::VALUES_IN_MEMORY)
}

/// From the least of some values to the greatest.
fn span(values: &[i64]) -> Range {
    let least = values.iter().copied().fold(i64::MAX, i64::min);
    least..=values.iter().copied().fold(least, i64::max)
}
