//! Cutting lines into cells.

use csv_core::ReadRecordResult;

use crate::failure::{Failure, Result};
use crate::limits::{self, LINE_BYTES};
use crate::lines::{self, Line};

/// In the order in which a tie is settled.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
#[repr(u8)]
pub enum Delimiter {
    #[value(alias = ",")]
    Comma = b',',
    #[value(alias = ";")]
    Semicolon = b';',
    #[value(aliases = ["\t", "\\t"])]
    Tab = b'\t',
    #[value(alias = "|")]
    Bar = b'|',
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space = b' ',
}

/// A row of trimmed cells. A blank line has none.
pub struct Record {
    pub line: u64,
    pub cells: Vec<String>,
}

impl Record {
    /// Spreadsheets save a blank row as its delimiters. A lone `""` is an empty cell.
    pub fn is_blank(&self) -> bool {
        self.cells.len() != 1 && self.cells.iter().all(String::is_empty)
    }
}

pub struct Splitter {
    delimiter: Delimiter,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter as u8).build();
        Self { delimiter, parser, bytes: Vec::new(), ends: Vec::new() }
    }

    /// The next record, which takes more than one line if a quoted cell does.
    pub fn read(
        &mut self,
        mut next: impl FnMut() -> Result<Option<Line>>,
    ) -> Result<Option<Record>> {
        let Some(Line { number: line, mut text, .. }) = next()? else { return Ok(None) };
        if trim(&String::from_utf8_lossy(&text)).is_empty() {
            return Ok(Some(Record { line, cells: Vec::new() }));
        }
        let (mut len, mut cells, mut written) = (0, 0, 0);
        loop {
            if self.delimiter == Delimiter::Space {
                text = text
                    .split(u8::is_ascii_whitespace)
                    .filter(|word| !word.is_empty())
                    .collect::<Vec<_>>()
                    .join(&b' ');
            }
            text.push(b'\n');
            len += text.len();
            if len > LINE_BYTES + 1 {
                return Err(lines::too_long(line));
            }
            self.bytes.resize(self.bytes.len().max(len), 0);
            self.ends.resize(self.ends.len().max(len.min(limits::COLUMNS as usize + 1)), 0);
            let (result, _, more_bytes, more_cells) =
                self.parser.read_record(&text, &mut self.bytes[written..], &mut self.ends[cells..]);
            (written, cells) = (written + more_bytes, cells + more_cells);
            limits::check(cells as u64, limits::COLUMNS, "columns")?;
            if result == ReadRecordResult::Record {
                break;
            }
            text = next()?
                .ok_or_else(|| Failure::at(line, cells + 1, "a quote is never closed"))?
                .text;
        }
        let cell = |index: usize| {
            let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
            let text = String::from_utf8_lossy(&self.bytes[start..self.ends[index]]);
            // A quote after a space is not one that the parser knows.
            let text = trim(&text);
            trim(text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text))
                .to_owned()
        };
        Ok(Some(Record { line, cells: (0..cells).map(cell).collect() }))
    }
}

/// Also takes off byte-order marks, zero-width spaces and the end-of-file mark of DOS.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}
