//! What a layout assumes. A small doubt is a note, and a real one an error.

use super::cell::{self, Cell, Kind, Quotes};
use super::heading::RowNames;
use super::layout::Layout;
use super::record::Record;
use crate::decimal::Decimal;
use crate::failure::{Failure, Result};
use crate::progress::counted;
use crate::table::dialect::{Delimiter, Mark};
use crate::table::options::Options;

/// How the label of a summary row starts, in lower case.
const SUMMARIES: [&str; 22] = [
    "total",
    "totals",
    "subtotal",
    "grand",
    "overall",
    "all",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "gesamt",
    "insgesamt",
    "summe",
    "mittelwert",
    "totale",
    "totaal",
    "somme",
    "moyenne",
    "suma",
    "итого",
    "合计",
];

/// The notes on the layout of a table, whichever columns are read.
pub fn notes(layout: &Layout, options: &Options) -> Result<Vec<String>> {
    let mut notes = vec![heading(layout), one_number_a_line(layout, options)?];
    if options.columns.is_empty() {
        refuse_unclear_index(layout)?;
        notes.extend([margin(layout), open_end(layout)]);
    }
    Ok(notes.into_iter().flatten().collect())
}

/// A first column that counts is an index or data, as the lines above it are titles or not.
fn refuse_unclear_index(layout: &Layout) -> Result<()> {
    let Some(last) = layout.heading.last() else { return Ok(()) };
    let from_zero = cell::count_from(0, layout.rows.iter().map(|row| &row.cells[0]));
    let named_further_up = layout.margin == 0 && last.cells[0].is(Kind::Empty) && !last.is_blank();
    if layout.row_names != RowNames::Perhaps && !(named_further_up && from_zero) {
        return Ok(());
    }
    let cause = "the column is ambiguous: give --columns 1- if it is data, or --columns 2- if it \
        only numbers the rows";
    Err(Failure::at(layout.first_line(), 1, cause))
}

fn heading(layout: &Layout) -> Option<String> {
    let first = layout.heading.iter().find(|line| !line.is_blank())?.line;
    let last = layout.heading.last()?.last_line;
    let has_header = layout.headers().next().is_some() || layout.row_names == RowNames::Yes;
    Some(match (first == last, has_header) {
        (true, true) => format!("line {first} is taken as a header"),
        (false, true) => format!("lines {first} to {last} are taken as a title and a header"),
        (true, false) => format!("line {first} is taken as a title, not as a header or a row"),
        (false, false) => format!("lines {first} to {last} are taken as titles, not as rows"),
    })
}

fn margin(layout: &Layout) -> Option<String> {
    let (columns, them) = match layout.margin {
        0 => return None,
        1 => ("column 1 has no name, so it is".to_owned(), "it"),
        margin => (format!("columns 1 to {margin} have no names, so they are"), "them"),
    };
    let line = layout.first_line();
    Some(format!(
        "{columns} taken as an index and left out from line {line} on; --columns 1- keeps {them}"
    ))
}

fn open_end(layout: &Layout) -> Option<String> {
    let (first, line) = (layout.width + 1, layout.first_line());
    let columns = match layout.cells - layout.width {
        0 => return None,
        1 => format!("column {first} is"),
        _ => format!("columns {first} to {} are", layout.cells),
    };
    Some(format!(
        "the rows from line {line} on end in a delimiter, so the empty {columns} left out"
    ))
}

/// Columns may be named 0, 1, 2, or by years or wavelengths, and nothing tells that for sure.
pub fn header_of_numbers(layout: &Layout, picked: &[usize]) -> Option<String> {
    let [first, below @ ..] = &layout.rows[..] else { return None };
    if below.is_empty() || !layout.names.is_empty() || layout.margin > 0 {
        return None;
    }
    let names: Vec<_> = layout.profile.values(first).filter(|cell| !cell.is(Kind::Empty)).collect();
    let wholes: Option<Vec<_>> = names.iter().map(|cell| cell.whole()).collect();
    let rising = wholes.filter(|wholes| wholes.len() > 1 && wholes.is_sorted_by(|a, b| a < b));
    let is_year = |number: &u64| (1800..2200).contains(number);
    let is_fraction = |cell: &Cell| cell.is(Kind::Number) && cell.text.contains(['.', ',']);
    let fractions = below.iter().flat_map(|row| picked_cells(row, picked)).any(is_fraction);

    let numbered = cell::count_from(0, names.iter().copied()) && (names.len() > 1 || fractions);
    let ordered = rising.is_some_and(|wholes| fractions || wholes.iter().all(is_year));
    let has_corner = first.cells[0].is(Kind::Empty) && !below[0].cells[0].is(Kind::Empty);
    let line = first.last_line;
    (numbered || ordered || has_corner || layout.profile.lone_words(first) > 0)
        .then(|| format!("line {line} is read as a row; if it is a header, give --skip {line}"))
}

