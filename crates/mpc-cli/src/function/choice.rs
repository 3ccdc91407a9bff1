//! The function as the command line names it.

use mpc_funcs::{Error, Fixed, Format, run_local};

use super::names::{Inputs, Name};
use super::operation::{Operation, Pair, Reduction};
use super::parameters::Parameters;
use crate::failure::{Failure, Result};
use crate::peer::Settings;
use crate::range::{self, Range};

#[derive(clap::Args)]
pub struct Choice {
    /// The function to apply
    #[arg(value_name = "FUNCTION", value_parser = Name::parser())]
    name: Name,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    pub settings: Settings,
}

impl Choice {
    pub fn name(&self) -> String {
        self.name.text()
    }

    /// Refuses flags, or a number of files, that the function has no use for.
    pub fn check(&self, files: usize) -> Result<()> {
        self.name.check(&self.parameters)?;
        // No format changes the number of operands, and one that fails is told of later.
        let operands = self.operation(Format::new(64, 0)?, 1).map_or(1, |made| made.operands());
        let need = if operands == 1 { "takes one file" } else { "needs a second file" };
        if files == operands {
            Ok(())
        } else {
            Err(Failure::Usage(format!("{} {need}", self.name())))
        }
    }

    /// The operation, for rows of `row` values.
    pub fn operation(&self, format: Format, row: usize) -> Result<Operation> {
        self.name.operation(&Inputs { flags: &self.parameters, format, row })
    }

    /// Says so if a function of rows has been given a column.
    pub fn remark(&self, operation: &Operation, row: usize) {
        if row == 1 && operation.is_by_rows() && *operation != Operation::Matmul {
            say!("note: {} works by rows, and each row here has a single value", self.name());
        }
    }

    /// What the parties must agree on, as `key=value` words.
    pub fn describe(&self, format: Format) -> String {
        format!("function={}{}", self.name(), self.parameters.describe(format))
    }

    /// The widest range that the operands may have. `None` where no range of one is safe whatever
    /// the other holds, or however long a row is.
    pub fn domain(&self, operation: &Operation, format: Format) -> Result<Option<Range>> {
        Ok(match operation {
            Operation::Each(function) | Operation::Rows(function) => {
                Some(function.domain(format, self.settings.profile)?)
            }
            Operation::Pair(Pair::Less) => Some(format.raw_range()),
            Operation::Reduce(Reduction::Sum) | Operation::Pair(_) | Operation::Matmul => None,
            Operation::Reduce(_) | Operation::Clamp(_) => Some(format.raw_range()),
        })
    }

    /// The range of the results. Whatever the library would refuse is refused here, on one row of
    /// zeros or none, before a peer is kept waiting.
    pub fn rehearse(
        &self,
        operation: &Operation,
        format: Format,
        ranges: &[Range],
        row: usize,
    ) -> Result<Range, Error> {
        let lengths = [0, if *operation == Operation::Matmul { row } else { 0 }];
        let zeros = |(range, len): (&Range, usize)| {
            Fixed::from_shares(vec![0; len], format)?.assume_raw_range(range.clone())
        };
        let operands: Vec<_> = ranges.iter().zip(lengths).map(zeros).collect::<Result<_, _>>()?;
        let config = self.settings.config();
        let [results, _] =
            run_local(config, async |party| operation.apply(party, &operands, row).await)?;
        Ok(results.raw_range())
    }

    /// A refusal, with the range that would do if `range` is too wide.
    pub fn explain(
        &self,
        refusal: Error,
        operation: &Operation,
        format: Format,
        range: &Range,
    ) -> Failure {
        let holds = |domain: &Range| domain.contains(range.start()) && domain.contains(range.end());
        match self.domain(operation, format) {
            Ok(Some(domain)) if !holds(&domain) => {
                let (name, domain) = (self.name(), range::show(&domain, format));
                Failure::Usage(format!(
                    "{refusal}\nIn this format, {name} takes a --range within {domain}"
                ))
            }
            _ => refusal.into(),
        }
    }
}
