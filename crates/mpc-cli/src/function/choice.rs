//! The function as the command line names it.

use mpc_funcs::Format;

use super::call::Call;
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

    /// Tells what may come as a surprise in the results.
    pub fn remark(&self, call: &Call, may_saturate: bool) {
        if call.row == 1 && call.operation.is_by_rows() && call.operation != Operation::Matmul {
            say!("note: {} works by rows, and each row here has a single value", self.name());
        }
        if may_saturate {
            say!(
                "note: the range holds 0; dividing by 0 gives 0, and a result that does not fit is cut to one that does"
            );
        }
    }

    /// What the parties must agree on, as `key=value` words.
    pub fn describe(&self, format: Format) -> String {
        format!("function={}{}", self.name(), self.parameters.describe(format))
    }

    /// The range that an operand may have at the least cost, and the widest. `None` where no range
    /// is safe whatever the other operand holds, or however long a row is.
    pub fn domains(&self, call: &Call) -> Result<Option<[Range; 2]>> {
        let (format, profile) = (call.format, self.settings.profile);
        if let Some(function) = call.operation.function(call.row) {
            let full = function.full_domain(format, profile)?;
            return Ok(Some([function.domain(format, profile).unwrap_or(full.clone()), full]));
        }
        let can_overflow = match call.operation {
            Operation::Pair(pair) => pair != Pair::Less,
            _ => matches!(call.operation, Operation::Reduce(Reduction::Sum) | Operation::Matmul),
        };
        Ok((!can_overflow).then(|| [format.raw_range(), format.raw_range()]))
    }

    /// As [`Call::rehearse`]. A refusal tells the range that would do, if the call's is too wide.
    pub fn rehearse(&self, call: &Call) -> Result<Range> {
        call.rehearse(&self.settings.config()).map_err(|refusal| match self.domains(call) {
            Ok(Some([_, full])) if !range::holds(&full, &call.ranges[0]) => {
                let (name, full) = (self.name(), range::show(&full, call.format));
                Failure::Usage(format!(
                    "{refusal}\nIn this format, {name} takes a --range within {full}"
                ))
            }
            _ => refusal,
        })
    }
}
