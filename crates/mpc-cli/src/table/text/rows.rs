//! Reading delimited text, row by row.

use super::cell::Cell;
use super::layout::Layout;
use super::notation::Notation;
use super::record::{Record, Splitter};
use super::window::Window;
use super::{doubts, guess};
use crate::failure::{Failure, Result};
use crate::lines::{Line, Source};
use crate::progress::counted;
use crate::table::dialect::{Delimiter, Mark};
use crate::table::intake::{Intake, Places};
use crate::table::number::Sink;
use crate::table::options::Options;
use crate::table::pick;

pub struct Text {
    sample: std::vec::IntoIter<Line>,
    lines: Window,
    splitter: Splitter,
    layout: Layout,
    picked: Vec<usize>,
    notation: Notation,
    intake: Intake,
    doubts: Vec<String>,
    seen: Seen,
    /// The first of the lines that are taken as footnotes, unless a row should follow them.
    footnote: Option<Record>,
    last_row: u64,
}

/// The lines that the user should hear of.
#[derive(Default)]
struct Seen {
    blank: Places,
    comments: Places,
    headers: Places,
    footnotes: Places,
    annotated: Places,
    marked: Places,
    joined: Places,
    summaries: Places,
}

impl Text {
    pub fn new(source: Source, options: &Options) -> Result<Self> {
        let mut lines = Window::new(source, options)?;
        let mut sample = lines.sample()?;
        let layout = guess::layout(&sample, options)?;
        let mut doubts = doubts::notes(&layout, options)?;
        let picked = pick(&layout, options)?;
        doubts.extend(doubts::header_of_numbers(&layout, &picked));

        let above = layout.heading.last().map_or(options.skip, |line| line.last_line);
        sample.retain(|line| line.number > above);
        Ok(Self {
            sample: sample.into_iter(),
            lines,
            splitter: Splitter::new(layout.delimiter, above),
            notation: notation(&layout, &picked, options),
            intake: Intake::new(options, "line"),
            doubts,
            seen: Seen::default(),
            footnote: None,
            last_row: 0,
            picked,
            layout,
        })
    }

    pub fn columns(&self) -> usize {
        self.picked.len()
    }

    /// Hands on the next row, and reports whether there was one.
    pub fn row(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let Some(record) = self.next_row()? else { return Ok(false) };
        // A row after a footnote shows that it was none. It is then read, and fails, as a row.
        if let Some(footnote) = self.footnote.take() {
            self.read(&footnote, sink)?;
            return Err(Failure::at(footnote.line, 1, "text stands among the rows"));
        }
        self.read(&record, sink)?;
        self.observe(&record);
        Ok(true)
    }

    /// What was left out, changed or assumed, once all rows are read.
    pub fn notes(&self) -> Vec<String> {
        let Seen { blank, comments, headers, footnotes, annotated, marked, joined, summaries } =
            &self.seen;
        let skipped = |places: &Places, noun: &str, advice: &str| {
            let lines = places.show("line")?;
            Some(format!("skipped {}, in {lines}{advice}", counted(places.count(), noun)))
        };
        let tell = |places: &Places, news: &str| Some(format!("{}: {news}", places.show("line")?));
        let seen = [
            skipped(blank, "blank row", "; check that the rows still match the other party's"),
            skipped(comments, "comment", ""),
            skipped(annotated, "trailing comment", ""),
            skipped(headers, "repeated header", ""),
            skipped(footnotes, "footnote", ""),
            tell(marked, "read as data, with a label that starts like a comment"),
            tell(joined, "a quoted cell spans lines, which are read as one row"),
            tell(
                summaries,
                "read as data, but like a total; --until LINE stops at an earlier line",
            ),
            self.unlabelled_total(),
            self.assumed_point(),
        ];
        let doubts = self.doubts.iter().cloned();
        doubts.chain(seen.into_iter().flatten()).chain(self.intake.notes()).collect()
    }

