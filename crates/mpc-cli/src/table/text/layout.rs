//! How the first lines of a table are laid out, if they have a certain delimiter.

use super::cell::{Cell, Kind, Quotes};
use super::heading::{self, RowNames};
use super::profile::Profile;
use super::record::Record;
use crate::failure::Failure;
use crate::progress::counted;
use crate::table::dialect::Delimiter;

pub struct Layout {
    pub delimiter: Delimiter,
    pub profile: Profile,
    /// The titles and headers, with the comments among them.
    pub heading: Vec<Record>,
    /// The rows among the first lines. There is at least one.
    pub rows: Vec<Record>,
    /// The cells of the first row.
    pub cells: usize,
    /// Fewer than `cells` if every row ends in a delimiter.
    pub width: usize,
    /// How many columns at the left have no name, and hold an index or nothing.
    pub margin: usize,
    /// Each line of the heading that has a cell for every column.
    pub names: Vec<Vec<String>>,
    pub row_names: RowNames,
}

impl Layout {
    /// `None` if the records hold no row. `asked` is the value of `--columns`.
    pub fn of(mut records: Vec<Record>, delimiter: Delimiter, asked: &[String]) -> Option<Self> {
        let profile = Profile::of(&records)?;
        let below = records.split_off(heading::length(&records, &profile, asked));
        let (comments, mut rows): (Vec<_>, Vec<_>) =
            below.into_iter().partition(|record| profile.is_comment(record));
        drop_footnotes(&mut rows, &profile);
        rows.retain(|row| !row.is_blank() && !repeats(&records, row));
        let (first_line, cells) = rows.first().map(|row| (row.line, row.cells.len()))?;

        let mut layout = Self {
            delimiter,
            profile,
            heading: records,
            rows,
            cells,
            width: cells,
            margin: 0,
            names: Vec::new(),
            row_names: RowNames::No,
        };
        layout.find_names(asked);
        if layout.names.is_empty() {
            let comments = layout.heading.iter().chain(&comments);
            let above = comments.filter(|line| line.is_marked() && line.line < first_line);
            let mut names = above.rev().map(|line| commented_names(line, delimiter));
            let nearest = names.find(|names| names.len() == cells);
            layout.names.extend(nearest);
        }
        layout.find_width();
        Some(layout)
    }

    pub fn first_line(&self) -> u64 {
        self.rows[0].line
    }

    /// The lines of the heading that are not comments, blank, or a title in their first cell.
    pub fn headers(&self) -> impl DoubleEndedIterator<Item = &Record> {
        self.heading.iter().filter(|line| {
            let least = self.cells.min(2);
            line.filled() >= least && self.profile.fits(line) && !self.profile.is_comment(line)
        })
    }

    /// Whether a line has a space after its comma, as prose has and the rows have not.
    pub fn is_sentence(&self, line: &Record) -> bool {
        let is_spaced = |record: &Record| record.spacing.after_comma;
        let is_bare = line.cells.iter().all(|cell| cell.quotes == Quotes::None);
        self.delimiter == Delimiter::Comma
            && is_bare
            && is_spaced(line)
            && !is_spaced(&self.rows[0])
    }

    pub fn repeats_header(&self, record: &Record) -> bool {
        repeats(&self.heading, record)
    }

    /// Whether a row has the cells of the first, with none filled beyond the width.
    pub fn admits(&self, row: &Record) -> bool {
        (self.width..=self.cells).contains(&row.cells.len()) && row.filled() <= self.width
    }

    pub fn first_ragged(&self) -> Option<&Record> {
        self.rows.iter().find(|row| !self.admits(row))
    }

    /// The failure for a row that is not admitted.
    pub fn ragged(&self, record: &Record) -> Failure {
        let Layout { width, delimiter, .. } = *self;
        let (count, first_line) = (record.cells.len(), self.first_line());
        let is_pair = count.max(width) == 2 && !record.has(Kind::Word);
        let advice = if delimiter == Delimiter::Comma && is_pair {
            "; if the commas are decimal ones, give --decimal comma"
        } else {
            "; --skip and --until leave out lines above and below the table"
        };
        let cells = counted(count as u64, "cell");
        let cause =
            format!("the row is ragged: it has {cells}, and line {first_line} has {width}{advice}");
        Failure::at(record.line, count.min(width) + 1, cause)
    }

    fn find_names(&mut self, asked: &[String]) {
        let texts = |line: &Record| line.cells.iter().map(|cell| cell.text.clone()).collect();
        let is_unnamed = |cell: &&Cell| cell.is(Kind::Empty) || cell.text.starts_with("Unnamed: ");
        let unnamed = self.headers().map(|line| line.cells.iter().take_while(is_unnamed).count());
        self.margin = unnamed.min().unwrap_or_else(|| usize::from(self.is_framed()));
        // The numbers of pandas are no names: `--columns` counts from 1, and counts the index.
        let named = self.headers().filter(|line| !heading::is_numbered_header(line, &self.rows));
        self.names = named.map(texts).collect();

        let Some(last) = self.heading.last() else { return };
        let fits = self.headers().next_back().is_some_and(|line| line.line == last.line);
        if !fits && last.cells.len() + 1 == self.cells {
            self.row_names = RowNames::under(last, &self.rows, self.delimiter, asked);
        }
        if self.row_names == RowNames::Yes {
            self.margin = 1;
            self.names = vec![[vec![String::new()], texts(last)].concat()];
        }
    }

    /// Markdown and some databases put a bar before the first cell, too.
    fn is_framed(&self) -> bool {
        let is_framed = |row: &Record| row.cells[0].is(Kind::Empty) && row.filled() < self.cells;
        self.delimiter == Delimiter::Bar && self.rows.iter().all(is_framed)
    }

    fn find_width(&mut self) {
        // One row alone cannot tell a delimiter at its end from a missing value.
        if self.rows.len() > 1 || !self.heading.is_empty() || self.margin > 0 {
            let named =
                self.names.iter().flat_map(|names| names.iter().rposition(|name| !name.is_empty()));
            let used = self.rows.iter().map(Record::filled).chain(named.map(|last| last + 1));
            self.width = used.max().unwrap_or(0).clamp(1, self.cells);
        }
        if self.margin >= self.width {
            self.margin = 0;
        }
    }
}

/// Files that were joined have their header, and perhaps their units, more than once.
fn repeats(heading: &[Record], record: &Record) -> bool {
    let is_repeated = |line: &Record| line.cells == record.cells && line.has(Kind::Word);
    heading.iter().rev().take(2).any(is_repeated)
}

/// Takes off the notes that follow a blank line at the end.
fn drop_footnotes(records: &mut Vec<Record>, profile: &Profile) {
    let is_note = |record: &Record| record.is_blank() || profile.is_footnote(record);
    let rows = records.iter().rposition(|record| !is_note(record)).map_or(0, |last| last + 1);
    let apart = records[rows..].iter().position(|record| record.gap > 0 || record.is_blank());
    records.truncate(apart.map_or(records.len(), |apart| rows + apart));
}

/// NumPy writes its header as a comment.
fn commented_names(line: &Record, delimiter: Delimiter) -> Vec<String> {
    let mut names: Vec<_> = line.cells.iter().map(|cell| cell.text.clone()).collect();
    names[0] = names[0].trim_start_matches(['#', '%', '/', ' ']).into();
    if names[0].is_empty() && delimiter == Delimiter::Space {
        names.remove(0);
    }
    names
}
