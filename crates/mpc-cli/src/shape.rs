//! The shape of a table or an array.

use std::fmt::{self, Display};

/// The axes of a table or an array. The last one is the columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    axes: Vec<u64>,
    /// Whether the axes are an array's own. Those of text are always its rows and its columns.
    own: bool,
}

impl Shape {
    /// Text of `len` values, in rows of `columns`.
    pub fn table(len: u64, columns: usize) -> Self {
        Self { axes: vec![len / columns as u64, columns as u64], own: false }
    }

    pub fn array(axes: Vec<u64>) -> Self {
        Self { axes, own: true }
    }

    pub fn axes(&self) -> &[u64] {
        &self.axes
    }

    /// The number of values.
    pub fn len(&self) -> u64 {
        self.axes.iter().fold(1, |len, &axis| len.saturating_mul(axis))
    }

    /// The length of the last axis, along which the functions of a row work.
    pub fn row(&self) -> usize {
        self.axes.last().map_or(1, |&last| last as usize)
    }

    /// The values in a line of text. An array with one axis has one in each.
    pub fn line(&self) -> usize {
        if self.axes.len() < 2 { 1 } else { self.row() }
    }

    /// The axes as an array. A single column of text has one, as in NumPy.
    pub fn as_array(&self) -> &[u64] {
        if !self.own && self.row() == 1 { &self.axes[..1] } else { &self.axes }
    }

    /// The axes, if lines of text would not tell them.
    pub fn beyond_lines(&self) -> Option<Vec<u64>> {
        let is_matrix = self.axes.len() == 2 && self.row() > 1;
        (self.own && !is_matrix).then(|| self.axes.clone())
    }

    /// As one word, such as `2x3`.
    pub fn word(&self) -> String {
        self.axes.iter().map(u64::to_string).collect::<Vec<_>>().join("x")
    }

    /// With one value for each row.
    pub fn without_columns(&self) -> Self {
        self.with_last(None)
    }

    /// The shape of results that pair each value with one of `other`. It is one of the two, over
    /// which the other is repeated as in NumPy.
    pub fn beside(&self, other: &Self) -> Option<Self> {
        if self.as_array() == other.as_array() || other.repeats_to(self) {
            return Some(self.clone());
        }
        self.repeats_to(other).then(|| other.clone())
    }

    /// Which of this shape's values stands at `index`, once they are repeated to fill `whole`.
    pub fn position(&self, index: usize, whole: &Self) -> usize {
        if self.len() == whole.len() {
            return index;
        }
        let (mut rest, mut stride, mut position) = (index as u64, 1, 0);
        for (own, all) in self.axes.iter().rev().zip(whole.axes.iter().rev()) {
            position += rest % all % own * stride;
            rest /= all;
            stride *= own;
        }
        position as usize
    }

    /// The shape of the product with a matrix, or with a vector that stands for a column.
    pub fn times(&self, other: &Self) -> Option<Self> {
        let (inner, columns) = match other.axes[..] {
            [inner] => (inner, None),
            [inner, columns] => (inner, Some(columns)),
            _ => return None,
        };
        (self.axes.last() == Some(&inner)).then(|| self.with_last(columns))
    }

    fn repeats_to(&self, whole: &Self) -> bool {
        let all = whole.axes.iter().rev().chain(std::iter::repeat(&1));
        self.axes.iter().rev().zip(all).all(|(&own, &all)| own == all || own == 1)
    }

    /// An array loses an axis that is `None`. Text keeps its two.
    fn with_last(&self, last: Option<u64>) -> Self {
        let outer = self.axes.split_last().map_or(&[][..], |(_, outer)| outer);
        let last = if self.own { last } else { last.or(Some(1)) };
        Self { axes: outer.iter().copied().chain(last).collect(), own: self.own }
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.axes.is_empty() {
            f.write_str("1")
        } else {
            f.write_str(&self.word().replace('x', " x "))
        }
    }
}
