//! The names of the functions. Those with one operand and no parameter come from the library.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use mpc_funcs::{Format, Function};

use super::operation::Operation::{self, Clamp, Each, Matmul, Reduce, Rows};
use super::operation::{Pair, Reduction, Soft};
use super::parameters::{Parameters, SLOPE};
use crate::failure::{Failure, Result};
use crate::range;

/// What an operation is made from.
pub struct Inputs<'a> {
    pub flags: &'a Parameters,
    pub format: Format,
    /// The length of a row.
    pub row: usize,
}

/// A function that has a flag, works by rows, or has two operands.
pub struct Entry {
    /// Its name, and any others under which it is found.
    names: &'static [&'static str],
    help: &'static str,
    flag: Flag,
    make: fn(&Inputs<'_>) -> Result<Operation>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flag {
    None,
    Takes(&'static str),
    Needs(&'static str),
}

const ENTRIES: &[Entry] = &[
    Entry {
        names: &["exp"],
        help: "e^x, or --base to the power x",
        flag: Flag::Takes("base"),
        make: |given| Ok(Each(given.flags.base.map_or(Function::Exp, Function::Power))),
    },
    Entry {
        names: &["pow", "power"],
        help: "x to the power --exponent",
        flag: Flag::Needs("exponent"),
        make: |given| Ok(Each(Function::Pow(given.flags.exponent.unwrap_or_default()))),
    },
    Entry {
        names: &["leaky-relu"],
        help: "x from 0 on, and --slope times x below",
        flag: Flag::Takes("slope"),
        make: |given| Ok(Each(Function::LeakyRelu(given.flags.slope.unwrap_or(SLOPE)))),
    },
    Entry {
        names: &["div"],
        help: "The underlying integer over --divisor, rounded down",
        flag: Flag::Needs("divisor"),
        make: |given| Ok(Each(Function::DivFloor(given.flags.divisor.unwrap_or_default()))),
    },
    Entry {
        names: &["trunc"],
        help: "The underlying integer without its last --shift bits",
        flag: Flag::Needs("shift"),
        make: |given| Ok(Each(Function::Trunc(given.flags.shift.unwrap_or_default()))),
    },
    Entry {
        names: &["clamp"],
        help: "The nearest value within --to",
        flag: Flag::Needs("to"),
        make: |given| {
            let limits = range::option("--to", given.flags.to.as_deref(), given.format)?;
            Ok(Clamp(limits.unwrap_or_else(|| given.format.raw_range())))
        },
    },
    plain(&["softmax"], "e^x / sum(e^x), of each row", |_| Ok(Operation::Soft(Soft::Max))),
    plain(&["log-softmax"], "x - ln sum(e^x), of each row", |_| Ok(Operation::Soft(Soft::LogMax))),
    plain(&["logsumexp"], "ln sum(e^x), one for each row", |_| {
        Ok(Operation::Soft(Soft::LogSumExp))
    }),
    Entry {
        names: &["layernorm", "layer-norm"],
        help: "(x - mean) / sqrt(variance + epsilon), of each row",
        flag: Flag::Takes("epsilon"),
        make: |given| Ok(Rows(Function::LayerNorm(given.row, epsilon(given)))),
    },
    Entry {
        names: &["rmsnorm", "rms-norm"],
        help: "x / sqrt(mean(x^2) + epsilon), of each row",
        flag: Flag::Takes("epsilon"),
        make: |given| Ok(Rows(Function::RmsNorm(given.row, epsilon(given)))),
    },
    plain(&["sum"], "Of each row", |_| Ok(Reduce(Reduction::Sum))),
    plain(&["mean"], "Of each row", |_| Ok(Reduce(Reduction::Mean))),
    plain(&["max"], "Of each row", |_| Ok(Reduce(Reduction::Max))),
    plain(&["min"], "Of each row", |_| Ok(Reduce(Reduction::Min))),
    plain(&["argmax"], "Where in each row its first greatest value is, from 0", |_| {
        Ok(Reduce(Reduction::Argmax))
    }),
    plain(&["add"], "x + y, with y from a second file", |_| Ok(Operation::Pair(Pair::Add))),
    plain(&["subtract"], "x - y", |_| Ok(Operation::Pair(Pair::Subtract))),
    plain(&["multiply"], "x y", |_| Ok(Operation::Pair(Pair::Multiply))),
    plain(&["divide"], "x / y", |_| Ok(Operation::Pair(Pair::Divide))),
    plain(&["less"], "1 where x < y, and 0 elsewhere", |_| Ok(Operation::Pair(Pair::Less))),
    plain(&["matmul"], "The matrix product of x and y", |_| Ok(Matmul)),
];

const fn plain(
    names: &'static [&'static str],
    help: &'static str,
    make: fn(&Inputs<'_>) -> Result<Operation>,
) -> Entry {
    Entry { names, help, flag: Flag::None, make }
}

/// Adding 0 makes -0 the same as 0, which the parties would otherwise disagree on.
fn epsilon(given: &Inputs<'_>) -> f64 {
    given.flags.epsilon.unwrap_or_default() + 0.0
}

#[derive(Clone, Copy)]
pub enum Name {
    Library(Function),
    Listed(&'static Entry),
}

impl Name {
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::all().map(Self::value)).try_map(|text| {
            Self::all().find(|name| name.value().matches(&text, false)).ok_or("no such function")
        })
    }

    pub fn text(self) -> String {
        match self {
            Self::Library(function) => function.name().replace('_', "-"),
            Self::Listed(entry) => entry.names[0].into(),
        }
    }

    /// Refuses a flag that is for another function, and the lack of one that this needs.
    pub fn check(self, flags: &Parameters) -> Result<()> {
        let name = self.text();
        if let Some(flag) = flags.given().find(|flag| !self.takes(flag)) {
            let owners: Vec<_> =
                Self::all().filter(|owner| owner.takes(flag)).map(Self::text).collect();
            return Err(Failure::Usage(format!(
                "--{flag} is for {}, not {name}",
                owners.join(" and ")
            )));
        }
        match self.flag() {
            Flag::Needs(flag) if flags.given().next().is_none() => {
                Err(Failure::Usage(format!("{name} needs --{flag}")))
            }
            _ => Ok(()),
        }
    }

    pub fn operation(self, inputs: &Inputs<'_>) -> Result<Operation> {
        match self {
            Self::Library(function) => Ok(Each(function)),
            Self::Listed(entry) => (entry.make)(inputs),
        }
    }

    fn all() -> impl Iterator<Item = Self> {
        let is_unlisted = |name: &Self| ENTRIES.iter().all(|entry| entry.names[0] != name.text());
        let library = Function::NAMED.iter().copied().map(Self::Library);
        library.filter(is_unlisted).chain(ENTRIES.iter().map(Self::Listed))
    }

    fn value(self) -> PossibleValue {
        let value = PossibleValue::new(self.text());
        match self {
            Self::Library(function) => {
                value.help(function.summary().replace('`', "").trim_end_matches('.').to_owned())
            }
            Self::Listed(entry) => value.help(entry.help).aliases(&entry.names[1..]),
        }
    }

    fn flag(self) -> Flag {
        if let Self::Listed(entry) = self { entry.flag } else { Flag::None }
    }

    fn takes(self, flag: &'static str) -> bool {
        [Flag::Takes(flag), Flag::Needs(flag)].contains(&self.flag())
    }
}
