//! Tables as people save them.

mod arrays;
mod dialects;
mod programs;
mod spellings;

use std::io::Cursor;

use mpc_funcs::Format;

use crate::failure::Result;
use crate::limits;
use crate::table::encoder::Encoder;
use crate::table::options::Options;
use crate::table::reader::Reader;

const CLEAN: [[f64; 3]; 2] = [[1.5, -2.0, 1234.25], [0.0, 0.75, 6.0]];

/// The rows, in quarters, within -10,000..10,000.
fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Vec<Vec<f64>>> {
    Ok(read_noting(bytes, &flags.split_whitespace().collect::<Vec<_>>())?.0)
}

/// The rows, and the notes in one text.
fn read_noting(bytes: impl AsRef<[u8]>, flags: &[&str]) -> Result<(Vec<Vec<f64>>, String)> {
    let source = Box::new(Cursor::new(bytes.as_ref().to_vec()));
    let mut reader = Reader::new(source, &Options::parse(flags)?, limits::VALUES)?;
    let format = Format::new(32, 2).unwrap();
    let mut encoder = Encoder::new(format, -40_000..=40_000, "");
    while reader.read_block(&mut encoder)? {}
    let decoded = |row: &[i64]| row.iter().map(|&raw| format.decode(raw)).collect();
    let rows = encoder.drain().chunks(reader.columns()).map(decoded).collect();
    Ok((rows, reader.notes().join("\n")))
}
