//! Reading the cells of one file as numbers.

use super::cell::{Cell, Kind};
use crate::decimal::Decimal;
use crate::table::dialect::Mark;
use crate::table::number::Number;

const AMBIGUOUS: &str = "the number is ambiguous: its mark could group thousands or be a decimal \
    one; give --decimal point or --decimal comma";
const OTHER_MARK: &str = "the decimal mark is not the one in the rest of the file, or in --decimal";
const TEXT: &str = "the cell holds text, not a number; --columns leaves out a column, --skip a \
    header, and --until what follows the table";

/// What is known of a file's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Unknown,
    /// A number such as `1.234` has been read, with a decimal point.
    PointAssumed,
    Shown(Mark),
    /// By the user.
    Given(Mark),
}

impl Notation {
    /// Hands the cell's number to `take`, or tells why it is none.
    pub fn read(
        &mut self,
        cell: &Cell,
        take: impl FnOnce(Number<'_>) -> Result<(), String>,
    ) -> Result<(), String> {
        let text = cell.text.as_str();
        let mark = self.mark_for(text);
        let plain = mark.plain(text);
        let Some(decimal) = plain.as_deref().and_then(Decimal::parse) else {
            return take(without_digits(cell)?);
        };
        let [_, other] = mark.chars();
        if *self != Self::Given(mark) && text.contains(other) && Mark::shown_by(text).is_none() {
            return Err(AMBIGUOUS.into());
        }
        take(Number::Decimal(decimal))
    }

    pub fn mark(self) -> Mark {
        if let Self::Shown(mark) | Self::Given(mark) = self { mark } else { Mark::Point }
    }

    /// The mark to read `text` with, having learnt what it shows.
    fn mark_for(&mut self, text: &str) -> Mark {
        let is_open = matches!(self, Self::Unknown | Self::PointAssumed);
        if is_open && text.contains(['.', ',']) && Mark::either_reads(text) {
            *self = match Mark::shown_by(text) {
                Some(Mark::Comma) if *self == Self::PointAssumed => Self::PointAssumed,
                Some(mark) => Self::Shown(mark),
                None => Self::PointAssumed,
            };
        }
        self.mark()
    }
}

fn without_digits(cell: &Cell) -> Result<Number<'static>, &'static str> {
    match cell.kind() {
        Kind::Empty => Ok(Number::Missing("the cell is empty")),
        Kind::Missing => Ok(Number::Missing("the value is NaN or missing")),
        Kind::Number => cell.infinity().map(Number::Real).ok_or(OTHER_MARK),
        Kind::Code | Kind::Word => Err(TEXT),
    }
}
