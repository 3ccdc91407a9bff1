//! Operations that move values and compute nothing. They serve doubles and shares alike.

use std::ops::Range;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::funcs::prims::Secret;
use crate::shape::{self, invalid, size};

/// Where each value of a result comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Movement {
    Reshape(Vec<usize>),
    View(View),
    /// These positions along an axis.
    Take(usize, Vec<usize>),
    /// All operands, end to end along an axis.
    Concat(usize),
}

/// A transpose, a slice or a broadcast: a first position, and a step for each axis of the result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct View {
    pub offset: usize,
    pub axes: Vec<(usize, isize)>,
}

/// `count` positions along an axis, from `start` on and `step` apart. One position has a step of 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slice {
    pub axis: usize,
    pub start: usize,
    pub count: usize,
    pub step: isize,
}

impl Slice {
    pub fn view(self, from: &[usize]) -> View {
        let mut view = View::whole(from);
        let stride = view.axes[self.axis].1;
        view.offset = self.start * stride as usize;
        view.axes[self.axis] = (self.count, stride.saturating_mul(self.step));
        view
    }
}

impl Movement {
    /// The shape of the result, if every position that it reads exists.
    pub fn shape(&self, operands: &[&[usize]]) -> Result<Vec<usize>> {
        match (self, operands) {
            (Self::Reshape(shape), [x]) if shape::checked_size(shape)? == size(x) => {
                Ok(shape.clone())
            }
            (Self::Reshape(shape), [x]) => {
                Err(invalid(format!("the shape {x:?} cannot become {shape:?}")))
            }
            (Self::View(view), [x]) if view.within(size(x))? => Ok(view.shape()),
            (Self::Take(axis, positions), [x]) => {
                let len = shape::length(x, *axis)?;
                if positions.iter().any(|&position| position >= len) {
                    return Err(invalid(format!("an index is outside an axis of length {len}")));
                }
                Ok(shape::resized(x, *axis, positions.len()))
            }
            (Self::Concat(axis), [first, ..]) => {
                let mut total = 0usize;
                for x in operands {
                    total = total.saturating_add(shape::length(x, *axis)?);
                    if shape::resized(x, *axis, first[*axis]) != *first {
                        return Err(invalid(format!(
                            "the shapes {first:?} and {x:?} cannot be joined along axis {axis}"
                        )));
                    }
                }
                Ok(shape::resized(first, *axis, total))
            }
            _ => Err(invalid("the operands do not suit the operation")),
        }
    }

    /// Whether each row of the result is a row of the first operand, if they are equally long.
    pub fn keeps_rows(&self, from: &[usize]) -> bool {
        let columns = shape::columns(from);
        match self {
            Self::Reshape(_) => true,
            Self::View(View { offset, axes }) => axes.split_last().is_some_and(|(last, outer)| {
                let whole =
                    |&(_, step): &(usize, isize)| step.unsigned_abs().is_multiple_of(columns);
                last.1 == 1 && offset.is_multiple_of(columns) && outer.iter().all(whole)
            }),
            Self::Take(axis, _) => axis + 1 < from.len(),
            Self::Concat(_) => false,
        }
    }

    /// The same movement as a slice of a tensor with some values, if it is one.
    pub fn as_slice(&self, from: &[usize]) -> Option<Slice> {
        match self {
            &Self::Take(axis, ref positions) => {
                let steps = || positions.windows(2).map(|pair| pair[1] as isize - pair[0] as isize);
                let (start, step) = (*positions.first()?, steps().next().unwrap_or(0));
                let slice = Slice { axis, start, count: positions.len(), step };
                steps().all(|next| next == step).then_some(slice)
            }
            Self::View(view) => {
                let whole = View::whole(from).axes;
                let axis = whole.iter().zip(&view.axes).position(|(a, b)| a != b)?;
                let (stride, (count, step)) = (whole[axis].1, view.axes[axis]);
                let slice = Slice {
                    axis,
                    start: view.offset / stride as usize,
                    count,
                    step: step / stride,
                };
                let last = slice.start as isize + (count as isize - 1) * slice.step;
                let within = slice.start < from[axis] && (0..from[axis] as isize).contains(&last);
                (within && slice.view(from) == *view).then_some(slice)
            }
            _ => None,
        }
    }

