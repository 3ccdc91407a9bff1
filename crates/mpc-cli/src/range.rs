//! Formats and ranges as the user writes them.

use std::ops::RangeInclusive;

use mpc_funcs::Format;

use crate::decimal;
use crate::failure::{Failure, Result};

/// Raw values, both ends included.
pub type Range = RangeInclusive<i64>;

/// How an error tells of a range from the command line.
pub const GIVEN: &str = "that --range declares";

/// How numbers become fixed point.
#[derive(clap::Args)]
pub struct Encoding {
    /// The width of a value, from 2 to 64
    #[arg(long, default_value_t = 37)]
    bits: u32,
    /// How many of those bits lie after the point
    #[arg(long, default_value_t = 12)]
    frac: u32,
    /// A public range that holds every value, ends included. The narrower, the cheaper
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    range: Option<String>,
}

impl Encoding {
    pub fn resolve(&self) -> Result<(Format, Option<Range>)> {
        let format = Format::new(self.bits, self.frac)?;
        Ok((format, option("--range", self.range.as_deref(), format)?))
    }
}

/// The value of a flag such as `--range`.
pub fn option(flag: &str, text: Option<&str>, format: Format) -> Result<Option<Range>> {
    text.map(|text| parse(text, format))
        .transpose()
        .map_err(|cause| Failure::Usage(format!("{flag} {cause}")))
}

/// `LO..HI`. An end that is left out, or lies beyond the format, stands for the format's end.
pub fn parse(text: &str, format: Format) -> Result<Range, String> {
    let (least, greatest) = format.raw_range().into_inner();
    let end = |text: &str, default: i64| match text.trim() {
        "" => Some(default.into()),
        text => decimal::parse(text, format.frac()),
    };
    let ends = text.split_once("..").filter(|_| !text.contains("..."));
    let ends = ends.and_then(|(low, high)| end(low, least).zip(end(high, greatest)));
    let (low, high) = ends.ok_or("is not of the form LO..HI, such as -8..8")?;
    let (low, high) = (low.max(least.into()), high.min(greatest.into()));
    if low > high {
        return Err(format!(
            "is empty within {format}, which holds {}",
            show(&format.raw_range(), format)
        ));
    }
    Ok(low as i64..=high as i64)
}

pub fn show(range: &Range, format: Format) -> String {
    [*range.start(), *range.end()].map(|end| decimal::show(end, format.frac())).join("..")
}

pub fn holds(outer: &Range, inner: &Range) -> bool {
    outer.contains(inner.start()) && outer.contains(inner.end())
}
