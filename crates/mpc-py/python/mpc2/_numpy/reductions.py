"""Functions along axes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from .._arrays import BOOL, INTEGER, REAL, DType, Shape
from .._errors import InputError
from .._tensor import FUNCTIONS, UFUNCS, Operand, Tensor, lift, record
from .elementwise import each, retyped
from .layout import concatenate, grouped, moveaxis, ravel, reshape
from .registry import implements

Axes: TypeAlias = int | Shape | None


def reduce(name: str, a: Tensor, axis: Axes, keepdims: bool, dtype: DType) -> Tensor:
    """A reduction of the graph, over any axes."""

    def last(rows: Tensor) -> Tensor:
        if name != "sum" and not rows.shape[-1]:
            raise InputError(f"there is no {name} of no values")
        return record(name, [rows], rows.shape[:-1], dtype, [rows.ndim - 1])

    return _by_rows(last, a, axis, keepdims)


def _by_rows(last: Callable[[Tensor], Tensor], a: Tensor, axis: Axes, keepdims: bool) -> Tensor:
    """Makes `axis` the last axis, for a function that reduces that one."""
    gone = _axes(a, axis)
    kept = [axis for axis in range(a.ndim) if axis not in gone]
    result = last(grouped(a, *([axis] for axis in kept), gone))
    ones = [1 if axis in gone else length for axis, length in enumerate(a.shape)]
    return reshape(result, ones) if keepdims else result


def _axes(a: Tensor, axis: Axes) -> list[int]:
    if not a.ndim and axis in (0, -1):
        return []
    return sorted(range(a.ndim) if axis is None else normalize_axis_tuple(axis, a.ndim))


def _summand(a: Tensor, dtype: npt.DTypeLike | None) -> Tensor:
    return a.astype(np.result_type(a.dtype, INTEGER) if dtype is None else dtype)


@implements(np.sum)
def total(
    a: Tensor, axis: Axes = None, dtype: npt.DTypeLike | None = None, *, keepdims: bool = False
) -> Tensor:
    a = _summand(a, dtype)
    return retyped(reduce("sum", a, axis, keepdims, REAL), a.dtype)


@implements(np.prod)
def prod(
    a: Tensor, axis: Axes = None, dtype: npt.DTypeLike | None = None, *, keepdims: bool = False
) -> Tensor:
    def last(rows: Tensor) -> Tensor:
        if not rows.shape[-1]:
            return total(rows, -1) + 1
        while half := rows.shape[-1] // 2:
            pairs = rows[..., :half] * rows[..., half : 2 * half]
            rows = concatenate([pairs, rows[..., 2 * half :]], -1)
        return rows[..., 0]

    return _by_rows(last, _summand(a, dtype), axis, keepdims)


@implements(np.mean)
def mean(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return reduce("mean", a, axis, keepdims, REAL)


@implements(np.average)
def average(
    a: Operand, axis: int | None = None, weights: Operand | None = None, *, keepdims: bool = False
) -> Tensor:
    a = lift(a)
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    weights = lift(weights)
    if weights.shape != a.shape:
        if axis is None or weights.shape != (a.shape[axis],):
            raise InputError("the weights need the shape of the array, or of its axis")
        weights = moveaxis(reshape(weights, (-1,) + (1,) * (a.ndim - 1)), 0, axis)
    return total(a * weights, axis, keepdims=keepdims) / total(weights, axis, keepdims=keepdims)


@implements(np.var)
def var(a: Tensor, axis: Axes = None, *, ddof: float = 0, keepdims: bool = False) -> Tensor:
    freedom = math.prod(a.shape[axis] for axis in _axes(a, axis)) - ddof
    if freedom <= 0:
        raise InputError("a variance needs more values than ddof")
    deviation = a - mean(a, axis, keepdims=True)
    return total(deviation * deviation, axis, keepdims=keepdims) / freedom


@implements(np.std)
def std(a: Tensor, axis: Axes = None, *, ddof: float = 0, keepdims: bool = False) -> Tensor:
    return _root(var(a, axis, ddof=ddof, keepdims=keepdims))


@implements(np.linalg.norm)
def norm(x: Tensor, ord: float | None = None, axis: Axes = None, keepdims: bool = False) -> Tensor:
    x = x.astype(REAL)
    of_vectors = len(_axes(x, axis)) == 1
    if ord is None or (of_vectors and ord == 2):
        return _root(total(x * x, axis, keepdims=keepdims))
    if of_vectors and ord in (1, math.inf):
        return reduce("sum" if ord == 1 else "max", abs(x), axis, keepdims, REAL)
    raise TypeError("it has the default norm, and of vectors also ord 1, 2 and inf")


def _root(squares: Tensor) -> Tensor:
    return each("sqrt", squares.clip(0))


@implements(np.max, np.amax)
def greatest(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return reduce("max", a, axis, keepdims, a.dtype)


@implements(np.min, np.amin)
def least(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return reduce("min", a, axis, keepdims, a.dtype)


@implements(np.ptp)
def ptp(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return greatest(a, axis, keepdims=keepdims) - least(a, axis, keepdims=keepdims)


@implements(np.argmax)
def argmax(a: Tensor, axis: int | None = None, *, keepdims: bool = False) -> Tensor:
    return reduce("argmax", a, axis, keepdims, INTEGER)


@implements(np.argmin)
def argmin(a: Tensor, axis: int | None = None, *, keepdims: bool = False) -> Tensor:
    return reduce("argmin", a, axis, keepdims, INTEGER)


@implements(np.count_nonzero)
def count_nonzero(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return total(a.astype(BOOL), axis, keepdims=keepdims)


@implements(np.any)
def some(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return count_nonzero(a, axis, keepdims=keepdims) > 0


@implements(np.all)
def every(a: Tensor, axis: Axes = None, *, keepdims: bool = False) -> Tensor:
    return ~some(~a.astype(BOOL), axis, keepdims=keepdims)


@implements(np.cumsum)
def cumsum(a: Tensor, axis: int | None = None, dtype: npt.DTypeLike | None = None) -> Tensor:
    a = _summand(ravel(a) if axis is None or not a.ndim else a, dtype)
    axis = normalize_axis_index(axis or 0, a.ndim)
    return retyped(record("cumsum", [a], a.shape, REAL, [axis]), a.dtype)


@implements(np.diff)
def diff(a: Tensor, n: int = 1, axis: int = -1) -> Tensor:
    if n < 0:
        raise InputError("the order of a difference cannot be negative")
    a = moveaxis(a, axis, 0)
    for _ in range(n):
        a = a[1:] != a[:-1] if a.dtype == BOOL else a[1:] - a[:-1]
    return moveaxis(a, 0, axis)


@implements(np.trace)
def trace(a: Tensor, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Tensor:
    return total(FUNCTIONS[np.diagonal](a, offset, axis1, axis2), -1)


def _from_first_axis(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    return lambda a, axis=0, **options: function(a, axis, **options)


_METHODS: dict[str, Callable[..., Tensor]] = {
    "add.reduce": total,
    "add.accumulate": cumsum,
    "multiply.reduce": prod,
    "maximum.reduce": greatest,
    "minimum.reduce": least,
    "logical_or.reduce": some,
    "logical_and.reduce": every,
}
UFUNCS.update({name: _from_first_axis(function) for name, function in _METHODS.items()})
