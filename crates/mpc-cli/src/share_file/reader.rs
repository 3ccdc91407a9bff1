//! Reading a share file.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use mpc_funcs::prims::Secret;

use super::header::Header;
use crate::failure::{Failure, Result};
use crate::lines::{Line, Lines, Source};
use crate::shape::Shape;
use crate::{limits, memory, progress};

/// Checks a share file from end to end, and gives the number of its shares.
///
/// # Errors
///
/// [`Failure::Input`], with the line, if it is not a whole and valid share file.
pub fn count_shares(source: impl Read + 'static) -> Result<u64> {
    Ok(Parser::new(Box::new(source))?.shape()?.len())
}

/// A share file that has been checked from end to end, and is now read in blocks.
pub struct ShareFile {
    pub header: Header,
    pub shape: Shape,
    left: u64,
    path: PathBuf,
    parser: Parser,
}

impl ShareFile {
    pub fn open(path: &Path) -> Result<Self> {
        Self::check(path).map_err(|failure| failure.within(path))
    }

    fn check(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(Failure::unreadable)?;
        if !metadata.is_file() {
            return Err(Failure::Input(
                "it is not a regular file, and shares are read twice".into(),
            ));
        }
        let mut file = File::open(path).map_err(Failure::unreadable)?;
        let bar = progress::bar("checking", Some(metadata.len()));
        let watched = bar.wrap_read(file.try_clone().map_err(Failure::unreadable)?);
        let mut first = Parser::new(Box::new(watched))?;
        let shape = first.shape()?;
        file.rewind().map_err(Failure::unreadable)?;
        let parser = Parser { columns: first.columns, ..Parser::new(Box::new(file))? };
        Ok(Self { header: first.header, left: shape.len(), shape, path: path.into(), parser })
    }

    /// All the shares at once.
    pub fn whole(&mut self) -> Result<Secret<u64>> {
        let fits = limits::check(self.left, limits::VALUES_IN_MEMORY, "values");
        fits.map_err(|failure| failure.within(&self.path))?;
        memory::check(self.left)?;
        Ok(self.block(self.left as usize)?.unwrap_or_default())
    }

    /// The next `len` shares, which are whole lines, or the rest. `None` after the last.
    pub fn block(&mut self, len: usize) -> Result<Option<Secret<u64>>> {
        let len = self.left.min(len as u64) as usize;
        let mut block = Secret::default();
        block.reserve(len);
        while block.len() < len {
            let row = self
                .parser
                .row()
                .and_then(|row| row.ok_or(Failure::Input("it changed while it was read".into())));
            block.extend_from_slice(&row.map_err(|failure| failure.within(&self.path))?);
        }
        self.left -= len as u64;
        Ok((len > 0).then_some(block))
    }
}

struct Parser {
    lines: Lines,
    header: Header,
    /// 0 until the first row.
    columns: usize,
}

impl Parser {
    fn new(source: Source) -> Result<Self> {
        let mut lines = Lines::new(source)?;
        let first = lines.read()?.map(|line| line.text).unwrap_or_default();
        let header = Header::parse(&String::from_utf8_lossy(&first));
        Ok(Self {
            lines,
            header: header.map_err(|cause| Failure::Input(format!("line 1: {cause}")))?,
            columns: 0,
        })
    }

    fn shape(&mut self) -> Result<Shape> {
        let mut len = 0;
        while let Some(row) = self.row()? {
            len += row.len() as u64;
            limits::check(len, limits::VALUES, "values")?;
        }
        if len == 0 {
            return Err(Failure::Input("it holds no shares".into()));
        }
        let Some(axes) = &self.header.axes else { return Ok(Shape::table(len, self.columns)) };
        let shape = Shape::array(axes.clone());
        if shape.len() != len || shape.line() != self.columns {
            return Err(Failure::Input("its lines do not fit the shape= in line 1".into()));
        }
        Ok(shape)
    }

    fn row(&mut self) -> Result<Option<Secret<u64>>> {
        while let Some(line) = self.lines.read()? {
            if !line.text.trim_ascii().is_empty() {
                return self.shares(&line).map(Some);
            }
        }
        Ok(None)
    }

    fn shares(&mut self, line: &Line) -> Result<Secret<u64>> {
        let (cells, ring) = (|| line.text.split(|&byte| byte == b','), self.header.format.ring());
        let count = cells().count();
        limits::check(count as u64, limits::COLUMNS, "columns")?;
        // Part of a share is a valid share, so nothing else could tell.
        if !line.ended && self.header.id.is_some() {
            let cause = "the last line has no line end, so the file may be cut short; if it is whole, add one";
            return Err(Failure::at(line.number, count, cause));
        }
        if self.columns == 0 {
            self.columns = count;
        }
        if count != self.columns {
            let cause = format!(
                "the row is ragged: it has {count} shares, and the first row {}",
                self.columns
            );
            return Err(Failure::at(line.number, count.min(self.columns) + 1, cause));
        }
        let mut row = Secret::zeros(count);
        for (column, (share, cell)) in (1..).zip(row.iter_mut().zip(cells())) {
            let parsed = str::from_utf8(cell.trim_ascii()).ok().and_then(|text| text.parse().ok());
            *share = parsed.filter(|&share| ring.reduce(share) == share).ok_or_else(|| {
                Failure::at(
                    line.number,
                    column,
                    format_args!("a share must be a whole number below 2^{}", ring.bits()),
                )
            })?;
        }
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const FILE: &str =
        "# mpc2-shares v1 party=1 bits=8 frac=2 range=-1.25..9 id=ab\n255,0\n\n7, 8\r\n";

    fn count(bytes: &[u8]) -> Result<u64> {
        count_shares(std::io::Cursor::new(bytes.to_vec()))
    }

    #[test]
    fn each_fault_is_named() {
        assert_eq!(count(FILE.as_bytes()).unwrap(), 4);
        for (old, new, cause) in [
            ("# mpc2-shares", "1,2", "not a share file"),
            ("v1", "v2", "version"),
            ("party=1", "party=2", "party= is not 0 or 1"),
            ("bits=8", "bits=65", "2 to 64 bits"),
            ("bits=8", "bits=8 bits=8", "twice"),
            ("frac=2", "frac=8", "fraction bits"),
            ("frac=2 ", "", "frac= is missing"),
            ("-1.25..9", "9..1", "range= is empty"),
            ("id=ab", "colour=red", "field 5"),
            ("id=ab", "shape=2,2", "shape= is not of the form"),
            ("id=ab", "masks=no", "masks= is not"),
            ("id=ab", "shape=4", "do not fit the shape="),
            ("id=ab", "shape=3x2", "do not fit the shape="),
            ("id=ab", "shape=4294967296x4294967296x2", "do not fit the shape="),
            ("255", "256", "line 2, column 1: a share must be a whole number below 2^8"),
            (" 8", "-8", "line 4, column 2"),
            (" 8", "8,9", "line 4, column 3: the row is ragged"),
            ("\r\n", "", "cut short"),
        ] {
            let message = count(FILE.replace(old, new).as_bytes()).unwrap_err().to_string();
            assert!(message.contains(cause), "{new}: {message}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn a_damaged_file_is_bad_input_or_no_longer_than_its_text(edits: Vec<(prop::sample::Index, u8)>, kept in 0..4usize) {
            let mut bytes = FILE.as_bytes().to_vec();
            edits.iter().take(kept + 1).for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            match count(&bytes) {
                Ok(len) => prop_assert!((1..=7).contains(&len)),
                Err(failure) => prop_assert!(matches!(failure, Failure::Input(_))),
            }
        }
    }
}
