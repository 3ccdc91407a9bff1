//! The flags that belong to one function or another.

use mpc_funcs::Format;

use crate::range;

/// The slope that PyTorch and ONNX give a leaky ReLU.
pub const SLOPE: f64 = 0.01;

#[derive(clap::Args)]
pub struct Parameters {
    /// For div: the whole number to divide by
    #[arg(long, allow_negative_numbers = true)]
    pub divisor: Option<u64>,
    /// For trunc: how many bits to drop
    #[arg(long, allow_negative_numbers = true)]
    pub shift: Option<u32>,
    /// For exp: the base [default: e]
    #[arg(long, allow_negative_numbers = true)]
    pub base: Option<f64>,
    /// For pow: the exponent
    #[arg(long, allow_negative_numbers = true)]
    pub exponent: Option<f64>,
    /// For leaky-relu: the slope below 0 [default: 0.01]
    #[arg(long, allow_negative_numbers = true)]
    pub slope: Option<f64>,
    /// For layernorm and rmsnorm: what to add to the variance [default: 0]
    #[arg(long, allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// For clamp: the range to move each value into. Either end may be left out
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    pub to: Option<String>,
}

impl Parameters {
    /// The names of the flags that were given.
    pub fn given(&self) -> impl Iterator<Item = &'static str> {
        self.values(None).map(|(flag, _)| flag)
    }

    /// The flags that were given, as words such as ` base=2.0`.
    pub fn describe(&self, format: Format) -> String {
        self.values(Some(format)).map(|(flag, value)| format!(" {flag}={value}")).collect()
    }

    /// Equal values are spelt alike, and a default is as good as no flag.
    fn values(&self, format: Option<Format>) -> impl Iterator<Item = (&'static str, String)> {
        let real = |value: f64| format!("{value:?}");
        let ends = |text: &str| Some(range::show(&range::parse(text, format?).ok()?, format?));
        let flags = [
            ("divisor", self.divisor.map(|divisor| divisor.to_string())),
            ("shift", self.shift.map(|shift| shift.to_string())),
            ("base", self.base.map(real)),
            ("exponent", self.exponent.map(real)),
            ("slope", self.slope.filter(|&slope| slope != SLOPE).map(real)),
            ("epsilon", self.epsilon.filter(|&epsilon| epsilon != 0.0).map(real)),
            ("to", self.to.as_deref().map(|text| ends(text).unwrap_or_default())),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some((flag, value?)))
    }
}
