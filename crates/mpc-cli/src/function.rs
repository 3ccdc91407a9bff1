//! The function to apply.

use clap::ValueEnum;
use mpc_funcs::{Fixed, Format, Function, run_local};

use crate::failure::{Failure, Result};
use crate::peer::Settings;
use crate::range::{self, Range};

#[derive(clap::Args)]
pub struct Choice {
    /// The function to apply
    #[arg(value_name = "FUNCTION")]
    name: Name,
    /// For div: the whole number to divide by
    #[arg(long, required_if_eq("name", "div"), allow_negative_numbers = true)]
    divisor: Option<u64>,
    /// For trunc: how many bits to drop
    #[arg(long, required_if_eq("name", "trunc"), allow_negative_numbers = true)]
    shift: Option<u32>,
    /// For exp: the base [default: e]
    #[arg(long, allow_negative_numbers = true)]
    base: Option<f64>,
    /// For layernorm: what to add to the variance [default: 0]
    #[arg(long, allow_negative_numbers = true)]
    epsilon: Option<f64>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Name {
    /// e^-x, for x >= 0
    ExpNeg,
    /// e^x, or --base to the power x
    Exp,
    Sin,
    Cos,
    /// The underlying integer over --divisor, rounded down
    Div,
    /// The underlying integer without its last --shift bits
    Trunc,
    /// Of each row
    Softmax,
    Sigmoid,
    Tanh,
    Gelu,
    Silu,
    Erf,
    Softplus,
    Relu,
    Abs,
    /// 1 / x
    Recip,
    Sqrt,
    /// 1 / sqrt(x)
    Rsqrt,
    /// The natural logarithm
    Log,
    /// (x - mean) / sqrt(variance + epsilon), of each row
    Layernorm,
}

impl Name {
    fn text(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().into())
    }
}

impl Choice {
    /// The function, for rows of `columns` values.
    pub fn function(&self, columns: usize) -> Result<Function> {
        if let Some((flag, owner, _)) = self.parameters().find(|(_, owner, _)| *owner != self.name)
        {
            return Err(Failure::Usage(format!(
                "--{flag} is for {}, not {}",
                owner.text(),
                self.name.text()
            )));
        }
        if columns == 1 && matches!(self.name, Name::Softmax | Name::Layernorm) {
            say!("note: {} works by rows, and each row here has a single value", self.name.text());
        }
        Ok(match self.name {
            Name::ExpNeg => Function::ExpNeg,
            Name::Exp => self.base.map_or(Function::Exp, Function::Power),
            Name::Sin => Function::Sin,
            Name::Cos => Function::Cos,
            Name::Div => Function::DivFloor(self.divisor.unwrap_or_default()),
            Name::Trunc => Function::Trunc(self.shift.unwrap_or_default()),
            Name::Softmax => Function::Softmax(columns),
            Name::Sigmoid => Function::Sigmoid,
            Name::Tanh => Function::Tanh,
            Name::Gelu => Function::Gelu,
            Name::Silu => Function::Silu,
            Name::Erf => Function::Erf,
            Name::Softplus => Function::Softplus,
            Name::Relu => Function::Relu,
            Name::Abs => Function::Abs,
            Name::Recip => Function::Recip,
            Name::Sqrt => Function::Sqrt,
            Name::Rsqrt => Function::Rsqrt,
            Name::Log => Function::Log,
            Name::Layernorm => Function::LayerNorm(columns, self.epsilon.unwrap_or_default()),
        })
    }

    /// What the parties must agree on, as `key=value` words.
    pub fn describe(&self) -> String {
        let parameters = self.parameters().map(|(flag, _, value)| format!(" {flag}={value}"));
        format!("function={}{}", self.name.text(), parameters.collect::<String>())
    }

    pub fn domain(&self, function: Function, format: Format) -> Result<Range> {
        Ok(function.domain(format, self.settings.profile)?)
    }

    /// The range of the results. Whatever the library would refuse is refused here, on no values,
    /// before a peer is kept waiting.
    pub fn result_range(&self, function: Function, format: Format, range: &Range) -> Result<Range> {
        let nothing = Fixed::from_shares(Vec::new(), format)?.assume_raw_range(range.clone())?;
        let refusal = match run_local(self.settings.config(), async |party| {
            function.apply(party, &nothing).await
        }) {
            Ok([results, _]) => return Ok(results.raw_range()),
            Err(refusal) => refusal,
        };
        Err(match self.domain(function, format) {
            Ok(domain) if !(domain.contains(range.start()) && domain.contains(range.end())) => {
                let (name, domain) = (self.name.text(), range::show(&domain, format));
                Failure::Usage(format!(
                    "{refusal}\nIn this format, {name} takes a --range within {domain}"
                ))
            }
            _ => refusal.into(),
        })
    }

    /// The flags that were given, each with the function that it is for.
    fn parameters(&self) -> impl Iterator<Item = (&'static str, Name, String)> {
        let flags = [
            ("divisor", Name::Div, self.divisor.map(|divisor| divisor.to_string())),
            ("shift", Name::Trunc, self.shift.map(|shift| shift.to_string())),
            ("base", Name::Exp, self.base.map(|base| format!("{base:?}"))),
            (
                "epsilon",
                Name::Layernorm,
                self.epsilon
                    .filter(|&epsilon| epsilon != 0.0)
                    .map(|epsilon| format!("{epsilon:?}")),
            ),
        ];
        flags.into_iter().filter_map(|(flag, owner, value)| Some((flag, owner, value?)))
    }
}
