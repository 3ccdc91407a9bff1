//! Text files as numbered lines of bounded length, whatever their encoding and line ends.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::failure::{Failure, Result};
use crate::limits::LINE_BYTES;

pub type Source = Box<dyn Read>;

/// Up to `len` bytes from the start of `source`, and a source that still begins with them.
pub fn peek(mut source: Source, len: u64) -> Result<(Vec<u8>, Source)> {
    let mut start = Vec::new();
    source.by_ref().take(len).read_to_end(&mut start).map_err(Failure::unreadable)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

#[derive(Clone)]
pub struct Line {
    /// From 1.
    pub number: u64,
    /// UTF-8, or whatever code page the file has: numbers look the same in all of them.
    pub text: Vec<u8>,
    /// Whether a line end follows.
    pub ended: bool,
}

impl Line {
    /// The text as UTF-8 if it is that, and else as Windows-1252, in which any bytes are valid.
    pub fn decoded(&self) -> Cow<'_, str> {
        let legacy = |_| WINDOWS_1252.decode_without_bom_handling(&self.text).0;
        str::from_utf8(&self.text).map_or_else(legacy, Cow::Borrowed)
    }
}

pub struct Lines {
    reader: BufReader<Source>,
    count: u64,
    after_return: bool,
}

impl Lines {
    pub fn new(source: Source) -> Result<Self> {
        let (start, source) = peek(source, 4)?;
        let unmarked = match start[..] {
            [b'P', b'K', 3, 4] | [0xd0, 0xcf, 0x11, 0xe0] | [0x1f, 0x8b, ..] => {
                let advice = "it is a workbook or an archive; unpack it, or save it as CSV";
                return Err(Failure::Input(advice.into()));
            }
            [1..0xfe, 0, ..] => Some(UTF_16LE),
            [0, 1..=0xff, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new().encoding(unmarked).build(source);
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, Box::new(decoded)),
            count: 0,
            after_return: false,
        })
    }

    /// The lines that have been read to their end.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn read(&mut self) -> Result<Option<Line>> {
        let (number, mut text) = (self.count + 1, Vec::new());
        loop {
            let mut buffer = self.reader.fill_buf().map_err(Failure::unreadable)?;
            if buffer.is_empty() {
                return Ok((!text.is_empty()).then_some(Line { number, text, ended: false }));
            }
            let skipped = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            buffer = &buffer[skipped..];
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let len = end.unwrap_or(buffer.len());
            if text.len() + len > LINE_BYTES {
                return Err(too_long(number));
            }
            text.extend_from_slice(&buffer[..len]);
            let end = end.map(|end| buffer[end]);
            self.reader.consume(skipped + len + usize::from(end.is_some()));
            match end {
                None => {}
                Some(0) => {
                    let cause = "has a zero byte, so this is not text in UTF-8 or UTF-16";
                    return Err(Failure::Input(format!("line {number} {cause}")));
                }
                Some(end) => {
                    (self.count, self.after_return) = (number, end == b'\r');
                    return Ok(Some(Line { number, text, ended: true }));
                }
            }
        }
    }
}

pub fn too_long(line: u64) -> Failure {
    Failure::Input(format!("line {line} is longer than the limit of {} MiB", LINE_BYTES >> 20))
}
