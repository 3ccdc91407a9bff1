//! Choosing among the readings of a table, one for each delimiter.

use super::cell::{Cell, Kind, Quotes};
use super::layout::Layout;
use super::record::{Record, Splitter};
use crate::failure::{Failure, Result};
use crate::lines::Line;
use crate::table::dialect::{Delimiter, Mark};
use crate::table::number::no_numbers;
use crate::table::options::Options;

/// The reading of `sample` that leaves the least unexplained.
pub fn layout(sample: &[Line], options: &Options) -> Result<Layout> {
    let mut best: Option<(Flaws, Layout)> = None;
    let (mut rival, mut first_fault) = (None, None);
    for delimiter in candidates(sample, options) {
        let (records, fault) = split(sample, delimiter, options.skip);
        first_fault = first_fault.or(fault);
        let Some(layout) = Layout::of(records, delimiter, &options.columns) else { continue };
        let flaws = Flaws::of(&layout, options);
        match &best {
            Some((least, _)) if flaws > *least => {}
            Some((least, leader)) if flaws == *least => {
                rival = rival.or((!same_rows(leader, &layout)).then_some(delimiter));
            }
            _ => (best, rival) = (Some((flaws, layout)), None),
        }
    }
    let Some((flaws, layout)) = best else { return Err(first_fault.unwrap_or_else(no_numbers)) };
    match rival {
        // Of readings that are bound to fail, any will name a line that is at fault.
        Some(rival) if !flaws.no_numbers && !flaws.ragged => Err(Failure::Input(format!(
            "the delimiter is ambiguous from line {} on: give --delimiter {} or --delimiter {}",
            layout.first_line(),
            layout.delimiter.name(),
            rival.name(),
        ))),
        _ => Ok(layout),
    }
}

/// What a reading leaves unexplained. Each field outweighs all those below it.
#[derive(PartialEq, PartialOrd)]
struct Flaws {
    no_numbers: bool,
    /// Another delimiter is plainly at work, and this one cuts nothing, or cuts only at spaces.
    uncut: bool,
    ragged: bool,
    /// The weights of what is unusual, though it happens.
    oddness: u32,
}

impl Flaws {
    fn of(layout: &Layout, options: &Options) -> Self {
        let Layout { delimiter, rows, profile, .. } = layout;
        let cells = || rows.iter().flat_map(|row| &row.cells);
        let buries = |record: &Record| record.cells.iter().any(|cell| buries(cell, *delimiter));
        let always_buries = rows.iter().all(buries);
        let uncut = match (layout.cells, delimiter) {
            (1, _) => cells().any(|cell| could_be_cut(cell, options)),
            (_, Delimiter::Space) => always_buries,
            _ => false,
        };
        let names =
            |line: &Record| profile.is_header(line) && !buries(line) && !layout.is_sentence(line);
        let heading = layout.heading.iter().rev().filter(|line| !profile.is_comment(line));
        let named = heading.take_while(|line| profile.fits(line)).any(names);
        let oddities = [
            (4, cells().any(|cell| cell.quotes == Quotes::Broken)),
            (2, !named),
            (2, always_buries || !named && rows.iter().any(joins_numbers)),
            (1, *delimiter == Delimiter::Space && rows.iter().all(|row| row.spacing.tabs)),
        ];
        Self {
            no_numbers: !profile.has_numbers,
            uncut,
            ragged: layout.first_ragged().is_some(),
            oddness: oddities.iter().map(|&(weight, holds)| weight * u32::from(holds)).sum(),
        }
    }
}

/// Whether a cell of text holds a delimiter that is rarer in text than `delimiter`.
fn buries(cell: &Cell, delimiter: Delimiter) -> bool {
    let holds_rarer = delimiter.rarer().iter().any(|rarer| rarer.is_in(&cell.text));
    holds_rarer && cell.quotes != Quotes::Around && !cell.is(Kind::Number)
}

/// A single column may have decimal commas only by the user's word: `1,5` is two cells.
fn could_be_cut(cell: &Cell, options: &Options) -> bool {
    let cuts = |delimiter: &Delimiter| {
        let is_mark = *delimiter == Delimiter::Comma && options.decimal == Some(Mark::Comma);
        !is_mark && delimiter.is_in(&cell.text)
    };
    cell.quotes != Quotes::Around && Delimiter::ALL.iter().any(cuts)
}

/// Whether a row without words has a cell such as `1 2` or `5;3`.
fn joins_numbers(row: &Record) -> bool {
    let joins = |cell: &Cell, delimiter: Delimiter| {
        let parts = cell.text.split(|c| delimiter.matches(c));
        delimiter.is_in(&cell.text) && parts.filter(|part| !part.is_empty()).all(Mark::either_reads)
    };
    let is_joint = |cell: &Cell| {
        let is_bare_code = cell.quotes == Quotes::None && cell.is(Kind::Code);
        is_bare_code && Delimiter::ALL.iter().any(|&delimiter| joins(cell, delimiter))
    };
    !row.has(Kind::Word) && row.cells.iter().any(is_joint)
}

fn same_rows(one: &Layout, other: &Layout) -> bool {
    let same =
        |(one, other): (&Record, &Record)| one.line == other.line && one.cells == other.cells;
    one.rows.len() == other.rows.len() && one.rows.iter().zip(&other.rows).all(same)
}

/// The delimiter that the user or the file declares, or else all that could be it.
fn candidates(sample: &[Line], options: &Options) -> Vec<Delimiter> {
    if let Some(declared) = options.delimiter.or_else(|| declared(sample.first()?)) {
        return vec![declared];
    }
    // With decimal commas, commas can still separate cells that are quoted.
    let is_quoted = |line: &Line| line.text.windows(2).any(|pair| pair == b"\"," || pair == b",\"");
    let commas = options.decimal != Some(Mark::Comma) || sample.iter().any(is_quoted);
    let mut all = Vec::from(Delimiter::ALL);
    all.retain(|&delimiter| commas || delimiter != Delimiter::Comma);

    // Those that do not occur all read the same single column.
    let occurs = |delimiter: Delimiter| sample.iter().any(|line| delimiter.is_in(&line.decoded()));
    let mut absent = 0;
    all.retain(|&delimiter| {
        let occurs = occurs(delimiter);
        absent += u32::from(!occurs);
        occurs || absent == 1
    });
    all
}

/// Excel reads a first line such as `sep=;`.
fn declared(line: &Line) -> Option<Delimiter> {
    let &[byte] = line.text.strip_prefix(b"sep=")? else { return None };
    Delimiter::ALL.into_iter().find(|delimiter| delimiter.matches(byte.into()))
}

/// The records up to the first fault.
fn split(sample: &[Line], delimiter: Delimiter, skipped: u64) -> (Vec<Record>, Option<Failure>) {
    let mut lines = sample.iter().cloned();
    let mut splitter = Splitter::new(delimiter, skipped);
    let mut records = Vec::new();
    loop {
        match splitter.read(|| Ok(lines.next())) {
            Ok(Some(record)) => records.push(record),
            Ok(None) => return (records, None),
            Err(fault) => return (records, Some(fault)),
        }
    }
}
