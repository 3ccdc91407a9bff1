//! The characters by which text tables differ.

use std::borrow::Cow;

use crate::decimal::Decimal;

/// Besides the other mark, these may group thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

/// What separates cells. Of several that read a file alike, the first is taken.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Delimiter {
    #[value(alias = ",")]
    Comma,
    #[value(alias = ";")]
    Semicolon,
    #[value(aliases = ["\t", "\\t"])]
    Tab,
    #[value(alias = "|")]
    Bar,
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space,
}

impl Delimiter {
    pub const ALL: [Self; 5] = [Self::Comma, Self::Semicolon, Self::Tab, Self::Bar, Self::Space];

    pub fn matches(self, c: char) -> bool {
        match self {
            Self::Comma => c == ',',
            Self::Semicolon => c == ';',
            Self::Tab => c == '\t',
            Self::Bar => c == '|' || c == '\u{2502}',
            Self::Space => c == ' ' || c == '\t',
        }
    }

    pub fn is_in(self, text: &str) -> bool {
        text.contains(|c| self.matches(c))
    }

    /// Those that are less likely than this one to stand inside a cell.
    pub fn rarer(self) -> &'static [Self] {
        match self {
            Self::Space => &[Self::Comma, Self::Semicolon, Self::Bar],
            Self::Comma => &[Self::Semicolon, Self::Bar, Self::Tab],
            Self::Semicolon | Self::Bar => &[Self::Tab],
            Self::Tab => &[],
        }
    }

    /// As `--delimiter` takes it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl Mark {
    /// The decimal mark that a number shows beyond doubt. `1,234` and `1.234` show none.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match [Self::Point, Self::Comma].map(|mark| mark.reads(cell)) {
            [true, false] => Some(Self::Point),
            [false, true] => Some(Self::Comma),
            _ => None,
        }
    }

    /// Whether `cell` is a number with either mark.
    pub fn either_reads(cell: &str) -> bool {
        Self::Point.reads(cell) || Self::Comma.reads(cell)
    }

    /// This mark, and the other.
    pub fn chars(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }

    /// `cell` with a decimal point and no grouping, unless its thousands are grouped wrongly.
    pub fn plain(self, cell: &str) -> Option<Cow<'_, str>> {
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
        let well_grouped = (regular || !whole.contains(groups)) && !rest.contains(groups);
        // A comma at the end is punctuation.
        let valid = well_grouped && rest != ",";
        valid.then(|| (whole.replace(groups, "") + &rest.replace(mark, ".")).into())
    }

    fn reads(self, cell: &str) -> bool {
        self.plain(cell).is_some_and(|text| Decimal::parse(&text).is_some())
    }
}
