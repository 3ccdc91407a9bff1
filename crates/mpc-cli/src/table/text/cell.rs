//! What one cell of text holds.

use crate::table::dialect::Mark;

/// What spreadsheets, databases and statistics packages write for a missing value, in lower case
/// and without any signs or points before it.
const MISSING: [&str; 18] = [
    "", "nan", "na", "n/a", "n.a.", "n.d.", "nat", "null", "(null)", "none", "nil", "missing",
    "<na>", "#n/a", "\\n", "?", "\u{2013}", "\u{2014}",
];

/// A cell with a digit first is a word only from this many letters on: `3rd` and `5 kg` are not.
const WORD_LETTERS: usize = 4;

#[derive(Clone, PartialEq)]
pub struct Cell {
    /// Trimmed, and without its quotes.
    pub text: String,
    pub quotes: Quotes,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quotes {
    None,
    Around,
    /// Something follows the closing quote. The text then keeps both.
    Broken,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Empty,
    Missing,
    /// With either decimal mark, or infinite.
    Number,
    /// Digits without a word, such as `1.2.3`, `5%` or a date.
    Code,
    /// Anything that could be a title or the name of a column.
    Word,
}

impl Cell {
    pub fn kind(&self) -> Kind {
        let text = self.text.as_str();
        if text.is_empty() {
            return Kind::Empty;
        }
        if Mark::either_reads(text) || self.infinity().is_some() {
            return Kind::Number;
        }
        let bare = self.bare();
        let is_formula_error = bare.starts_with('#') && bare.ends_with(['!', '?']);
        if MISSING.contains(&bare.as_str()) || is_formula_error && !bare.contains(' ') {
            return Kind::Missing;
        }
        let letters = text.chars().filter(|c| c.is_alphabetic()).count();
        let is_code = match bare.find(is_digit) {
            Some(0) => letters < WORD_LETTERS,
            Some(_) => letters == 0,
            None => false,
        };
        if is_code { Kind::Code } else { Kind::Word }
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.kind() == kind
    }

    /// Whether it holds something other than a number or the lack of one.
    pub fn is_text(&self) -> bool {
        matches!(self.kind(), Kind::Word | Kind::Code)
    }

    /// Whether it is a value with words around it, such as `about 1.5`.
    pub fn holds_fraction(&self) -> bool {
        let is_fraction = |word: &str| word.contains(['.', ',']) && Mark::either_reads(word);
        self.text.split(' ').any(is_fraction)
    }

    /// Its value, if that is infinite.
    pub fn infinity(&self) -> Option<f64> {
        let sign = if self.text.starts_with(['-', '\u{2212}']) { -1.0 } else { 1.0 };
        let infinite = matches!(self.bare().as_str(), "inf" | "infinity" | "\u{221e}");
        infinite.then_some(sign * f64::INFINITY)
    }

    /// Its value, if it is all digits.
    pub fn whole(&self) -> Option<u64> {
        self.text.parse().ok()
    }

    fn bare(&self) -> String {
        self.text.trim_start_matches(['+', '-', '.', '\u{2212}']).to_lowercase()
    }
}

/// A digit of any script, but not the `²` of a unit.
fn is_digit(c: char) -> bool {
    c.is_numeric() && !('\u{80}'..='\u{ff}').contains(&c)
}

/// Whether the cells count up by ones from `start`.
pub fn count_from<'a>(start: u64, cells: impl IntoIterator<Item = &'a Cell>) -> bool {
    cells.into_iter().zip(start..).all(|(cell, number)| cell.whole() == Some(number))
}
