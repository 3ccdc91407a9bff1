//! Cutting lines into cells.
//!
//! This is not left to a CSV parser, since the guess needs what those forget: which cells were
//! quoted, and whether properly.

use super::cell::{Cell, Kind, Quotes};
use crate::failure::{Failure, Result};
use crate::limits::{self, LINE_BYTES};
use crate::lines::{self, Line};
use crate::table::dialect::Delimiter;

/// What starts a comment for NumPy and R, for MATLAB, and for others.
const MARKERS: [&str; 3] = ["#", "%", "//"];

/// The cells of a line, or of several if a quoted cell spans them.
pub struct Record {
    pub line: u64,
    pub last_line: u64,
    /// The number of blank lines just above it.
    pub gap: u64,
    /// At least one.
    pub cells: Vec<Cell>,
    /// See [`is_remark`].
    pub remark: bool,
    pub spacing: Spacing,
    /// Whether a comment was cut off its end.
    pub annotated: bool,
}

/// The white space that cutting a line into cells loses.
pub struct Spacing {
    pub indented: bool,
    pub tabs: bool,
    pub after_comma: bool,
}

impl Record {
    /// Spreadsheets save a blank row as its delimiters. A lone `""` is an empty cell.
    pub fn is_blank(&self) -> bool {
        self.cells.len() > 1 && self.filled() == 0
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cells.iter().filter(|cell| cell.is(kind)).count()
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.cells.iter().any(|cell| cell.is(kind))
    }

    /// Whether it starts as a comment does, and as `#12` and `#ff0000` do too.
    pub fn is_marked(&self) -> bool {
        let first = &self.cells[0];
        let marked = MARKERS.iter().any(|marker| first.text.starts_with(marker));
        marked && first.quotes == Quotes::None && !first.is(Kind::Missing)
    }
}

/// Whether a line is no row whatever the delimiter: a comment, a rule, a database's count of rows,
/// or a fence of Markdown.
pub fn is_remark(line: &str) -> bool {
    let line = trim(line);
    let is_comment = MARKERS
        .iter()
        .filter_map(|marker| line.strip_prefix(marker))
        .any(|rest| !rest.starts_with(char::is_alphanumeric));

    let is_stroke = |c: char| matches!(c, '-' | '=' | '_' | '\u{2500}'..='\u{257f}');
    let is_rule = line.chars().all(|c| is_stroke(c) || "+|:,; \t".contains(c))
        && line.split(|c| !is_stroke(c)).any(|strokes| strokes.chars().count() >= 3);

    let count = line.trim_start_matches(['(', '[']);
    let noun = count.trim_start_matches(|c: char| c.is_ascii_digit());
    let ends = [" row)", " rows)", " row affected)", " rows affected)", " rows selected."];
    let starts = [" row in set", " rows in set", " rows x "];
    let is_count = ends.contains(&noun) || starts.iter().any(|start| noun.starts_with(start));

    is_comment || is_rule || is_count || line.starts_with("```")
}

pub struct Splitter {
    delimiter: Delimiter,
    last_line: u64,
}

impl Splitter {
    /// For the lines below `last_line`.
    pub fn new(delimiter: Delimiter, last_line: u64) -> Self {
        Self { delimiter, last_line }
    }

    /// The next record that is more than white space.
    pub fn read(
        &mut self,
        mut next: impl FnMut() -> Result<Option<Line>>,
    ) -> Result<Option<Record>> {
        let (line, mut text) = loop {
            let Some(line) = next()? else { return Ok(None) };
            let text = line.decoded().into_owned();
            let has_cells = self.delimiter == Delimiter::Tab && text.contains('\t');
            if has_cells || !trim(&text).is_empty() {
                break (line.number, text);
            }
        };
        let mut record = Record {
            line,
            last_line: line,
            gap: line - self.last_line - 1,
            cells: Vec::new(),
            remark: is_remark(&text),
            spacing: Spacing {
                indented: text.starts_with(' '),
                tabs: text.contains('\t'),
                after_comma: text.contains(", "),
            },
            annotated: false,
        };
        if let Some(start) = annotation(&text).filter(|_| !record.remark) {
            text.truncate(start);
            record.annotated = true;
        }
        self.cut(text, &mut record, next)?;
        self.last_line = record.last_line;
        Ok(Some(record))
    }

