//! A whole table in memory, as doubles.

use std::io::Read;
use std::path::Path;

use mpc_funcs::prims::Secret;

use super::element::Element;
use super::number::{Fate, Number, Sink};
use super::options::Options;
use super::reader::Reader;
use super::writer::Writer;
use crate::failure::Result;
use crate::limits::VALUES_IN_MEMORY;
use crate::shape::Shape;

/// The values of a table or a `.npy` file.
#[derive(Debug)]
pub struct Array {
    /// The axes. Text has two, its rows and its columns.
    pub shape: Vec<usize>,
    /// With the last axis varying fastest. None that is read is NaN, but some may be infinite.
    pub values: Secret<f64>,
    /// The type that the file has.
    pub element: Element,
}

impl Array {
    /// Reads a file, or the standard input for `-`, and says its notes.
    pub(crate) fn read(path: &Path, options: &Options) -> Result<Self> {
        Self::collect(&mut Reader::open(path, options, VALUES_IN_MEMORY)?)
    }

    /// Reads a file as `mpc2` does with `flags` such as `--columns 2`.
    ///
    /// # Errors
    ///
    /// [`Usage`](crate::Failure::Usage) for bad flags, and [`Input`](crate::Failure::Input) for a
    /// file that cannot be read as a table.
    pub fn open(path: &Path, flags: &[&str]) -> Result<Self> {
        Self::read(path, &Options::parse(flags)?)
    }

    /// As [`open`](Self::open), from any source, and with the notes in hand.
    ///
    /// ```
    /// let (array, notes) = mpc_cli::Array::parse(&b"a;b\n1,5;2\n"[..], &Default::default())?;
    /// assert_eq!(*array.values, [1.5, 2.0]);
    /// assert_eq!(notes, ["line 1 is taken as a header"]);
    /// # Ok::<(), mpc_cli::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn parse(source: impl Read + 'static, options: &Options) -> Result<(Self, Vec<String>)> {
        let mut reader = Reader::new(Box::new(source), options, VALUES_IN_MEMORY)?;
        Ok((Self::collect(&mut reader)?, reader.notes()))
    }

    /// Writes the whole file.
    ///
    /// # Errors
    ///
    /// [`Other`](crate::Failure::Other) if the disk refuses.
    pub fn write(&self, mut writer: Writer) -> Result<()> {
        let axes = self.shape.iter().map(|&axis| axis as u64).collect();
        writer.start(&Shape::array(axes), self.element)?;
        self.values.iter().try_for_each(|&value| writer.write_real(value))?;
        writer.finish()
    }

    fn collect(reader: &mut Reader) -> Result<Self> {
        let mut values = Secret::default();
        while reader.read_block(&mut values)? {}
        let shape = reader.shape().axes().iter().map(|&axis| axis as usize).collect();
        Ok(Self { shape, values, element: reader.element() })
    }
}

impl Sink for Secret<f64> {
    fn take(&mut self, number: Number<'_>) -> Result<Fate, String> {
        self.extend_from_slice(&[number.real()]);
        Ok(Fate::Kept)
    }
}

#[test]
fn an_array_of_each_type_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let values = [0.0, 1.0, 1.0, 0.0, 0.0, 1.0];
    let types = [Element::Bool, Element::Integer, Element::Half, Element::Single, Element::Double];
    for element in types {
        let array = Array { shape: vec![3, 1, 2], values: values.into_iter().collect(), element };
        for (name, expected) in
            [("x.npy", (vec![3, 1, 2], element)), ("x.csv", (vec![3, 2], Element::Double))]
        {
            let path = folder.path().join(name);
            array.write(Writer::open(Some(&path), &[]).unwrap()).unwrap();
            let read = Array::open(&path, &[]).unwrap();
            assert_eq!(*read.values, values);
            assert_eq!((read.shape, read.element), expected);
        }
    }
}
