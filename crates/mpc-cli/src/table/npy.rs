//! NumPy's `.npy` format, versions 1 to 3, for arrays of real numbers. The last axis is the columns.

use std::io::{self, BufReader, Cursor, Read};

use mpc_funcs::prims::Secret;

use super::element::{Element, Stored};
use super::intake::Intake;
use super::number::{Sink, no_numbers};
use super::options::Options;
use super::pick;
use crate::failure::{Failure, Result};
use crate::limits;
use crate::lines::Source;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_BYTES: u64 = 1 << 16;

/// The start of a file of such elements with this shape.
pub fn header(element: Element, shape: &[u64]) -> Vec<u8> {
    let axes: String = shape.iter().map(|axis| format!("{axis},")).collect();
    let descr = element.descr();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({axes}), }}");
    // The data starts at a multiple of 64.
    let len = (MAGIC.len() + 4 + text.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
    let padded = format!("{text:0$}\n", len - 1);
    [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), padded.as_bytes()].concat()
}

pub struct Npy {
    data: Source,
    kind: Stored,
    shape: Vec<u64>,
    picked: Vec<usize>,
    intake: Intake,
    rows: u64,
    done: u64,
    row: Secret<u8>,
}

impl Npy {
    pub fn new(source: Source, options: &Options, limit: u64) -> Result<Self> {
        if options.is_for_text() {
            return Err(Failure::Usage(
                "--skip, --until, --delimiter and --decimal are for text, not for .npy".into(),
            ));
        }
        let mut data: Source = Box::new(BufReader::new(source));
        let (kind, by_columns, shape) = read_header(&mut data)?;
        let len = shape.iter().fold(1, |len: u64, &axis| len.saturating_mul(axis));
        limits::check(len, if by_columns { limits::VALUES_IN_MEMORY } else { limit }, "values")?;
        if len == 0 {
            return Err(no_numbers());
        }
        let width = if let [_, .., last] = shape[..] { last } else { 1 };
        let picked = pick::columns(&options.columns, 0..width as usize, &pick::Header::default())?;
        if by_columns {
            let stored = take(&mut data, len * kind.size() as u64)?;
            data = Box::new(Cursor::new(reordered(&stored, &shape, kind.size())).chain(data));
        }
        Ok(Self {
            data,
            kind,
            shape,
            picked,
            intake: Intake::new(options, "row"),
            rows: len / width,
            done: 0,
            row: Secret::zeros(width as usize * kind.size()),
        })
    }

    pub fn columns(&self) -> usize {
        self.picked.len()
    }

    pub fn element(&self) -> Element {
        self.kind.element()
    }

    pub fn notes(&self) -> Vec<String> {
        self.intake.notes()
    }

    /// The shape of what is picked.
    pub fn shape(&self) -> Vec<u64> {
        match &self.shape[..] {
            [] | [_] if self.columns() == 1 => self.shape.clone(),
            [] | [_] => vec![self.rows, self.columns() as u64],
            [outer @ .., _] => [outer, &[self.columns() as u64]].concat(),
        }
    }

    /// Hands on the next row, and reports whether there was one.
    pub fn row(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        if self.done == self.rows {
            return match self.data.read(&mut [0]).map_err(Failure::unreadable)? {
                0 => Ok(false),
                _ => Err(Failure::Input("there is more data after the end of its array".into())),
            };
        }
        self.data.read_exact(&mut self.row).map_err(short)?;
        self.done += 1;
        let size = self.kind.size();
        for &column in &self.picked {
            let number = self.kind.read(&self.row[column * size..][..size]);
            let taken = self.intake.pass(number, self.done, sink);
            taken.map_err(|cause| {
                Failure::Input(format!("row {}, column {}: {cause}", self.done, column + 1))
            })?;
        }
        Ok(true)
    }
}

/// The type of the values, whether the first axis varies fastest, and the shape.
fn read_header(data: &mut Source) -> Result<(Stored, bool, Vec<u64>)> {
    let invalid =
        |part: &str| Failure::Input(format!("the {part} in its .npy header is not valid"));
    let len_bytes = match take(data, MAGIC.len() as u64 + 2)?[MAGIC.len()] {
        1 => 2,
        2 | 3 => 4,
        _ => return Err(invalid("version")),
    };
    let len = take(data, len_bytes)?.iter().rev().fold(0, |len, &byte| len << 8 | u64::from(byte));
    limits::check(len, HEADER_BYTES, "bytes in its .npy header")?;
    let text = String::from_utf8_lossy(&take(data, len)?)
        .replace('"', "'")
        .replace(char::is_whitespace, "");
    let field = |key: &str, open: &str, close: &[char]| {
        let (_, rest) = text.split_once(&format!("'{key}':{open}"))?;
        Some(rest.split_once(close)?.0)
    };

    let kind = field("descr", "'", &['\'']).and_then(Stored::parse).ok_or_else(|| {
        Failure::Input(
            "its .npy values are not booleans, integers or floats of up to 64 bits".into(),
        )
    })?;
    let by_columns =
        field("fortran_order", "", &[',', '}']).filter(|order| ["True", "False"].contains(order));
    let axes = field("shape", "(", &[')'])
        .map(|axes| axes.split_terminator(',').map(|axis| axis.trim_end_matches('L').parse().ok()));
    let shape = axes
        .and_then(Iterator::collect::<Option<Vec<u64>>>)
        .filter(|shape| shape.len() <= limits::AXES);
    let shape = shape.ok_or_else(|| invalid("shape"))?;
    let by_columns = by_columns.ok_or_else(|| invalid("order"))? == "True";
    Ok((kind, by_columns && shape.len() > 1, shape))
}

/// Memory grows with what the file really holds, not with what it claims.
fn take(data: &mut Source, len: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    data.take(len).read_to_end(&mut bytes).map_err(short)?;
    if bytes.len() as u64 == len {
        Ok(bytes)
    } else {
        Err(short(io::ErrorKind::UnexpectedEof.into()))
    }
}

fn short(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Failure::Input("the .npy file is cut short".into()),
        _ => Failure::unreadable(error),
    }
}

/// From the first axis varying fastest to the last.
fn reordered(stored: &[u8], shape: &[u64], size: usize) -> Vec<u8> {
    let position = |index: usize| {
        let step = |(rest, position): (usize, usize), &axis: &u64| {
            (rest / axis as usize, position * axis as usize + rest % axis as usize)
        };
        shape.iter().rev().fold((index, 0), step).1
    };
    (0..stored.len() / size)
        .flat_map(|index| &stored[position(index) * size..][..size])
        .copied()
        .collect()
}