    fn cut(
        &self,
        mut text: String,
        record: &mut Record,
        mut next: impl FnMut() -> Result<Option<Line>>,
    ) -> Result<()> {
        let by_spaces = self.delimiter == Delimiter::Space;
        let is_lead = |c: char| is_padding(c) && (by_spaces || !self.delimiter.matches(c));
        let mut start = 0;
        loop {
            start = text.len() - text[start..].trim_start_matches(is_lead).len();
            if by_spaces && start == text.len() && !record.cells.is_empty() {
                return Ok(());
            }
            let mut closed = start;
            if text[start..].starts_with('"') && !record.remark {
                closed = self.close_quote(&mut text, start + 1, record, &mut next)?;
            }
            let delimiter = text[closed..].char_indices().find(|&(_, c)| self.delimiter.matches(c));
            let end = delimiter.map_or(text.len(), |(offset, _)| closed + offset);
            record.cells.push(cell(&text[start..end], closed - start));
            limits::check(record.cells.len() as u64, limits::COLUMNS, "columns")?;
            let Some((_, delimiter)) = delimiter else { return Ok(()) };
            start = end + delimiter.len_utf8();
        }
    }

    /// The position after the quote that ends a cell. `text` grows by as many lines as that takes.
    fn close_quote(
        &self,
        text: &mut String,
        mut from: usize,
        record: &mut Record,
        mut next: impl FnMut() -> Result<Option<Line>>,
    ) -> Result<usize> {
        loop {
            let Some(quote) = text[from..].find('"').map(|offset| from + offset) else {
                let column = record.cells.len() + 1;
                let unclosed = || Failure::at(record.line, column, "a quote is never closed");
                let line = next()?.ok_or_else(unclosed)?;
                (from, record.last_line) = (text.len(), line.number);
                text.push('\n');
                text.push_str(&line.decoded());
                if text.len() > LINE_BYTES {
                    return Err(lines::too_long(record.line));
                }
                continue;
            };
            // A quote inside a cell is doubled, or by R put after a backslash.
            let escaped = text[..quote].ends_with('\\');
            from = match text[quote + 1..].chars().next() {
                Some('"') if !escaped => quote + 2,
                Some(after) if escaped && !self.delimiter.matches(after) => quote + 1,
                _ => return Ok(quote + 1),
            };
        }
    }
}

/// The cell written as `raw`, whose first `quoted` bytes reach from one quote to the other.
fn cell(raw: &str, quoted: usize) -> Cell {
    let (text, quotes) = match quoted {
        0 => (trim(raw).into(), Quotes::None),
        _ if !trim(&raw[quoted..]).is_empty() => (trim(raw).into(), Quotes::Broken),
        _ => (trim(&raw[1..quoted - 1]).replace("\"\"", "\""), Quotes::Around),
    };
    Cell { text, quotes }
}

/// Where a comment starts that follows nothing but numbers.
fn annotation(line: &str) -> Option<usize> {
    let start = line.find(|c: char| !c.is_ascii_digit() && !"+-.eE,; \t".contains(c))?;
    let (numbers, rest) = line.split_at(start);
    let follows_number = numbers.trim_end().ends_with(|c: char| c.is_ascii_digit());
    let has_marker = rest.starts_with("# ") && numbers.ends_with(' ');
    (follows_number && has_marker).then_some(start)
}

fn trim(text: &str) -> &str {
    text.trim_matches(is_padding)
}

/// White space, byte-order marks, zero-width spaces and the end-of-file mark of DOS.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}
