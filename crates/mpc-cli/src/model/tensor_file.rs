//! The values of a model's inputs, from `.npy` files and tables.

use std::path::{Path, PathBuf};

use mpc_onnx::graph::{Array, Kind, MAX_RANK};
use mpc_onnx::{Dimension, Port};

use super::assignment::Assignment;
use crate::failure::{Failure, Result};
use crate::table::{self, Element};

pub struct TensorFile {
    /// `None` for an array that a program gave.
    path: Option<PathBuf>,
    pub array: Array,
    /// Text has no type, and only rows and columns for a shape.
    element: Option<Element>,
}

/// Reads the file of each assignment.
pub fn read_all(
    files: &[Assignment<PathBuf>],
    options: &table::Options,
) -> Result<Vec<Assignment<TensorFile>>> {
    let read = |file: &Assignment<PathBuf>| {
        Ok(Assignment { name: file.name.clone(), value: TensorFile::read(&file.value, options)? })
    };
    files.iter().map(read).collect()
}

impl From<Array> for TensorFile {
    fn from(array: Array) -> Self {
        Self { path: None, array, element: None }
    }
}

impl TensorFile {
    fn read(path: &Path, options: &table::Options) -> Result<Self> {
        let table::Array { shape, values, element } = table::Array::read(path, options)?;
        let is_npy = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("npy"));
        let element = Some(element).filter(|&element| is_npy || element != Element::Double);
        let array = Array::new(&shape, values.into_vec());
        let array = array.map_err(|error| Failure::Input(error.to_string()).within(path))?;
        Ok(Self { path: Some(path.into()), array, element })
    }

    pub fn refusal(&self, port: &Port, cause: &str) -> Failure {
        let failure = Failure::Input(format!("the input {:?} {cause}", port.name));
        self.path.iter().fold(failure, |failure, path| failure.within(path))
    }

    /// The values as one query's input to `port`.
    pub fn input(&self, port: &Port) -> Result<Array> {
        let shape = self.shape(port, port.dimensions.as_deref())?;
        if !port.admits(&shape) {
            return Err(self.misshapen(port));
        }
        self.with_shape(&shape)
    }

    pub fn misshapen(&self, port: &Port) -> Failure {
        let (declared, found) = (port.declared_shape(), self.array.shape());
        self.refusal(port, &format!("must have the shape {declared}, not {found:?}"))
    }

    pub fn with_shape(&self, shape: &[usize]) -> Result<Array> {
        Ok(Array::new(shape, self.array.values().to_vec())?)
    }

    /// Checks the type, and gives the shape. That of a table is fitted to `dimensions` if it can be.
    pub fn shape(&self, port: &Port, dimensions: Option<&[Dimension]>) -> Result<Vec<usize>> {
        let real = matches!(self.element, Some(Element::Half | Element::Single | Element::Double));
        if real && port.kind != Kind::Real {
            let wanted = if port.kind == Kind::Bool { "bool" } else { "int32 or int64" };
            return Err(self.refusal(port, &format!("must have the type {wanted}, not float")));
        }
        let dimensions = dimensions.filter(|dimensions| dimensions.len() <= MAX_RANK);
        let fitted = match (&self.path, self.element, dimensions, self.array.shape()) {
            (Some(_), None, Some(dimensions), &[rows, columns]) => {
                fit_table(dimensions, rows, columns)
            }
            _ => None,
        };
        Ok(fitted.unwrap_or_else(|| self.array.shape().into()))
    }
}

/// The shape with at most one free axis in which a row of the table is some of the last axes.
fn fit_table(dimensions: &[Dimension], rows: usize, columns: usize) -> Option<Vec<usize>> {
    let fixed = |dimension: &Dimension| match dimension {
        Dimension::Fixed(len) => Some(*len),
        Dimension::Free(_) => None,
    };
    let product = |lengths: &[usize]| lengths.iter().try_fold(1usize, |all, &n| all.checked_mul(n));
    let known: Vec<_> = dimensions.iter().filter_map(fixed).collect();
    let free = (rows * columns).checked_div(product(&known)?)?;
    let shape: Vec<_> = dimensions.iter().map(|each| fixed(each).unwrap_or(free)).collect();
    let row_is_axes = (0..shape.len()).any(|axis| product(&shape[axis..]) == Some(columns));
    let column_is_axis = columns == 1 && shape.len() <= 1;
    let fits = dimensions.len() <= known.len() + 1 && product(&shape)? == rows * columns;
    (fits && (row_is_axes || column_is_axis)).then_some(shape)
}

#[test]
fn a_table_takes_the_shape_in_which_its_rows_are_whole() {
    let dimensions = |lengths: &[usize]| -> Vec<_> {
        let dimension =
            |&len| if len == 0 { Dimension::Free("n".into()) } else { Dimension::Fixed(len) };
        lengths.iter().map(dimension).collect()
    };
    assert_eq!(fit_table(&dimensions(&[0, 1, 8, 8]), 3, 64), Some(vec![3, 1, 8, 8]));
    assert_eq!(fit_table(&dimensions(&[1, 1, 8, 8]), 8, 8), Some(vec![1, 1, 8, 8]));
    assert_eq!(fit_table(&dimensions(&[0]), 5, 1), Some(vec![5]));
    assert_eq!(fit_table(&dimensions(&[0, 4]), 4, 3), None);
    assert_eq!(fit_table(&dimensions(&[0, 4]), 4, 1), None);
}