    /// The next record that is not skipped.
    fn next_row(&mut self) -> Result<Option<Record>> {
        let mut apart = self.footnote.is_some();
        loop {
            let next =
                || self.sample.next().map_or_else(|| self.lines.read(), |line| Ok(Some(line)));
            let Some(record) = self.splitter.read(next)? else { return Ok(None) };
            let Self { layout, seen, .. } = self;
            seen.blank.add_lines(record.line - record.gap..record.line);
            apart |= record.gap > 0;
            let is_gap_to_fill = self.intake.fills() && layout.admits(&record);
            let places = if layout.profile.is_comment(&record) {
                &mut seen.comments
            } else if record.is_blank() && !is_gap_to_fill {
                apart = true;
                &mut seen.blank
            } else if layout.repeats_header(&record) {
                &mut seen.headers
            } else if apart && self.last_row > 0 && layout.profile.is_footnote(&record) {
                seen.footnotes.add(record.line);
                self.footnote.get_or_insert(record);
                continue;
            } else {
                return Ok(Some(record));
            };
            places.add(record.line);
        }
    }

    fn read(&mut self, record: &Record, sink: &mut dyn Sink) -> Result<()> {
        if !self.layout.admits(record) {
            return Err(self.layout.ragged(record));
        }
        for &column in &self.picked {
            let cell = &record.cells[column];
            let taken =
                self.notation.read(cell, |number| self.intake.pass(number, record.line, sink));
            taken.map_err(|cause| Failure::at(record.line, column + 1, cause))?;
        }
        Ok(())
    }

    fn observe(&mut self, row: &Record) {
        let has_labels = row.cells.len() > self.picked.len();
        let observations = [
            (&mut self.seen.annotated, row.annotated),
            (&mut self.seen.marked, row.is_marked()),
            (&mut self.seen.joined, row.last_line > row.line),
            (
                &mut self.seen.summaries,
                has_labels && row.cells.iter().any(doubts::is_summary_label),
            ),
        ];
        for (places, _) in observations.into_iter().filter(|&(_, holds)| holds) {
            places.add(row.line);
        }
        self.last_row = row.line;
    }

    /// Only a table that lay wholly in the sample is added up.
    fn unlabelled_total(&self) -> Option<String> {
        let (rows, line) = (&self.layout.rows, self.last_row);
        let unsaid = self.seen.summaries.count() == 0 && rows.last()?.line == line;
        (unsaid && doubts::ends_in_sums(rows, &self.picked, self.notation.mark())).then(|| {
            format!(
                "line {line} is read as data, but is the total of the rows above it; --until {} \
                 leaves it out",
                line - 1
            )
        })
    }

    fn assumed_point(&self) -> Option<String> {
        let commas_are_taken = self.layout.delimiter == Delimiter::Comma && self.layout.cells > 1;
        let note =
            "the points are read as decimal ones; if they group thousands, give --decimal comma";
        (self.notation == Notation::PointAssumed && !commas_are_taken).then(|| note.into())
    }
}

/// Where the columns cannot be found and a row is ragged, that is the fault to tell.
fn pick(layout: &Layout, options: &Options) -> Result<Vec<usize>> {
    let header = pick::Header { names: &layout.names, titled: !layout.heading.is_empty() };
    let picked = pick::columns(&options.columns, layout.margin..layout.width, &header);
    picked.map_err(|refusal| layout.first_ragged().map_or(refusal, |row| layout.ragged(row)))
}

/// The decimal mark that the picked columns show, or else the other columns of numbers.
fn notation(layout: &Layout, picked: &[usize], options: &Options) -> Notation {
    let picked = layout.rows.iter().flat_map(|row| doubts::picked_cells(row, picked));
    let others = layout.rows.iter().flat_map(|row| layout.profile.values(row));
    let shown = |cell: &Cell| Mark::shown_by(&cell.text).map(Notation::Shown);
    let given = options.decimal.map(Notation::Given);
    given.or_else(|| picked.chain(others).find_map(shown)).unwrap_or(Notation::Unknown)
}