/// A line such as `1,5` or `12 345` is two numbers, or one with a mark in it.
fn one_number_a_line(layout: &Layout, options: &Options) -> Result<Option<String>> {
    let (mark, one_column) = match layout.delimiter {
        Delimiter::Comma => (",", "--decimal comma"),
        Delimiter::Space => (" ", "--delimiter tab"),
        _ => return Ok(None),
    };
    let settled = options.delimiter.is_some() || mark == "," && options.decimal.is_some();
    let joined = |row: &Record| {
        let texts: Vec<_> = row.cells.iter().map(|cell| cell.text.as_str()).collect();
        texts.join(mark)
    };
    let is_one = |row: &Record| {
        row.cells.iter().all(|cell| cell.quotes == Quotes::None) && Mark::either_reads(&joined(row))
    };
    let header = layout.heading.last().filter(|line| !layout.is_sentence(line));
    let names = header.map_or(0, |line| line.cells.len());
    let has_names = names > 1 && names == layout.cells;
    if settled || has_names || !layout.rows.iter().all(is_one) {
        return Ok(None);
    }
    let Some(cut) = layout.rows.iter().find(|row| row.cells.len() > 1) else { return Ok(None) };
    let groups = |row: &Record| mark == "," && Mark::shown_by(&joined(row)) == Some(Mark::Point);
    let one_column = if layout.rows.iter().any(groups) { "--delimiter tab" } else { one_column };

    // Nobody writes a number of its own as 05, 500e3 or -0.
    let is_padded = |cell: &Cell| {
        let digits = cell.text.bytes().take_while(u8::is_ascii_digit).count();
        let has_exponent = cell.text[digits..].starts_with(['e', 'E']);
        digits > 1 && cell.text.starts_with('0') || digits > 2 && has_exponent
    };
    let is_odd = |row: &&Record| match &row.cells[..] {
        [first, rest @ ..] if !rest.is_empty() => first.text == "-0" || rest.iter().any(is_padded),
        _ => false,
    };

    let name = layout.delimiter.name();
    if let Some(row) = layout.rows.iter().find(is_odd).or((names == 1).then_some(cut)) {
        let cause = format!(
            "the {name} is ambiguous: it could stand inside a number; give --delimiter {name} for \
             several columns, or {one_column} for one"
        );
        return Err(Failure::at(row.line, 1, cause));
    }
    let columns = match cut.cells.len() {
        2 => "two columns".into(),
        columns => counted(columns as u64, "column"),
    };
    Ok(Some(format!("read as {columns}; if each line is one number, give {one_column}")))
}

/// Whether a cell is a label such as `Total` or `Mean:`.
pub fn is_summary_label(cell: &Cell) -> bool {
    let label = cell.text.trim_start_matches(['*', '(', '[']);
    let word = label.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    let is = |summary: &&str| word.chars().flat_map(char::to_lowercase).eq(summary.chars());
    SUMMARIES.iter().any(is)
}

/// Whether the last of `rows` holds, in every picked column, the sum of those above it.
pub fn ends_in_sums(rows: &[Record], picked: &[usize], mark: Mark) -> bool {
    let [above @ .., last] = rows else { return false };
    let value = |row: &Record, column: usize| {
        let plain = mark.plain(&row.cells.get(column)?.text)?;
        Decimal::parse(&plain).map(Decimal::real)
    };
    let is_sum = |&column: &usize| {
        let sum: f64 = above.iter().filter_map(|row| value(row, column)).sum();
        let is_close = |total: f64| (total - sum).abs() < 1e-6 * total.abs();
        value(last, column).is_some_and(is_close)
    };
    // A bare 1, 2, 3 is no total.
    let by_chance = above.len() == 2 && last.cells.len() == 1;
    above.len() >= 2 && !by_chance && picked.iter().all(is_sum)
}

pub fn picked_cells<'a>(row: &'a Record, picked: &'a [usize]) -> impl Iterator<Item = &'a Cell> {
    picked.iter().filter_map(|&column| row.cells.get(column))
}
