//! The lines of a file that `--skip` and `--until` leave.

use super::record;
use crate::failure::{Failure, Result};
use crate::lines::{Line, Lines, Source};
use crate::table::options::Options;
use crate::{limits, share_file};

/// The layout is told from this many lines, or from fewer that are long. Comments do not count.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 18;
const LEAST_SAMPLE_LINES: usize = 3;

/// No more lines than this are held for the sample, comments included.
const HELD_LINES: usize = 1 << 16;

pub struct Window {
    lines: Lines,
    skip: u64,
    until: u64,
}

impl Window {
    pub fn new(source: Source, options: &Options) -> Result<Self> {
        let until = options.until.unwrap_or(u64::MAX);
        Ok(Self { lines: Lines::new(source)?, skip: options.skip, until })
    }

    pub fn read(&mut self) -> Result<Option<Line>> {
        while self.lines.count() < self.until {
            let Some(line) = self.lines.read()? else { break };
            if line.text.starts_with(share_file::MAGIC.as_bytes()) {
                let cause =
                    "it is a share file, not a table; `mpc2 run` and `mpc2 reveal` read those";
                return Err(Failure::Input(cause.into()));
            }
            if line.number > self.skip {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The first lines that are not blank.
    pub fn sample(&mut self) -> Result<Vec<Line>> {
        let (mut sample, mut held_bytes) = (Vec::new(), 0);
        let (mut rows, mut row_bytes) = (0, 0);
        loop {
            let has_enough = rows >= SAMPLE_LINES || row_bytes >= SAMPLE_BYTES;
            let is_full = sample.len() >= HELD_LINES || held_bytes >= limits::LINE_BYTES;
            if has_enough && rows >= LEAST_SAMPLE_LINES
                || is_full && sample.len() >= LEAST_SAMPLE_LINES
            {
                return Ok(sample);
            }
            let Some(line) = self.read()? else { return Ok(sample) };
            if line.text.iter().all(|&byte| byte == b' ') {
                continue;
            }
            if !record::is_remark(&line.decoded()) {
                rows += 1;
                row_bytes += line.text.len();
            }
            held_bytes += line.text.len();
            sample.push(line);
        }
    }
}
