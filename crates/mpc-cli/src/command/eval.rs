//! `mpc2 eval`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use mpc_funcs::Format;
use mpc_funcs::prims::Secret;

use crate::failure::{Failure, Result};
use crate::function::{Call, Choice, Job, Operation};
use crate::progress::Gauge;
use crate::range::{self, Encoding, Range};
use crate::shape::Shape;
use crate::table::{self, Element, Encoder, Masks, Reader, Writer};
use crate::{limits, loopback, progress, sharing};

const DOMAIN: &str = "on which the function is defined and its results fit the format";

/// No quotient that fits the format errs by this many ULP.
const SATURATED: f64 = 2.5;

#[derive(clap::Args)]
#[command(after_help = "\
Without --range, the values may be anywhere in the function's domain within the format. For sum and
for arithmetic on two files, each file's own least and greatest value are its range. For softmax,
log-softmax and logsumexp, -inf and numbers from -1e9 down are masks.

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
    shape: Shape,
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
        let second_range = second_range.or(range.clone());
        let writer = self.destination.open(&paths)?;

        // All is read first, so that a fault in the last line leaves nothing printed.
        let reader = open(&self.file, &self.table)?;
        let row = reader.shape().row();
        let operation = self.choice.operation(format, row)?;
        let mut call = Call { operation, format, row, ranges: Vec::new(), mark: None };
        let mut tables = vec![self.read(reader, &mut call, range.clone())?];
        if let Some(path) = &self.second {
            let reader = open(path, &self.table.or_columns(&self.second_columns))?;
            tables.push(self.read(reader, &mut call, second_range.clone())?);
        }

        let rounding = tables.iter().map(|table| table.rounding).fold(0.0, f64::max);
        let self_ranged = tables.iter().any(|table| table.self_ranged);
        let (values, shapes) = tables.into_iter().map(|table| (table.values, table.shape)).unzip();
        let job = Job::new(call, shapes)?;
        let results = match self.choice.rehearse(&job.call) {
            Err(Failure::Usage(_)) if self_ranged => return Err(self.without_values(format)),
            rehearsal => rehearsal?,
        };
        // Only who gives a range that holds 0 has asked for what the library does near it.
        let may_saturate = job.call.has_pole() && second_range.is_some();
        self.choice.remark(&job.call, may_saturate);

        let mark = job.call.gives_masks().then_some(*results.start());
        let (cost, error) = self.compute(&job, values, writer.masking(mark), may_saturate)?;
        say!(
            "{cost}, inputs rounded by up to {rounding:.3} ULP, then largest error {error:.3} ULP"
        );
        Ok(())
    }

    /// Reads the next operand, and adds its range to `call`.
    fn read(&self, mut reader: Reader, call: &mut Call, given: Option<Range>) -> Result<Table> {
        let format = call.format;
        let domains = if given.is_some() { None } else { self.choice.domains(call)? };
        let widest = given.clone().or(domains.clone().map(|[_, full]| full));
        // A range that cannot work is told before any value that lies outside it.
        if let Some(given) = given.clone().filter(|_| call.operation.operands() == 1) {
            self.choice.rehearse(&Call {
                ranges: vec![given],
                operation: call.operation.clone(),
                ..*call
            })?;
        }

        let origin = if given.is_some() { range::GIVEN } else { DOMAIN };
        let mut encoder =
            Encoder::new(format, widest.clone().unwrap_or(format.raw_range()), origin);
        if matches!(call.operation, Operation::Soft(_)) {
            encoder.masks = if given.is_some() { Masks::BelowRange } else { Masks::All };
        }
        let is_last = call.ranges.len() + 1 == call.operation.operands();
        encoder.refuses_zero = given.is_none() && is_last && call.operation.divides();
        while reader.read_block(&mut encoder)? {}

        let values = encoder.drain();
        let held = span(&values);
        call.mark = encoder.mark();
        call.ranges.push(match domains {
            Some([cheap, _]) if call.mark.is_none() && range::holds(&cheap, &held) => cheap,
            _ if widest.is_some() => encoder.range(),
            _ => held,
        });
        let (shape, rounding) = (reader.shape(), encoder.rounding);
        Ok(Table { values, shape, self_ranged: widest.is_none(), rounding })
    }

    /// The library's refusal would show the ends of the range.
    fn without_values(&self, format: Format) -> Failure {
        Failure::Usage(format!(
            "on values like these, {} could give results beyond {format}, or too large for its \
             precision; use more --bits or fewer --frac",
            self.choice.name()
        ))
    }

    /// Writes the results, and gives their cost and their largest error.
    fn compute(
        &self,
        job: &Job,
        tables: Vec<Secret<i64>>,
        mut writer: Writer,
        may_saturate: bool,
    ) -> Result<(String, f64)> {
        let format = job.call.format;
        writer.start(&job.shape, Element::Double)?;
        let gauge = Gauge::new(writer.bar("computing", Gauge::STEPS), job.shape.len());
        let start = Instant::now();
        let mut players = loopback::connect(&self.choice.settings, &gauge)?;
        let (mut time, mut largest_error) = (start.elapsed(), 0.0);
        for block in job.blocks(tables) {
            let halves = block.iter().map(|values| sharing::split(values, format).map(Into::into));
            let (zero, one): (Vec<_>, Vec<_>) = halves.collect::<Result<_>>()?;
            let ([first, second], start) = (players.each_mut(), Instant::now());
            let sides = [(first, zero, Some(&gauge)), (second, one, None)];
            let [zero, one] =
                loopback::side_by_side(sides, |((runtime, party), shares, gauge)| {
                    runtime.block_on(job.apply(party, shares, gauge))
                })?;
            time += start.elapsed();

            let results = sharing::join([zero.shares(), one.shares()], format);
            largest_error = job.largest_error(&block, &results)?.max(largest_error);
            if job.call.has_pole() && !may_saturate && largest_error > SATURATED {
                let cause = "a divisor is so near 0 that its result does not fit; use more --bits or fewer --frac";
                return Err(Failure::Input(cause.into()));
            }
            writer.write_raw(&results, format)?;
        }
        gauge.finish();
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