    /// Moves values whose shapes have been checked.
    pub fn apply<T: Pod>(&self, operands: &[(&[T], &[usize])]) -> Secret<T> {
        let (values, shape) = operands[0];
        match self {
            Self::Reshape(_) => values.to_vec().into(),
            Self::View(view) => view.read(values),
            Self::Take(axis, positions) => {
                let inner = size(&shape[axis + 1..]);
                let mut taken = Vec::with_capacity(size(&shape[..*axis]) * positions.len() * inner);
                for block in values.chunks((shape[*axis] * inner).max(1)) {
                    for position in positions {
                        taken.extend_from_slice(&block[position * inner..][..inner]);
                    }
                }
                taken.into()
            }
            Self::Concat(axis) => {
                let mut joined = Vec::with_capacity(operands.iter().map(|x| x.0.len()).sum());
                for outer in 0..size(&shape[..*axis]) {
                    for (values, shape) in operands {
                        let block = size(&shape[*axis..]);
                        joined.extend_from_slice(&values[outer * block..][..block]);
                    }
                }
                joined.into()
            }
        }
    }
}

impl View {
    /// All of a tensor, in its order.
    pub fn whole(shape: &[usize]) -> Self {
        let axis = |axis: usize| (shape[axis], size(&shape[axis + 1..]) as isize);
        Self { offset: 0, axes: (0..shape.len()).map(axis).collect() }
    }

    /// Repeats a tensor to fill a shape to which it broadcasts.
    pub fn broadcast(from: &[usize], to: &[usize]) -> Self {
        let whole = Self::whole(&shape::ranked(from, to.len()));
        let axis =
            |(&(len, step), &to): (&(usize, isize), _)| (to, if len == 1 { 0 } else { step });
        Self { offset: 0, axes: whole.axes.iter().zip(to).map(axis).collect() }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|&(len, _)| len).collect()
    }

    /// If it only reorders and repeats whole axes of `from`: which of them each of its own is.
    pub fn sources(&self, from: &[usize]) -> Option<Vec<Option<usize>>> {
        let whole = Self::whole(from).axes;
        let source = |&axis: &(usize, isize)| match axis {
            (1, _) | (_, 0) => Some(None),
            _ => whole.iter().position(|&other| other == axis).map(Some),
        };
        self.axes.iter().map(source).collect::<Option<_>>().filter(|_| self.offset == 0)
    }

    fn within(&self, len: usize) -> Result<bool> {
        if shape::checked_size(&self.shape())? == 0 {
            return Ok(true);
        }
        let spans = || self.axes.iter().map(|&(len, step)| (len as i128 - 1) * step as i128);
        let first = self.offset as i128 + spans().map(|span| span.min(0)).sum::<i128>();
        let last = self.offset as i128 + spans().map(|span| span.max(0)).sum::<i128>();
        Ok(first >= 0 && last < len as i128)
    }

    pub fn read<T: Pod>(&self, values: &[T]) -> Secret<T> {
        self.read_part(values, 0..size(&self.shape()))
    }

    /// The values at some positions of the result.
    pub fn read_part<T: Pod>(&self, values: &[T], part: Range<usize>) -> Secret<T> {
        let (mut read, mut axes) = (Secret::zeros(part.len()), self.merged_axes());
        let (len, step) = axes.pop().unwrap_or((1, 0));
        let mut done = 0;
        while done < read.len() {
            let (mut line, first) = ((part.start + done) / len, (part.start + done) % len);
            let mut start = self.offset.wrapping_add_signed(first as isize * step);
            for &(len, step) in axes.iter().rev() {
                start = start.wrapping_add_signed((line % len) as isize * step);
                line /= len;
            }
            let run = &mut read[done..part.len().min(done + len - first)];
            match step {
                1 => run.copy_from_slice(&values[start..start + run.len()]),
                _ => run.iter_mut().zip(0..).for_each(|(value, index)| {
                    *value = values[start.wrapping_add_signed(index * step)];
                }),
            }
            done += run.len();
        }
        read
    }

    /// As few axes as give the same positions.
    fn merged_axes(&self) -> Vec<(usize, isize)> {
        let mut merged: Vec<(usize, isize)> = Vec::new();
        for &(len, step) in self.axes.iter().filter(|&&(len, _)| len > 1) {
            match merged.last_mut() {
                Some(outer) if step.checked_mul(len as isize) == Some(outer.1) => {
                    *outer = (outer.0 * len, step);
                }
                _ => merged.push((len, step)),
            }
        }
        merged
    }
}
