//! What one cell of text holds.

use std::borrow::Cow;

use super::number::{Number, Sink};
use crate::decimal::{self, Decimal};

/// What spreadsheets and statistics packages write for a missing value, in lower case.
const MISSING: [&str; 9] = ["nan", "na", "n/a", "null", "none", "<na>", "#n/a", "?", ""];

/// Besides the other mark, these may group thousands.
const SPACERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl Mark {
    /// The decimal mark that a number shows beyond doubt. `1,234` and `1.234` show none.
    pub fn shown_by(cell: &str) -> Option<Self> {
        let reads =
            |mark: Self| mark.plain(cell).is_some_and(|text| decimal::parse(&text, 0).is_some());
        match [Self::Point, Self::Comma].map(reads) {
            [true, false] => Some(Self::Point),
            [false, true] => Some(Self::Comma),
            _ => None,
        }
    }

    /// This mark, and the other.
    fn chars(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }

    /// `cell` with a decimal point and no grouping, unless its thousands are grouped wrongly.
    fn plain(self, cell: &str) -> Option<Cow<'_, str>> {
        let [mark, other] = self.chars();
        let groups = |c: char| c == other || SPACERS.contains(&c);
        if self == Self::Point && !cell.contains(groups) {
            return Some(cell.into());
        }
        let (whole, rest) = cell.split_at(cell.find([mark, 'e', 'E']).unwrap_or(cell.len()));
        let mut parts = whole.trim_start_matches(['+', '-', '\u{2212}']).split(groups);
        let first = parts.next().unwrap_or_default();
        let regular = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && parts.all(|part| part.len() == 3);
        let valid = (regular || !whole.contains(groups)) && !rest.contains(groups);
        valid.then(|| (whole.replace(groups, "") + &rest.replace(mark, ".")).into())
    }
}

/// How a file writes its numbers.
pub struct Notation {
    pub mark: Option<Mark>,
    /// Whether the user gave the mark.
    pub given: bool,
}

impl Notation {
    /// Hands on the cell's number, or tells why it is none.
    pub fn read(&mut self, cell: &str, sink: &mut dyn Sink) -> Result<(), String> {
        if self.mark.is_none() && cell.contains(['.', ',']) {
            self.mark = Mark::shown_by(cell);
        }
        let mark = self.mark.unwrap_or(Mark::Point);
        let plain = mark.plain(cell);
        let number = plain.as_deref().and_then(Decimal::parse).ok_or_else(|| fault(cell))?;
        if !self.given && cell.contains(mark.chars()[1]) && Mark::shown_by(cell).is_none() {
            return Err(
                "the number is ambiguous: its mark could group thousands or be a decimal one; give --decimal point or --decimal comma".into(),
            );
        }
        sink.take(Number::Decimal(number))
    }
}

fn fault(cell: &str) -> &'static str {
    match Kind::of(cell) {
        Kind::Empty => "the cell is empty",
        Kind::Missing => "the value is NaN or missing",
        Kind::Infinite => "the value is infinite",
        Kind::Number => "the decimal mark is not the one in the rest of the file, or in --decimal",
        Kind::Damaged | Kind::Word => {
            "the cell holds text, not a number; --columns leaves out a column, and --skip a header"
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Empty,
    Missing,
    Infinite,
    /// With either decimal mark.
    Number,
    /// Digits without a word, such as `1.2.3`, `5%` or a date.
    Damaged,
    /// Anything that could be a title or the name of a column.
    Word,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        let reads =
            |mark: Mark| mark.plain(cell).is_some_and(|text| decimal::parse(&text, 0).is_some());
        if cell.is_empty() {
            return Self::Empty;
        }
        if reads(Mark::Point) || reads(Mark::Comma) {
            return Self::Number;
        }
        let bare = cell.trim_start_matches(['+', '-', '.', '\u{2212}']).to_lowercase();
        let letters = || cell.chars().filter(|c| c.is_alphabetic()).count();
        match bare.as_str() {
            "inf" | "infinity" | "\u{221e}" => Self::Infinite,
            bare if MISSING.contains(&bare)
                || bare.starts_with('#') && bare.ends_with(['!', '?']) =>
            {
                Self::Missing
            }
            bare if bare.starts_with(|c: char| c.is_ascii_digit()) && letters() < 4 => {
                Self::Damaged
            }
            bare if bare.contains(|c: char| c.is_ascii_digit()) && letters() == 0 => Self::Damaged,
            _ => Self::Word,
        }
    }
}
