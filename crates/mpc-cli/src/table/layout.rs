//! Telling from the first lines of a text table how it is laid out.

use clap::ValueEnum;

use super::cell::{Kind, Mark};
use super::number::no_numbers;
use super::options::Options;
use super::record::{Delimiter, Record, Splitter};
use crate::failure::{Failure, Result};
use crate::lines::Line;

pub struct Layout {
    pub delimiter: Delimiter,
    /// The line of the first row of numbers, and its number of cells.
    pub first_line: u64,
    pub cells: usize,
    /// One less than `cells` if every row ends in a delimiter.
    pub width: usize,
    pub names: Vec<String>,
    /// The rows of numbers among the first lines.
    pub body: Vec<Record>,
    pub notes: Vec<String>,
}

impl Layout {
    pub fn detect(sample: &[Line], options: &Options) -> Result<Self> {
        let given = options.delimiter.map(|delimiter| [delimiter]);
        let candidates =
            given.as_ref().map_or(Delimiter::value_variants(), |given| given).iter().rev();
        let candidates = candidates.filter(|&&delimiter| {
            given.is_some()
                || delimiter != Delimiter::Comma
                || options.decimal != Some(Mark::Comma)
                || is_quoted(sample)
        });
        let readings = candidates.map(|&delimiter| (delimiter, split(sample, delimiter)));
        let (delimiter, (mut records, fault)) =
            readings.max_by_key(|(_, (records, _))| score(records)).ok_or_else(no_numbers)?;

        let headings =
            (0..records.len()).take_while(|&index| is_heading(&records[index..])).count();
        let body = records.split_off(headings);
        let Some(first) = body.first() else { return Err(fault.unwrap_or_else(no_numbers)) };
        let (first_line, cells) = (first.line, first.cells.len());
        let names = records.last().map(|header| names(header, cells)).unwrap_or_default();
        let unnamed = names.get(cells - 1).is_none_or(String::is_empty);
        let open_ended = cells > 1
            && unnamed
            && (body.len() > 1 || !names.is_empty())
            && body.iter().all(|row| row.cells.last().is_some_and(String::is_empty));

        let mut notes = Vec::new();
        match &records[..] {
            [] => {}
            [only] => notes.push(format!("line {} is taken as a header", only.line)),
            [first, .., last] => notes.push(format!(
                "lines {} to {} are taken as a title and a header",
                first.line, last.line
            )),
        }
        if open_ended {
            notes.push(format!(
                "the rows end in a delimiter, so the empty column {cells} is left out"
            ));
        }
        if delimiter == Delimiter::Comma
            && given.is_none()
            && options.decimal.is_none()
            && names.len() != 2
        {
            notes.extend(commas_in_doubt(&body, names.len() == 1)?);
        }
        Ok(Self {
            delimiter,
            first_line,
            cells,
            width: cells - usize::from(open_ended),
            names,
            body,
            notes,
        })
    }
}

/// With decimal commas, commas can still separate cells that are quoted.
fn is_quoted(sample: &[Line]) -> bool {
    let parts = |line: &Line| line.text.windows(2).any(|pair| pair == b"\"," || pair == b",\"");
    sample.iter().any(parts)
}

/// The records that are not blank, up to the first fault.
fn split(sample: &[Line], delimiter: Delimiter) -> (Vec<Record>, Option<Failure>) {
    let (mut lines, mut splitter, mut records) =
        (sample.iter().cloned(), Splitter::new(delimiter), Vec::new());
    loop {
        match splitter.read(|| Ok(lines.next())) {
            Ok(Some(record)) => records.extend(Some(record).filter(|record| !record.is_blank())),
            Ok(None) => return (records, None),
            Err(fault) => return (records, Some(fault)),
        }
    }
}

/// The right delimiter leaves many numbers, and few digits in cells that are not numbers.
fn score(records: &[Record]) -> i64 {
    let of_cell = |cell: &String| match Kind::of(cell) {
        Kind::Number => 1,
        _ => -i64::from(cell.contains(|c: char| c.is_ascii_digit())),
    };
    records.iter().flat_map(|record| &record.cells).map(of_cell).sum()
}

/// Whether the first of `records` is a title or a header.
fn is_heading(records: &[Record]) -> bool {
    let [line, .., last] = records else { return records.first().is_some_and(is_wordy) };
    let starts_with = |record: &Record, kind| Kind::of(&record.cells[0]) == kind;
    // A title such as "Results for 2024" holds a number, but is unlike the rows below it.
    let prose = 2 * count(line, Kind::Word) > line.cells.len() && count(last, Kind::Word) == 0;
    let unlike = line.cells.len() != last.cells.len() || is_wordy(&records[1]) || prose;
    is_wordy(line) || starts_with(line, Kind::Word) && starts_with(last, Kind::Number) && unlike
}

fn is_wordy(record: &Record) -> bool {
    count(record, Kind::Word) > 0 && count(record, Kind::Number) + count(record, Kind::Damaged) == 0
}

fn count(record: &Record, kind: Kind) -> usize {
    record.cells.iter().filter(|cell| Kind::of(cell) == kind).count()
}

/// NumPy writes its header as a comment.
fn names(header: &Record, cells: usize) -> Vec<String> {
    let mut names =
        header.cells[usize::from(header.cells[0] == "#" && header.cells.len() > cells)..].to_vec();
    if let Some(name) = names[0].strip_prefix("# ") {
        names[0] = name.into();
    }
    names
}

/// Lines such as `1,5` are two whole numbers, or one number with a comma in it.
fn commas_in_doubt(body: &[Record], one_name: bool) -> Result<Option<String>> {
    const ADVICE: &str = "give --delimiter comma for two columns, or --decimal comma for one";
    let digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    let fits = |row: &Record| match &row.cells[..] {
        [whole] => digits(whole.trim_start_matches(['-', '+'])),
        [whole, rest] => digits(whole.trim_start_matches(['-', '+'])) && digits(rest),
        _ => false,
    };
    let Some(pair) = body.iter().find(|row| row.cells.len() == 2).filter(|_| body.iter().all(fits))
    else {
        return Ok(None);
    };
    let odd = |row: &&Record| matches!(&row.cells[..], [whole, rest] if whole == "-0" || rest.len() > 1 && rest.starts_with('0'));
    match body.iter().find(odd).or(one_name.then_some(pair)) {
        Some(row) => Err(Failure::at(
            row.line,
            1,
            format_args!("the comma is ambiguous: it could be a decimal one; {ADVICE}"),
        )),
        None => Ok(Some(
            "read as two columns; if the commas are decimal ones, give --decimal comma".into(),
        )),
    }
}
