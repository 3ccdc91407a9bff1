//! What the rows of a table look like, and so which lines are none of them.

use std::collections::BTreeMap;

use super::cell::{Cell, Kind};
use super::record::Record;

/// What each column holds, in the records that have a number.
pub struct Profile {
    columns: Vec<Column>,
    /// The columns up to the last that is not empty in all of them.
    width: usize,
    /// Whether there were numbers. If not, codes such as `5%` stand in, for an error to point at.
    pub has_numbers: bool,
}

#[derive(Clone, Copy, Default)]
struct Column {
    numbers: usize,
    texts: usize,
}

impl Profile {
    pub fn of(records: &[Record]) -> Option<Self> {
        let kinds = [Kind::Number, Kind::Code, Kind::Missing];
        kinds.into_iter().find_map(|number| Self::counting(number, records))
    }

    fn counting(number: Kind, records: &[Record]) -> Option<Self> {
        let is_row = |record: &&Record| !record.remark && record.has(number);
        let mut rows: Vec<_> = records.iter().filter(is_row).collect();
        if rows.iter().any(|row| !row.is_marked()) {
            rows.retain(|row| !row.is_marked());
        }
        // Titles with numbers stand above the rows, so the lower half has the say.
        let mut votes = BTreeMap::new();
        for row in &rows[rows.len() / 2..] {
            *votes.entry(row.cells.len()).or_insert(0) += 1;
        }
        let first_length = rows.first()?.cells.len();
        let most = votes.into_iter().max_by_key(|&(cells, votes)| (votes, cells == first_length));
        let (cells, _) = most?;
        rows.retain(|row| row.cells.len() == cells);

        let mut columns = vec![Column::default(); cells];
        for (column, cell) in rows.iter().flat_map(|row| row.cells.iter().enumerate()) {
            match cell.kind() {
                kind if kind == number => columns[column].numbers += 1,
                Kind::Word | Kind::Code => columns[column].texts += 1,
                _ => {}
            }
        }
        let width = rows.iter().map(|row| row.filled()).max()?;
        Some(Self { columns, width, has_numbers: number == Kind::Number })
    }

    pub fn is_one_column(&self) -> bool {
        self.columns.len() == 1
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(|held| held.numbers >= held.texts.max(1))
    }

    /// Whether a record has as many cells as the rows, empty ones at the end aside.
    pub fn fits(&self, record: &Record) -> bool {
        record.cells.len() >= self.width && record.filled() <= self.columns.len()
    }

    /// The cells of a record that stand where the rows have numbers.
    pub fn values<'a>(&self, record: &'a Record) -> impl Iterator<Item = &'a Cell> {
        let cells = record.cells.iter().enumerate();
        cells.filter(|&(column, _)| self.is_numeric(column)).map(|(_, cell)| cell)
    }

    /// The cells of a record that stand where the rows have text.
    pub fn labels<'a>(&self, record: &'a Record) -> impl Iterator<Item = &'a Cell> {
        let cells = record.cells.iter().zip(&self.columns);
        cells.filter(|(_, held)| held.texts > held.numbers).map(|(cell, _)| cell)
    }

    /// How many words a record has in columns where no other has any text.
    pub fn lone_words(&self, record: &Record) -> usize {
        let own = usize::from(record.cells.len() == self.columns.len());
        let cells = record.cells.iter().zip(&self.columns);
        let lone = cells.filter(|(_, held)| held.numbers > 0 && held.texts <= own);
        lone.filter(|(cell, _)| cell.is(Kind::Word)).count()
    }

    /// Whether a record has the rows' length, and numbers but no text where they have numbers.
    pub fn is_row(&self, record: &Record) -> bool {
        self.fits(record)
            && self.values(record).any(|cell| cell.is(Kind::Number))
            && !self.values(record).any(Cell::is_text)
    }

    /// Whether a record has a name over every column of numbers, but perhaps for an index.
    pub fn is_header(&self, record: &Record) -> bool {
        let mut names = self.values(record).skip_while(|cell| cell.is(Kind::Empty)).peekable();
        self.fits(record) && names.peek().is_some() && names.all(Cell::is_text)
    }

    /// Where rows start with a label, a row may start with `#12`.
    pub fn is_comment(&self, record: &Record) -> bool {
        let could_be_row =
            || !self.is_numeric(0) && self.fits(record) && !self.values(record).any(Cell::is_text);
        record.remark || record.is_marked() && !could_be_row()
    }

    /// Whether a record, if it stands apart below the rows, is a note on them.
    pub fn is_footnote(&self, record: &Record) -> bool {
        let first = &record.cells[0];
        let is_sentence = record.filled() == 1 && first.text.contains([' ', ':']);
        let unlike_rows = is_sentence || self.is_numeric(0) || !self.fits(record);
        let is_prose = record.count(Kind::Word) > record.count(Kind::Number);
        first.is(Kind::Word) && is_prose && unlike_rows && !self.is_row(record)
    }
}
