//! The lines above the rows: titles, the names of the columns, and their units.

use std::collections::HashSet;

use super::cell::{self, Cell, Kind, Quotes};
use super::profile::Profile;
use super::record::Record;
use crate::table::dialect::Delimiter;
use crate::table::pick;

/// How many of `records` stand above the table. `asked` is the value of `--columns`.
///
/// They end with the last line before the first clear row that cannot be a row itself. Whatever
/// could be one, such as a label with empty cells, is left to be read as one.
pub fn length(records: &[Record], profile: &Profile, asked: &[String]) -> usize {
    let (mut length, mut under_header) = (0, false);
    for (index, record) in records.iter().enumerate() {
        under_header &= record.gap == 0 && !record.is_blank();
        if record.is_blank() || profile.is_comment(record) {
            continue;
        }
        let numbered = length == 0 && is_numbered_header(record, &records[index + 1..]);
        if numbered || holds_asked_name(record, profile, asked) {
            return index + 1 + units(&records[index + 1..], profile);
        }
        // MATLAB puts a factor such as `1.0e+03 *` above its rows, and that is no title.
        let is_spelt = |cell: &Cell| cell.is(Kind::Word) && cell.text.contains(char::is_alphabetic);
        let all_numbers = record.has(Kind::Number) && !record.cells.iter().any(is_spelt);
        if profile.is_row(record) || all_numbers {
            break;
        }
        let is_heading = if under_header { is_units } else { is_title_or_header };
        // Under the name of a single column, `about 1.5` is a bad value and no second header.
        let is_lone_value =
            profile.is_one_column() && record.cells.iter().any(Cell::holds_fraction);
        if is_lone_value && length > 0 && record.gap == 0 {
            break;
        }
        if is_heading(record, profile) {
            length = index + 1;
            under_header |= profile.is_header(record) && record.filled() > 1;
        }
    }
    length
}

fn is_title_or_header(record: &Record, profile: &Profile) -> bool {
    let numbers = record.count(Kind::Number);
    if !profile.fits(record) {
        let starts_unlike_rows = record.cells[0].is(Kind::Word) && profile.is_numeric(0);
        let is_prose = numbers == 0 || profile.lone_words(record) >= numbers;
        return record.has(Kind::Word) && (starts_unlike_rows || is_prose);
    }
    match numbers {
        0 => profile.values(record).any(|cell| cell.is(Kind::Word)),
        _ => profile.lone_words(record) > numbers,
    }
}

/// Under a header, a line with a label is a row, whatever it has in place of its numbers.
fn is_units(record: &Record, profile: &Profile) -> bool {
    let is_label = |cell: &Cell| {
        let is_unit =
            cell.text.starts_with(['(', '[']) || pick::fold(&cell.text).starts_with("unit");
        cell.is_text() && !(is_unit && cell.text.len() <= "(units)".len())
    };
    !record.has(Kind::Number)
        && is_title_or_header(record, profile)
        && !profile.labels(record).any(is_label)
        && !profile.values(record).any(Cell::holds_fraction)
}

/// How many of the records under a header give units or types.
fn units(records: &[Record], profile: &Profile) -> usize {
    let candidates = records.iter().enumerate().filter(|(_, record)| !record.remark);
    let lines = candidates.take_while(|(_, record)| is_units(record, profile));
    lines.last().map_or(0, |(index, _)| index + 1)
}

/// A name such as `2024` or `Q1` makes a header of a line that would pass for a row.
fn holds_asked_name(record: &Record, profile: &Profile, asked: &[String]) -> bool {
    let names = asked.iter().filter(|item| pick::span(item, record.cells.len()).is_none());
    let names: HashSet<_> = names.map(|name| pick::fold(name)).collect();
    !names.is_empty()
        && profile.fits(record)
        && profile.values(record).any(|cell| names.contains(&pick::fold(&cell.text)))
}

/// pandas writes `,0,1,2` over an index and columns that have no names.
pub fn is_numbered_header(record: &Record, below: &[Record]) -> bool {
    let [corner, names @ ..] = &record.cells[..] else { return false };
    if !corner.is(Kind::Empty) || names.is_empty() || !cell::count_from(0, names) {
        return false;
    }
    let index: Vec<_> = first_cells(below).collect();
    let is_key = |cell: &&Cell| cell.is_text() || cell.whole().is_some();
    let plausible = names.len() > 1 || cell::count_from(0, index.iter().copied());
    plausible && !index.is_empty() && index.iter().all(is_key) && all_differ(&index)
}

/// Whether the rows start with names of their own, for which a header has no cell, as in R.
#[derive(Clone, Copy, PartialEq)]
pub enum RowNames {
    No,
    /// The rows start with 1, 2, 3, and the line above could as well be a title.
    Perhaps,
    Yes,
}

impl RowNames {
    /// For `line`, which has one cell fewer than the `rows` below it.
    pub fn under(line: &Record, rows: &[Record], delimiter: Delimiter, asked: &[String]) -> Self {
        let names: Vec<_> = first_cells(rows).collect();
        if names.is_empty() || !all_differ(&names) || line.has(Kind::Empty) {
            return Self::No;
        }
        let is_quoted = |cell: &Cell| cell.quotes == Quotes::Around;
        let is_bare_number = |cell: &Cell| cell.is(Kind::Number) && !is_quoted(cell);
        let quoted = line.cells.iter().all(is_quoted);
        let quotes_tell = quoted && rows.iter().flat_map(|row| &row.cells).any(is_bare_number);
        let is_name = |cell: &&Cell| {
            cell.is_text() || cell.whole().is_some() && is_quoted(cell) && quotes_tell
        };
        if names.iter().all(is_name) {
            return Self::Yes;
        }

        if ![0, 1].iter().any(|&start| cell::count_from(start, names.iter().copied())) {
            return Self::No;
        }
        let is_asked =
            |cell: &Cell| asked.iter().any(|name| pick::fold(name) == pick::fold(&cell.text));
        let by_spaces = delimiter == Delimiter::Space;
        let has_cells = line.cells.len() > 1 && (quoted || !by_spaces);
        if has_cells || by_spaces && line.spacing.indented || line.cells.iter().any(is_asked) {
            return Self::Yes;
        }
        let adjacent = rows.first().is_some_and(|row| row.gap == 0);
        let like_r = quoted && is_quoted(names[0]) || by_spaces && names.len() > 1;
        if adjacent && like_r { Self::Perhaps } else { Self::No }
    }
}

fn first_cells(records: &[Record]) -> impl Iterator<Item = &Cell> {
    let rows = records.iter().filter(|record| !record.remark && !record.is_marked());
    rows.filter(|row| row.has(Kind::Number)).map(|row| &row.cells[0])
}

fn all_differ(cells: &[&Cell]) -> bool {
    cells.iter().map(|cell| &cell.text).collect::<HashSet<_>>().len() == cells.len()
}
