"""Functions that rearrange values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from .._arrays import Shape, ShapeLike, blank, dtype_of, integers
from .._errors import InputError
from .._tensor import FUNCTIONS, Operand, Tensor, constant, lift, record
from .registry import implements

FUNCTIONS[np.shape] = lambda a: a.shape
FUNCTIONS[np.ndim] = lambda a: a.ndim
FUNCTIONS[np.size] = lambda a, axis=None: np.size(blank(a.shape), axis)
FUNCTIONS[np.copy] = lambda a: a
FUNCTIONS[np.astype] = Tensor.astype


@implements(np.reshape)
def reshape(a: Operand, shape: ShapeLike, order: str = "C") -> Tensor:
    a, lengths = lift(a), integers(shape)
    if order == "F":
        return reshape(a.T, lengths[::-1]).T
    if order != "C":
        raise TypeError("the order is 'C' or 'F'")
    lengths = blank(a.shape).reshape(lengths).shape
    return a if lengths == a.shape else record("reshape", [a], lengths, a.dtype, lengths)


@implements(np.ravel)
def ravel(a: Operand, order: str = "C") -> Tensor:
    return reshape(a, -1, order)


@implements(np.squeeze)
def squeeze(a: Tensor, axis: int | Shape | None = None) -> Tensor:
    return reshape(a, np.squeeze(blank(a.shape), axis).shape)


@implements(np.expand_dims)
def expand_dims(a: Tensor, axis: int | Shape) -> Tensor:
    return reshape(a, np.expand_dims(blank(a.shape), axis).shape)


@implements(np.atleast_1d)
def atleast_1d(a: Operand) -> Tensor:
    a = lift(a)
    return reshape(a, a.shape or 1)


@implements(np.atleast_2d)
def atleast_2d(a: Operand) -> Tensor:
    a = lift(a)
    return reshape(a, (1,) * (2 - a.ndim) + a.shape)


@implements(np.transpose)
def transpose(a: Tensor, axes: Sequence[int] | None = None) -> Tensor:
    shape = blank(a.shape).transpose(axes).shape
    order = range(a.ndim)[::-1] if axes is None else normalize_axis_tuple(tuple(axes), a.ndim)
    return a if list(order) == sorted(order) else record("transpose", [a], shape, a.dtype, order)


@implements(np.swapaxes)
def swapaxes(a: Tensor, axis1: int, axis2: int) -> Tensor:
    one, other = (normalize_axis_index(axis, a.ndim) for axis in (axis1, axis2))
    return transpose(a, [{one: other, other: one}.get(axis, axis) for axis in range(a.ndim)])


@implements(np.moveaxis)
def moveaxis(a: Tensor, source: int | Shape, destination: int | Shape) -> Tensor:
    # Where each length is its axis's number, the result's shape is the order.
    return transpose(a, np.moveaxis(blank(tuple(range(a.ndim))), source, destination).shape)


@implements(np.broadcast_to)
def broadcast_to(array: Operand, shape: ShapeLike) -> Tensor:
    array, shape = lift(array), integers(shape)
    if shape == array.shape:
        return array
    np.broadcast_to(blank(array.shape), shape)
    return record("broadcast", [array], shape, array.dtype, shape)


@implements(np.concatenate)
def concatenate(arrays: Iterable[Operand], axis: int | None = 0) -> Tensor:
    parts = [ravel(x) if axis is None else lift(x) for x in arrays]
    axis = normalize_axis_index(axis or 0, parts[0].ndim)
    if len({(x.ndim, x.shape[:axis], x.shape[axis + 1 :]) for x in parts}) > 1:
        shapes = ", ".join(map(str, dict.fromkeys(x.shape for x in parts)))
        raise InputError(f"the shapes {shapes} cannot be joined along axis {axis}")
    shape = resized(parts[0].shape, axis, [sum(x.shape[axis] for x in parts)])
    return record("concat", parts, shape, np.result_type(*{x.dtype for x in parts}), [axis])


@implements(np.stack)
def stack(arrays: Iterable[Operand], axis: int = 0) -> Tensor:
    parts = [expand_dims(lift(x), axis) for x in arrays]
    return concatenate(parts, axis)


@implements(np.vstack)
def vstack(tup: Iterable[Operand]) -> Tensor:
    return concatenate(map(atleast_2d, tup))


@implements(np.hstack)
def hstack(tup: Iterable[Operand]) -> Tensor:
    parts = [atleast_1d(x) for x in tup]
    return concatenate(parts, 0 if parts[0].ndim == 1 else 1)


@implements(np.column_stack)
def column_stack(tup: Iterable[Operand]) -> Tensor:
    return concatenate([x if x.ndim > 1 else atleast_2d(x).T for x in map(lift, tup)], 1)


@implements(np.append)
def append(arr: Operand, values: Operand, axis: int | None = None) -> Tensor:
    return concatenate([arr, values], axis)


@implements(np.full_like)
def full_like(a: Tensor, fill_value: Any, dtype: npt.DTypeLike | None = None) -> Tensor:
    values = np.full(a.shape, fill_value, a.dtype if dtype is None else dtype_of(dtype))
    return constant(values, a._node.session)


FUNCTIONS[np.zeros_like] = lambda a, dtype=None: full_like(a, 0, dtype)
FUNCTIONS[np.ones_like] = lambda a, dtype=None: full_like(a, 1, dtype)


def resized(shape: Shape, axis: int, lengths: Iterable[int]) -> Shape:
    """`shape` with any number of axes in the place of one."""
    return (*shape[:axis], *lengths, *shape[axis + 1 :])


def grouped(a: Tensor, *groups: Sequence[int]) -> Tensor:
    """`a` with one axis for each group of its axes."""
    moved = transpose(a, [axis for group in groups for axis in group])
    return reshape(moved, [math.prod(a.shape[axis] for axis in group) for group in groups])
